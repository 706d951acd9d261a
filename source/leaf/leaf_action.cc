#include <steklov/leaf/leaf_action.h>

#include <map>
#include <mutex>
#include <numeric>

namespace steklov::internal {
namespace {

using Indices = std::vector<std::size_t>;

Planar block(const Matrix<double> &matrix, const Indices &rows, const Indices &columns) {
  Planar result({rows.size(), columns.size(), 1});
  for (std::size_t j = 0; j < columns.size(); ++j)
    for (std::size_t i = 0; i < rows.size(); ++i)
      result.set(i + j * rows.size(), matrix(rows[i], columns[j]));
  return result;
}

/// Swaps the last two indices of a tensor that is seen as `before` by `m` by `n`.
void swap_indices(const Planar &in, const std::size_t before, const std::size_t m,
                  const Extents &extents, Planar &out) {
  const std::size_t n = in.size() / (before * m);
  out.reshape(extents, in.n_parts());
  for (unsigned c = 0; c < in.n_parts(); ++c) {
    const double *from = in.part(c);
    double *to = out.part(c);
    for (std::size_t j = 0; j < n; ++j)
      for (std::size_t i = 0; i < m; ++i)
        for (std::size_t k = 0; k < before; ++k)
          to[k + before * (j + n * i)] = *from++;
  }
}

/// Moves the side of a pair of faces from the last index to the index `axis`.
void to_cell_order(const Planar &pair, const unsigned dim, const unsigned axis, Planar &out) {
  const std::size_t n = pair.extents()[0];
  Extents extents = cube(dim, n);
  extents[axis] = 2;
  swap_indices(pair, power(n, axis), power(n, dim - 1 - axis), extents, out);
}

void to_pair_order(const Planar &ends, const unsigned axis, const Extents &extents, Planar &out) {
  swap_indices(ends, power(extents[0], axis), 2, extents, out);
}

/// `out` gets scale coefficient (matrices u).
void apply_term(const Planar &coefficient, const std::array<const Planar *, 3> &matrices,
                const Planar &u, Planar &out, const Into into, const double scale) {
  thread_local Planar derivative;
  if (coefficient.size() == 1 && coefficient.n_parts() == 1)
    return contract(matrices, u, out, into, scale * coefficient.at<double>(0));
  const bool plain = matrices == std::array<const Planar *, 3>{};
  if (!plain)
    contract(matrices, u, derivative);
  multiply(coefficient, plain ? u : derivative, out, into, scale);
}

bool has_axis(const FaceSet faces, const unsigned axis) {
  return (faces >> (2 * axis) & 3U) != 0;
}

} // namespace

LeafMatrices::LeafMatrices(const ReferenceLeaf &leaf)
    : to_grid(leaf.to_grid), to_face(leaf.to_face), share({leaf.share.size(), 1, 2}) {
  Indices grid(leaf.p);
  std::iota(grid.begin(), grid.end(), 0);
  const Indices inner(grid.begin() + 1, grid.end() - 1), ends{grid.front(), grid.back()};
  const std::array<Matrix<double>, 3> derivatives{leaf.basis.interpolation(leaf.basis.nodes),
                                                  leaf.basis.derivative,
                                                  leaf.basis.second_derivative};
  for (unsigned order = 0; order < 3; ++order) {
    from_inner[order] = block(derivatives[order], inner, inner);
    from_ends[order] = block(derivatives[order], inner, ends);
    from_grid[order] = block(derivatives[order], inner, grid);
  }
  inner_to_ends = block(derivatives[1], ends, inner);
  ends_to_ends = block(derivatives[1], ends, ends);
  grid_to_ends = block(derivatives[1], ends, grid);
  grid_to_grid = block(derivatives[1], grid, grid);
  for (std::size_t i = 0; i < share.size(); ++i)
    share.set(i, leaf.share[i % leaf.share.size()]);
}

const LeafMatrices &LeafMatrices::get(const ReferenceLeaf &leaf) {
  static std::mutex mutex;
  static std::map<const ReferenceLeaf *, LeafMatrices> known;
  const std::lock_guard lock(mutex);
  return known.try_emplace(&leaf, leaf).first->second;
}

void apply_terms(const std::vector<Term> &terms, const LeafMatrices &matrices, const Planar &u,
                 Planar &out, Into into, const double scale) {
  if (terms.empty() && into == Into::replace)
    out.set_zero(u.extents());
  for (const Term &term : terms) {
    std::array<const Planar *, 3> factors{};
    for (unsigned a = 0; a < 3; ++a)
      if (term.orders[a] > 0)
        factors[a] = &matrices.from_inner[term.orders[a]];
    apply_term(term.coefficient, factors, u, out, into, scale);
    into = Into::add;
  }
}

template <typename Number>
LeafAction::LeafAction(const LeafOperator<Number> &leaf)
    : reference(*leaf.reference), matrices(LeafMatrices::get(reference)) {
  std::vector<Number> values;
  const auto add = [&](const std::initializer_list<unsigned> axes, const double sign,
                       const NodalField<Number> &field, const NodalField<Number> &twin = {}) {
    if (field.is_zero() && twin.is_zero())
      return;
    const bool constant = field.is_constant() && twin.is_constant();
    values.resize(constant ? 1 : reference.n_inner());
    for (std::size_t i = 0; i < values.size(); ++i)
      values[i] = sign * (field[reference.inner_nodes[i]] + twin[reference.inner_nodes[i]]);
    Term &term = terms.emplace_back();
    for (const unsigned axis : axes)
      ++term.orders[axis];
    term.coefficient.load(values.data(), constant ? Extents{1, 1, 1} : inner_extents());
  };
  add({}, 1, leaf.zeroth);
  for (unsigned a = 0; a < reference.dim; ++a) {
    add({a}, 1, leaf.first[a]);
    add({a, a}, -1, leaf.second[a][a]);
    for (unsigned j = 0; j < a; ++j)
      add({a, j}, -1, leaf.second[a][j], leaf.second[j][a]);

    for (unsigned j = 0; j < reference.dim; ++j) {
      if (j != a && leaf.second[a][j].is_zero())
        continue;
      values.clear();
      for (unsigned side = 0; side < 2; ++side)
        for (std::size_t i = 0; i < reference.share.size(); ++i)
          if (reference.cross_terms || reference.share[i] == 1) {
            const unsigned node = reference.face_nodes[2 * a + side][i];
            values.push_back((side == 0 ? -1. : 1.) * leaf.volume[node] * leaf.second[a][j][node]);
          }
      conormal[a][j].load(values.data(),
                          reference.cross_terms ? pair_of(reference.p) : pair_extents());
    }
  }
}

template LeafAction::LeafAction(const LeafOperator<double> &);
template LeafAction::LeafAction(const LeafOperator<Complex> &);

bool LeafAction::is_real() const {
  return std::all_of(terms.begin(), terms.end(),
                     [](const Term &term) { return term.coefficient.n_parts() == 1; });
}

void LeafAction::across(const Planar &matrix, const Planar &pair, Planar &out) const {
  contract({&matrix, reference.dim == 3 ? &matrix : nullptr, nullptr}, pair, out);
}

void LeafAction::lift(const Planar &pair, Planar &out) const {
  thread_local Planar on_grid;
  across(matrices.to_grid, pair, on_grid);
  multiply(matrices.share, on_grid, out);
}

// A face reaches the inner nodes only through the terms that differentiate along its normal.
void LeafAction::subtract_boundary(const FacePairs &g, Planar &f) const {
  thread_local Planar lifted, tangential, ends;
  for (unsigned a = 0; a < reference.dim; ++a) {
    if (g[a].empty())
      continue;
    if (reference.cross_terms)
      lift(g[a], lifted);
    else
      to_cell_order(g[a], reference.dim, a, ends);
    for (const Term &term : terms) {
      if (term.orders[a] == 0)
        continue;
      std::array<const Planar *, 3> along_face{}, along_normal{};
      if (reference.cross_terms) {
        for (unsigned t = 0; t + 1 < reference.dim; ++t)
          along_face[t] = &matrices.from_grid[term.orders[tangent_axis(2 * a, t)]];
        contract(along_face, lifted, tangential);
        to_cell_order(tangential, reference.dim, a, ends);
      }
      along_normal[a] = &matrices.from_ends[term.orders[a]];
      apply_term(term.coefficient, along_normal, ends, f, Into::add, -1);
    }
  }
}

void LeafAction::flux(const Planar &u, const FacePairs &g, const FaceSet faces,
                      FacePairs &q) const {
  if (reference.cross_terms)
    return cross_flux(u, g, faces, q);
  thread_local Planar ends, slope;
  for (unsigned a = 0; a < reference.dim; ++a)
    if (has_axis(faces, a)) {
      contract(matrices.inner_to_ends, a, u, ends);
      to_pair_order(ends, a, pair_extents(), slope);
      if (!g[a].empty())
        contract(matrices.ends_to_ends, 2, g[a], slope, Into::add);
      multiply(conormal[a][a], slope, q[a]);
    }
}

void LeafAction::cross_flux(const Planar &u, const FacePairs &g, const FaceSet faces,
                            FacePairs &q) const {
  thread_local Planar grid, pair, ends, slope, sum;
  const auto for_each_face_node = [&](const unsigned axis, const unsigned n_parts, auto &&visit) {
    for (unsigned c = 0; c < n_parts; ++c) {
      double *on_grid = grid.part(c), *on_face = pair.part(c);
      for (unsigned side = 0; side < 2; ++side)
        for (const unsigned node : reference.face_nodes[2 * axis + side])
          visit(on_grid[node], *on_face++);
    }
  };

  grid.set_zero(cube(reference.dim, reference.p), u.n_parts());
  const std::size_t n = reference.p - 2, n_inner = u.size();
  for (unsigned c = 0; c < u.n_parts(); ++c)
    for (std::size_t i = 0; i < n_inner; i += n)
      std::copy_n(u.part(c) + i, n, grid.part(c) + reference.inner_nodes[i]);
  for (unsigned a = 0; a < reference.dim; ++a)
    if (!g[a].empty()) {
      lift(g[a], pair);
      if (pair.n_parts() == 2)
        grid.make_complex();
      for_each_face_node(a, pair.n_parts(), [](double &node, double &face) { node += face; });
    }

  for (unsigned a = 0; a < reference.dim; ++a) {
    if (!has_axis(faces, a))
      continue;
    contract(matrices.grid_to_ends, a, grid, ends);
    to_pair_order(ends, a, pair_of(reference.p), slope);
    multiply(conormal[a][a], slope, sum);
    pair.reshape(pair_of(reference.p), grid.n_parts());
    for_each_face_node(a, grid.n_parts(), [](double &node, double &face) { face = node; });
    for (unsigned t = 0; t + 1 < reference.dim; ++t)
      if (const Planar &coefficient = conormal[a][tangent_axis(2 * a, t)]; !coefficient.empty()) {
        contract(matrices.grid_to_grid, t, pair, slope);
        multiply(coefficient, slope, sum, Into::add);
      }
    across(matrices.to_face, sum, q[a]);
  }
}

} // namespace steklov::internal
