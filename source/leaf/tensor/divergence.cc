#include "leaf/tensor/divergence.h"

#include "leaf/simplex/simplex_leaf.h"
#include "leaf/tensor/pull_back.h"

namespace steklov::internal {

namespace {

// A simplex takes F as its form takes a flux: the load is minus the integral of F . g(v).
template <typename Number>
void add_weak_divergence(const std::vector<Metric> &metrics, const SimplexLeaf<Number> &op,
                         const FaceSet open, const std::vector<NodalField<Number>> &flux,
                         Number *source, Number *boundary) {
  const ReferenceSimplex &shape = *op.shape;
  std::array<Matrix<Number>, 3> moments;
  for (unsigned a = 0; a < shape.dim; ++a) {
    Matrix<Number> through(1, metrics.size());
    for (std::size_t node = 0; node < through.size(); ++node)
      for (unsigned m = 0; m < shape.dim; ++m)
        through(0, node) -= shape.weights[node] * std::abs(metrics[node].determinant) *
                            metrics[node].inverse[a][m] * flux[m][node];
    moments[a] = shape.gradient.spread(through);
  }
  Matrix<Number> rows(1, shape.n_unknowns);
  op.add_gradient_transposed(moments, rows);
  std::vector<Number> inner(op.n_inner()), on_faces(op.n_boundary());
  op.write_source(rows, inner.data());
  op.write_flux(rows, on_faces.data());
  std::transform(inner.begin(), inner.end(), source, source, std::plus<>());
  for (const unsigned face : open.list())
    for (std::size_t i = op.face_offset(face); i < op.face_offset(face + 1); ++i)
      boundary[i] += on_faces[i];
}

template <typename Number>
std::vector<std::array<Number, 3>>
weak_divergence_transposed(const std::vector<Metric> &metrics, const SimplexLeaf<Number> &op,
                           const Number *inner, const Number *boundary) {
  const std::vector<double> weights = op.weights();
  const std::size_t n = op.n_inner();
  std::vector<Number> test(weights.size());
  for (std::size_t i = 0; i < test.size(); ++i)
    test[i] = (i < n ? inner[i] : boundary[i - n]) / weights[i];
  const auto slopes = op.gradient(op.to_unknowns(1, test.data(), &test[n]));
  std::vector<std::array<Number, 3>> result(n);
  for (unsigned a = 0; a < op.shape->dim; ++a) {
    const Matrix<Number> values = op.shape->gradient.values(slopes[a]);
    for (std::size_t node = 0; node < n; ++node)
      for (unsigned m = 0; m < op.shape->dim; ++m)
        result[node][m] -= weights[node] * metrics[node].inverse[a][m] * values(0, node);
  }
  return result;
}

} // namespace

// A legendre leaf integrates F with the quadrature of its own energy. A Newton step's F then
// cancels against a grad u node by node. With more samples the highest degrees would not, and can
// diverge.
const Basis &flux_basis(const ReferenceLeaf &shape) {
  return shape.is_weak() ? shape.inner_basis : sampling_basis(shape.basis);
}

template <typename Number>
void add_divergence(const LeafGeometry &geometry, const Leaf<Number> &op, const FaceSet open,
                    const std::vector<NodalField<Number>> &flux, Number *source, Number *boundary) {
  const ReferenceLeaf &shape = *op.reference;
  const unsigned dim = shape.dim;
  const Basis &samples = flux_basis(shape);
  const std::vector<Metric> metrics = geometry.own_metrics(cell_grid(dim, samples.nodes));
  if (op.is_simplex())
    return add_weak_divergence(metrics, as_simplex(op), open, flux, source, boundary);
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
divergence_transposed(const LeafGeometry &geometry, const Leaf<Number> &op, const Number *inner,
                      const Number *boundary) {
  const ReferenceLeaf &shape = *op.reference;
  const unsigned dim = shape.dim;
  const Basis &samples = flux_basis(shape);
  const std::vector<Metric> metrics = geometry.own_metrics(cell_grid(dim, samples.nodes));
  if (op.is_simplex())
    return weak_divergence_transposed(metrics, as_simplex(op), inner, boundary);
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
