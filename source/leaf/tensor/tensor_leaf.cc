#include "leaf/tensor/tensor_leaf.h"

#include "base/memoized.h"

namespace steklov::internal {
namespace {

/// Of a legendre leaf's grid nodes.
std::vector<double> grid_weights(const ReferenceLeaf &leaf) {
  std::vector<double> line{1.};
  line.insert(line.end(), leaf.inner_basis.weights.begin(), leaf.inner_basis.weights.end());
  line.push_back(1);
  return product_weights(leaf.dim, line);
}

/// The rows of a legendre leaf's energy at all grid nodes, or its columns, each over the node's
/// weight.
template <typename Number>
std::vector<Number> energy_rows(const TensorLeaf<Number> &op, const Number *grid,
                                const bool of_columns = false) {
  const ReferenceLeaf &leaf = *op.reference;
  const std::vector<double> weights = grid_weights(leaf);
  std::array<std::vector<Number>, 3> slopes;
  for (unsigned j = 0; j < leaf.dim; ++j)
    slopes[j] = contract_along(j, leaf.derivative, grid, leaf.dim);
  Matrix<double> half_sum(leaf.p, leaf.p);
  std::fill_n(half_sum.data(), half_sum.size(), 0.5);

  std::vector<Number> rows(leaf.n_grid());
  for (unsigned a = 0; a < leaf.dim; ++a) {
    std::vector<Number> flux(rows.size()), diagonal(rows.size());
    for (const unsigned node : leaf.inner_nodes) {
      const double weight = weights[node] * op.volume[node];
      diagonal[node] = weight * op.second[a][a][node];
      for (unsigned j = 0; j < leaf.dim; ++j)
        flux[node] +=
            weight * (of_columns ? op.second[j][a] : op.second[a][j])[node] * slopes[j][node];
    }
    const auto seen = contract_along(a, transposed(leaf.derivative), flux.data(), leaf.dim);
    auto hidden = contract_along(a, leaf.hidden_stiffness, grid, leaf.dim);
    if (!op.top_correction[a].is_zero()) {
      const auto h = [&](const std::size_t node) {
        return leaf.top_mode[node / power(leaf.p, a) % leaf.p] + op.top_correction[a][node];
      };
      for (std::size_t node = 0; node < rows.size(); ++node)
        hidden[node] = 2 * h(node) * grid[node];
      hidden = contract_along(a, half_sum, hidden.data(), leaf.dim);
      for (std::size_t node = 0; node < rows.size(); ++node)
        hidden[node] *= h(node);
    }
    const auto means = contract_along(a, half_sum, diagonal.data(), leaf.dim);
    for (std::size_t node = 0; node < rows.size(); ++node)
      rows[node] += (seen[node] + means[node] * hidden[node]) / weights[node];
  }
  return rows;
}

/// The size of the flux through a face, per unit of slope.
template <typename Number>
Number strength(const TensorLeaf<Number> &op, const unsigned face) {
  const std::size_t middle = op.reference->p / 2;
  const std::size_t node = ravel({middle, middle, op.reference->dim == 3 ? middle : 0},
                                 cube(op.reference->dim, op.reference->p));
  return op.volume[node] * op.second[face / 2][face / 2][node];
}

template <typename Number>
std::vector<Number> lost_in_lift(const ReferenceLeaf &leaf, const Number *boundary) {
  std::vector<Number> grid(leaf.n_grid()), lost(leaf.n_boundary());
  leaf.lift(boundary, grid.data());
  leaf.trace(grid.data(), lost.data());
  for (std::size_t i = 0; i < lost.size(); ++i)
    lost[i] = boundary[i] - lost[i];
  return lost;
}

/// The columns of lost_in_lift() for one face's unit vectors, which all leaves of a shape share.
const Matrix<double> &loss_columns(const ReferenceLeaf &leaf, const unsigned face) {
  return memoized(std::pair(&leaf, face), [&] {
    Matrix<double> all(leaf.n_boundary(), leaf.n_per_face());
    for (std::size_t j = 0; j < all.columns(); ++j) {
      all(face * leaf.n_per_face() + j, j) = 1;
      const auto lost = lost_in_lift(leaf, all.column(j));
      std::copy(lost.begin(), lost.end(), all.column(j));
    }
    return all;
  });
}

} // namespace

template <typename Number>
bool TensorLeaf<Number>::is_box() const {
  return volume.is_constant() && !this->has_cross_terms() && second[0][0].is_constant() &&
         second[1][1].is_constant() && second[2][2].is_constant();
}

template <typename Number>
std::vector<Number> TensorLeaf<Number>::complete(const Number *inner,
                                                 const Number *boundary) const {
  std::vector<Number> grid(reference->n_grid());
  reference->complete(inner, boundary, grid.data());
  return grid;
}

template <typename Number>
std::pair<double, double> TensorLeaf<Number>::diffusion_angles() const {
  const unsigned node = reference->inner_nodes[reference->n_inner() / 2];
  const Complex first_entry = second[0][0][node];
  double lowest = 0, highest = 0;
  for (unsigned a = 1; a < reference->dim; ++a) {
    const double angle = std::arg(second[a][a][node] / first_entry);
    lowest = std::min(lowest, angle);
    highest = std::max(highest, angle);
  }
  return {std::arg(first_entry) + lowest, std::arg(first_entry) + highest};
}

template <typename Number>
std::vector<Number> TensorLeaf<Number>::apply(const Number *grid) const {
  const ReferenceLeaf &leaf = *reference;
  const Matrix<double> &d = leaf.basis.derivative;
  std::vector<Number> result(leaf.n_inner());
  const auto add = [&](const double sign, const NodalField<Number> &factor, const Number *term) {
    for (std::size_t i = 0; i < result.size(); ++i)
      result[i] += sign * factor[leaf.inner_nodes[i]] * term[leaf.inner_nodes[i]];
  };
  add(1, zeroth, grid);
  if (leaf.is_weak()) {
    const std::vector<Number> rows = energy_rows(*this, grid);
    for (std::size_t i = 0; i < result.size(); ++i)
      result[i] += rows[leaf.inner_nodes[i]] / volume[leaf.inner_nodes[i]];
  }
  for (unsigned j = 0; j < leaf.dim; ++j) {
    const auto slope = contract_along(j, d, grid, leaf.dim);
    add(1, first[j], slope.data());
    if (leaf.is_weak())
      continue;
    add(-1, second[j][j], contract_along(j, leaf.basis.second_derivative, grid, leaf.dim).data());
    for (unsigned i = 0; i < leaf.dim; ++i)
      if (i != j && !second[i][j].is_zero())
        add(-1, second[i][j], contract_along(i, d, slope.data(), leaf.dim).data());
  }
  return result;
}

template <typename Number>
std::vector<Number> TensorLeaf<Number>::flux(const Number *grid) const {
  const ReferenceLeaf &leaf = *reference;
  if (leaf.is_weak()) {
    std::vector<Number> result(leaf.n_boundary());
    leaf.trace(energy_rows(*this, grid).data(), result.data());
    return result;
  }
  std::array<std::vector<Number>, 3> slopes;
  for (unsigned j = 0; j < leaf.dim; ++j)
    slopes[j] = contract_along(j, leaf.basis.derivative, grid, leaf.dim);

  std::vector<Number> result;
  for (unsigned face = 0; face < leaf.n_faces(); ++face) {
    std::vector<Number> on_grid;
    for (const unsigned node : leaf.face_nodes[face]) {
      Number sum = 0;
      for (unsigned j = 0; j < leaf.dim; ++j)
        sum += second[face / 2][j][node] * slopes[j][node];
      on_grid.push_back((face % 2 == 0 ? -1. : 1.) * volume[node] * sum);
    }
    const auto on_face = contract(leaf.to_face, on_grid.data(), leaf.dim - 1);
    result.insert(result.end(), on_face.begin(), on_face.end());
  }
  return result;
}

template <typename Number>
std::vector<Number> TensorLeaf<Number>::apply_transposed(const Number *inner,
                                                         const Number *boundary) const {
  const ReferenceLeaf &leaf = *reference;
  const Matrix<double> d = transposed(leaf.basis.derivative);
  std::vector<Number> rows(leaf.n_grid()), result(rows.size());
  for (std::size_t i = 0; i < leaf.n_inner(); ++i)
    rows[leaf.inner_nodes[i]] = inner[i];
  const auto times = [](const NodalField<Number> &factor, std::vector<Number> x) {
    for (std::size_t node = 0; node < x.size(); ++node)
      x[node] *= factor[node];
    return x;
  };
  const auto add = [&](const double sign, const unsigned axis, const Matrix<double> &matrix,
                       const std::vector<Number> &x) {
    const std::vector<Number> term = contract_along(axis, matrix, x.data(), leaf.dim);
    for (std::size_t node = 0; node < term.size(); ++node)
      result[node] += sign * term[node];
  };
  result = times(zeroth, rows);
  for (unsigned j = 0; j < leaf.dim; ++j)
    add(1, j, d, times(first[j], rows));

  if (leaf.is_weak()) {
    const std::vector<double> weights = grid_weights(leaf);
    for (const unsigned node : leaf.inner_nodes)
      rows[node] /= volume[node];
    leaf.trace_transposed(boundary, rows.data());
    for (std::size_t node = 0; node < rows.size(); ++node)
      rows[node] /= weights[node];
    rows = energy_rows(*this, rows.data(), true);
    for (std::size_t node = 0; node < rows.size(); ++node)
      result[node] += weights[node] * rows[node];
    return result;
  }
  for (unsigned i = 0; i < leaf.dim; ++i) {
    std::vector<Number> ends(leaf.n_boundary()), through(rows.size());
    for (std::size_t n = leaf.n_per_face(), k = 2 * n * i; k < 2 * n * (i + 1); ++k)
      ends[k] = k / n % 2 == 0 ? -boundary[k] : boundary[k];
    leaf.trace_transposed(ends.data(), through.data());
    for (std::size_t node = 0; node < rows.size(); ++node)
      through[node] *= volume[node];
    add(-1, i, transposed(leaf.basis.second_derivative), times(second[i][i], rows));
    for (unsigned j = 0; j < leaf.dim; ++j) {
      add(1, j, d, times(second[i][j], through));
      if (i != j)
        add(-1, j, d, contract_along(i, d, times(second[i][j], rows).data(), leaf.dim));
    }
  }
  return result;
}

template <typename Number>
std::vector<double> TensorLeaf<Number>::weights() const {
  const ReferenceLeaf &leaf = *reference;
  std::vector<double> result = product_weights(leaf.dim, leaf.inner_basis.weights);
  for (std::size_t i = 0; i < result.size(); ++i)
    result[i] *= volume[leaf.inner_nodes[i]];
  const std::vector<double> on_face = product_weights(leaf.dim - 1, leaf.face_basis.weights);
  for (unsigned face = 0; face < leaf.n_faces(); ++face)
    result.insert(result.end(), on_face.begin(), on_face.end());
  return result;
}

template <typename Number>
std::vector<Number> TensorLeaf<Number>::apply_ib_transposed(const Number *inner) const {
  std::vector<Number> boundary(reference->n_boundary());
  reference->lift_transposed(apply_transposed(inner, boundary.data()).data(), boundary.data());
  return boundary;
}

template <typename Number>
std::vector<Number> TensorLeaf<Number>::apply_bi_transposed(const Number *boundary) const {
  std::vector<Number> inner(this->n_inner());
  const std::vector<Number> grid = apply_transposed(inner.data(), boundary);
  for (std::size_t i = 0; i < inner.size(); ++i)
    inner[i] = grid[reference->inner_nodes[i]];
  return inner;
}

// A leaf with cross terms averages its faces' data on edges and corners, so data that vanish at the
// inner nodes and cancel on the edges never reach it. Without a Dirichlet face to fix them, such
// modes make the interface system singular. Adding to the flux a multiple of what the lift loses,
// g - trace(lift(g)), removes them; for a smooth g that term is as small as the other errors.
template <typename Number>
void TensorLeaf<Number>::add_penalty(const Number *boundary, Number *flux) const {
  const ReferenceLeaf &leaf = *reference;
  if (!leaf.cross_terms)
    return;
  const auto lost = lost_in_lift(leaf, boundary);
  for (unsigned face = 0; face < leaf.n_faces(); ++face) {
    const Number factor = strength(*this, face);
    for (std::size_t i = face * leaf.n_per_face(); i < (face + 1) * leaf.n_per_face(); ++i)
      flux[i] += factor * lost[i];
  }
}

template <typename Number>
void TensorLeaf<Number>::add_penalty(Matrix<Number> &dtn_map) const {
  const ReferenceLeaf &leaf = *reference;
  if (!leaf.cross_terms)
    return;
  const std::vector<unsigned> faces = this->open_faces.list();
  const std::size_t n = leaf.n_per_face();
  for (std::size_t b = 0; b < faces.size(); ++b) {
    const Matrix<double> &lost = loss_columns(leaf, faces[b]);
    for (std::size_t a = 0; a < faces.size(); ++a) {
      const Number factor = strength(*this, faces[a]);
      for (std::size_t j = 0; j < n; ++j)
        for (std::size_t i = 0; i < n; ++i)
          dtn_map(a * n + i, b * n + j) += factor * lost(faces[a] * n + i, j);
    }
  }
}

STEKLOV_CLASS_FOR_NUMBERS(TensorLeaf);

} // namespace steklov::internal
