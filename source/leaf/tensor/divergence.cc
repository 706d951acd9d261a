#include "leaf/tensor/divergence.h"

#include "leaf/tensor/pull_back.h"

namespace steklov::internal {

// A legendre leaf integrates F with the quadrature of its own energy. A Newton step's F then
// cancels against a grad u node by node. With more samples the highest degrees would not, and can
// diverge.
const Basis &flux_basis(const ReferenceLeaf &shape) {
  return shape.is_weak() ? shape.inner_basis : sampling_basis(shape.basis);
}

template <typename Number>
void add_divergence(const LeafGeometry &geometry, const TensorLeaf<Number> &op, const FaceSet open,
                    const std::vector<NodalField<Number>> &flux, Number *source, Number *boundary) {
  const ReferenceLeaf &shape = *op.reference;
  const unsigned dim = shape.dim;
  const Basis &samples = flux_basis(shape);
  const std::vector<Metric> metrics = geometry.metrics(cell_grid(dim, samples.nodes));
  const Matrix<double> to_grid = samples.interpolation(shape.basis.nodes);
  for (unsigned a = 0; a < dim; ++a) {
    std::vector<Number> through(metrics.size()), on_faces(shape.n_boundary());
    for (std::size_t node = 0; node < through.size(); ++node)
      for (unsigned m = 0; m < dim; ++m)
        through[node] +=
            std::abs(metrics[node].determinant) * metrics[node].inverse[a][m] * flux[m][node];
    through = contract(to_grid, through.data(), dim);

    const auto slope = contract_along(a, shape.basis.derivative, through.data(), dim);
    for (std::size_t i = 0; i < shape.n_inner(); ++i)
      source[i] += slope[shape.inner_nodes[i]] / op.volume[shape.inner_nodes[i]];
    shape.trace(through.data(), on_faces.data());
    for (const unsigned face : (open & FaceSet::ends_of(a)).list())
      for (std::size_t i = face * shape.n_per_face(); i < (face + 1) * shape.n_per_face(); ++i)
        boundary[i] += face % 2 == 0 ? on_faces[i] : -on_faces[i];
  }
}

template <typename Number>
std::vector<std::array<Number, 3>>
divergence_transposed(const LeafGeometry &geometry, const TensorLeaf<Number> &op,
                      const Number *inner, const Number *boundary) {
  const ReferenceLeaf &shape = *op.reference;
  const unsigned dim = shape.dim;
  const Basis &samples = flux_basis(shape);
  const std::vector<Metric> metrics = geometry.metrics(cell_grid(dim, samples.nodes));
  std::vector<Number> rows(shape.n_grid());
  for (std::size_t i = 0; i < shape.n_inner(); ++i)
    rows[shape.inner_nodes[i]] = inner[i] / op.volume[shape.inner_nodes[i]];
  std::vector<std::array<Number, 3>> result(metrics.size());
  for (unsigned a = 0; a < dim; ++a) {
    auto through = contract_along(a, transposed(shape.basis.derivative), rows.data(), dim);
    std::vector<Number> ends(shape.n_boundary());
    for (std::size_t n = shape.n_per_face(), i = 2 * n * a; i < 2 * n * (a + 1); ++i)
      ends[i] = i / n % 2 == 0 ? boundary[i] : -boundary[i];
    shape.trace_transposed(ends.data(), through.data());
    through = contract(transposed(samples.interpolation(shape.basis.nodes)), through.data(), dim);
    for (std::size_t node = 0; node < through.size(); ++node)
      for (unsigned m = 0; m < dim; ++m)
        result[node][m] +=
            std::abs(metrics[node].determinant) * metrics[node].inverse[a][m] * through[node];
  }
  return result;
}

STEKLOV_FOR_NUMBERS(divergence_transposed);
STEKLOV_FOR_NUMBERS(add_divergence);

} // namespace steklov::internal
