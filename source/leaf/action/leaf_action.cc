#include "leaf/action/leaf_action.h"

#include "base/memoized.h"

#include <numeric>
#include <utility>

namespace steklov::internal {
namespace {

using Indices = std::vector<std::size_t>;

/// A deviation below this share of the mean is the rounding of that mean.
constexpr double rounding = 1e-15;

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

/// `factor(node)` at the inner nodes, or just once if it is constant.
template <typename Factor>
Planar at_inner_nodes(const ReferenceLeaf &reference, const bool constant, const Factor &factor) {
  std::vector<decltype(factor(0U))> values(constant ? 1 : reference.n_inner());
  std::transform(reference.inner_nodes.begin(), reference.inner_nodes.begin() + values.size(),
                 values.begin(), factor);
  Planar result;
  result.load(values.data(), cube(reference.dim, constant ? 1 : reference.p - 2));
  return result;
}

template <typename Number>
void add_term(std::vector<Term> &terms, const ReferenceLeaf &reference,
              const std::initializer_list<unsigned> axes, const double sign,
              const NodalField<Number> &field, const NodalField<Number> &twin = {}) {
  if (field.is_zero() && twin.is_zero())
    return;
  Term &term = terms.emplace_back();
  for (const unsigned axis : axes)
    ++term.orders[axis];
  term.coefficient =
      at_inner_nodes(reference, field.is_constant() && twin.is_constant(),
                     [&](const unsigned node) { return sign * (field[node] + twin[node]); });
}

bool has_axis(const FaceSet faces, const unsigned axis) {
  return !(faces & FaceSet::ends_of(axis)).empty();
}

} // namespace

LeafMatrices::LeafMatrices(const ReferenceLeaf &leaf)
    : to_grid(leaf.to_grid), to_face(leaf.to_face), outward({2, 2, 1}),
      flux_slope(leaf.inner_basis.derivative),
      flux_to_ends(leaf.inner_basis.interpolation({-1., 1.})), share({leaf.share.size(), 1, 2}) {
  if (leaf.is_weak()) {
    top_inner.load(&leaf.top_mode[1], {1, leaf.p - 2, 1});
    top_ends.load(std::array{leaf.top_mode.front(), leaf.top_mode.back()}.data(), {1, 2, 1});
  }
  outward.set(0, -1);
  outward.set(3, 1);
  Indices grid(leaf.p);
  std::iota(grid.begin(), grid.end(), 0);
  const Indices inner(grid.begin() + 1, grid.end() - 1), ends{grid.front(), grid.back()};
  const std::array<Matrix<double>, 3> derivatives{leaf.basis.interpolation(leaf.basis.nodes),
                                                  leaf.derivative, leaf.second_derivative};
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
  return memoized(&leaf, [&] { return LeafMatrices(leaf); });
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
LeafAction::LeafAction(const TensorLeaf<Number> &leaf)
    : reference(*leaf.reference), matrices(LeafMatrices::get(reference)) {
  add_term(terms, reference, {}, 1, leaf.zeroth);
  for (unsigned a = 0; a < reference.dim; ++a)
    add_term(terms, reference, {a}, 1, leaf.first[a]);
  if (reference.is_weak())
    set_weak_form(leaf);
  else
    set_strong_form(leaf);
}

template <typename Number>
void LeafAction::set_weak_form(const TensorLeaf<Number> &leaf) {
  const std::size_t n = reference.p - 2;
  Planar to_mean({1, n, 1}), line, ends;
  for (std::size_t i = 0; i < n; ++i)
    to_mean.set(i, reference.inner_basis.weights[i] / 2);
  const Planar spread = filled({n, 1, 1}, 1);
  Planar sides = filled({2, 1, 1}, 1);
  sides.set(0, -1);
  Planar inverse = at_inner_nodes(reference, leaf.volume.is_constant(),
                                  [&](const unsigned node) { return 1 / leaf.volume[node]; });
  bool deviates = false;
  for (unsigned a = 0; a < reference.dim; ++a) {
    for (unsigned j = 0; j < reference.dim; ++j)
      if (const NodalField<Number> &second = leaf.second[a][j]; j == a || !second.is_zero())
        deviation[a][j] =
            at_inner_nodes(reference, second.is_constant() && leaf.volume.is_constant(),
                           [&](const unsigned node) { return leaf.volume[node] * second[node]; });

    Planar &diagonal = deviation[a][a];
    Term &term = terms.emplace_back();
    term.orders[a] = 2;
    if (diagonal.size() == 1) {
      Extents across = inner_extents();
      across[a] = 1;
      line = filled(across, diagonal.at(0));
      term.coefficient = filled({1, 1, 1}, -leaf.second[a][a][0]);
      diagonal = {};
    } else {
      contract(to_mean, a, diagonal, line);
      contract(spread, a, line, term.coefficient);
      multiply(-1., term.coefficient, diagonal, Into::add);
      if (norm(diagonal) <= rounding * norm(term.coefficient))
        diagonal = {};
      multiply(inverse, term.coefficient, term.coefficient, Into::replace, -1);
    }
    if (const NodalField<double> &correction = leaf.top_correction[a]; !correction.is_zero()) {
      std::vector<double> on_faces(reference.n_boundary());
      reference.trace(correction.values.data(), on_faces.data());
      ends.load(&on_faces[2 * a * reference.n_per_face()], pair_extents());
      to_cell_order(ends, reference.dim, a, corrections[a].ends);
      corrections[a].inner =
          at_inner_nodes(reference, false, [&](unsigned node) { return correction[node]; });
      corrections[a].means = line;
      deviates = true;
    }
    contract(sides, a, line, ends);
    to_pair_order(ends, a, pair_extents(), conormal[a][a]);
    for (const Planar &entry : deviation[a])
      deviates = deviates || !entry.empty();
  }
  if (deviates)
    inverse_volume = std::move(inverse);
}

template <typename Number>
void LeafAction::set_strong_form(const TensorLeaf<Number> &leaf) {
  std::vector<Number> values;
  for (unsigned a = 0; a < reference.dim; ++a) {
    add_term(terms, reference, {a, a}, -1, leaf.second[a][a]);
    for (unsigned j = 0; j < a; ++j)
      add_term(terms, reference, {a, j}, -1, leaf.second[a][j], leaf.second[j][a]);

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

template LeafAction::LeafAction(const TensorLeaf<double> &);
template LeafAction::LeafAction(const TensorLeaf<Complex> &);

bool LeafAction::is_real() const {
  bool real = true;
  for (const Term &term : terms)
    real = real && term.coefficient.n_parts() == 1;
  for (const auto &row : deviation)
    for (const Planar &entry : row)
      real = real && entry.n_parts() == 1;
  return real;
}

void LeafAction::gradient(const Planar *u, const FacePairs *g, Gradient &slopes) const {
  thread_local Planar ends;
  for (unsigned j = 0; j < reference.dim; ++j) {
    slopes[j].reshape({}, 1);
    if (deviation[0][j].empty() && deviation[1][j].empty() && deviation[2][j].empty())
      continue;
    if (u)
      contract(matrices.from_inner[1], j, *u, slopes[j]);
    if (g && !(*g)[j].empty()) {
      to_cell_order((*g)[j], reference.dim, j, ends);
      contract(matrices.from_ends[1], j, ends, slopes[j], u ? Into::add : Into::replace);
    }
  }
}

bool LeafAction::deviating_flux(const unsigned axis, const Gradient &slopes, Planar &out) const {
  Into into = Into::replace;
  for (unsigned j = 0; j < reference.dim; ++j)
    if (!deviation[axis][j].empty() && !slopes[j].empty())
      multiply(deviation[axis][j], slopes[j], out, std::exchange(into, Into::add));
  return into == Into::add;
}

// With t the top correction and h the top mode plus t, the matrix is t h^T + top t^T.
void LeafAction::correction_rows(const unsigned axis, const Planar *u, const FacePairs *g,
                                 const bool at_ends, Planar &out) const {
  thread_local Planar ends, product, t, h, column;
  const TopCorrection &correction = corrections[axis];
  t.set_zero(correction.means.extents());
  h.set_zero(correction.means.extents());
  const auto add = [&](const Planar &values, const Planar &factors, const Planar &top) {
    multiply(factors, values, product);
    contract(filled(top.extents(), 1), axis, product, t, Into::add);
    contract(top, axis, values, h, Into::add);
  };
  if (u)
    add(*u, correction.inner, matrices.top_inner);
  if (g && !(*g)[axis].empty()) {
    to_cell_order((*g)[axis], reference.dim, axis, ends);
    add(ends, correction.ends, matrices.top_ends);
  }
  multiply(1., t, h, Into::add);

  const Planar &top = at_ends ? matrices.top_ends : matrices.top_inner;
  column.reshape({top.size(), 1, 1}, 1);
  for (std::size_t i = 0; i < top.size(); ++i)
    column.set(i, at_ends ? 1 : 1 / reference.inner_basis.weights[i]);
  multiply(correction.means, h, ends);
  contract(column, axis, ends, product);
  multiply(at_ends ? correction.ends : correction.inner, product, out);
  multiply(top, column, column);
  multiply(correction.means, t, ends);
  contract(column, axis, ends, out, Into::add);
}

void LeafAction::add_deviation(const Planar *u, const FacePairs *g, Planar &out,
                               const double scale) const {
  if (!has_deviation())
    return;
  thread_local Gradient slopes;
  thread_local Planar flux, divergence;
  gradient(u, g, slopes);
  Into into = Into::replace;
  for (unsigned a = 0; a < reference.dim; ++a)
    if (deviating_flux(a, slopes, flux))
      contract(matrices.flux_slope, a, flux, divergence, std::exchange(into, Into::add));
  for (unsigned a = 0; a < reference.dim; ++a)
    if (!corrections[a].means.empty() && (u || !(*g)[a].empty())) {
      correction_rows(a, u, g, false, flux);
      multiply(-1., flux, divergence, std::exchange(into, Into::add));
    }
  if (into == Into::add)
    multiply(inverse_volume, divergence, out, Into::add, -scale);
}

void LeafAction::apply(const Planar &u, Planar &out, const Into into, const double scale) const {
  apply_terms(terms, matrices, u, out, into, scale);
  add_deviation(&u, nullptr, out, scale);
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
  add_deviation(nullptr, &g, f, -1);
}

void LeafAction::flux(const Planar &u, const FacePairs &g, const FaceSet faces,
                      FacePairs &q) const {
  if (reference.cross_terms)
    return cross_flux(u, g, faces, q);
  thread_local Planar ends, slope, deviating;
  thread_local Gradient slopes;
  if (has_deviation())
    gradient(&u, &g, slopes);
  for (unsigned a = 0; a < reference.dim; ++a)
    if (has_axis(faces, a)) {
      contract(matrices.inner_to_ends, a, u, ends);
      to_pair_order(ends, a, pair_extents(), slope);
      if (!g[a].empty())
        contract(matrices.ends_to_ends, 2, g[a], slope, Into::add);
      multiply(conormal[a][a], slope, q[a]);
      if (has_deviation() && deviating_flux(a, slopes, deviating)) {
        contract(matrices.flux_to_ends, a, deviating, ends);
        to_pair_order(ends, a, pair_extents(), slope);
        contract(matrices.outward, 2, slope, q[a], Into::add);
      }
      if (!corrections[a].means.empty()) {
        correction_rows(a, &u, &g, true, ends);
        to_pair_order(ends, a, pair_extents(), slope);
        multiply(1., slope, q[a], Into::add);
      }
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
