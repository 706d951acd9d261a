#include "leaf/simplex/reference_simplex.h"

#include "base/memoized.h"

namespace steklov::internal {
namespace {

Matrix<double> identity_of(const std::size_t n) {
  Matrix<double> identity(n, n);
  for (std::size_t i = 0; i < n; ++i)
    identity(i, i) = 1;
  return identity;
}

/// `factor` times the leading columns of some rows of a matrix.
Matrix<double> part_of(const Matrix<double> &matrix, const std::size_t first_row,
                       const std::size_t rows, const std::size_t columns, const double factor) {
  Matrix<double> part(rows, columns);
  for (std::size_t j = 0; j < columns; ++j)
    for (std::size_t i = 0; i < rows; ++i)
      part(i, j) = factor * matrix(first_row + i, j);
  return part;
}

} // namespace

const ReferenceSimplex &ReferenceSimplex::get(const unsigned dim, const unsigned degree) {
  return memoized(std::pair(dim, degree), [&] { return ReferenceSimplex(dim, degree); });
}

ReferenceSimplex::ReferenceSimplex(const unsigned dim, const unsigned degree)
    : dim(dim), degree(degree), n_inner(SimplexBasis::count(dim, degree + 1)),
      n_gradient(SimplexBasis::count(dim, degree)), n_on_face(SimplexBasis::count(dim - 1, degree)),
      n_unknowns(n_inner + (dim + 1) * n_on_face),
      inner(SimplexEvaluator::gauss(dim, degree, degree + 1)),
      gradient(SimplexEvaluator::gauss(dim, degree - 1, degree + 1)),
      weights(simplex::gauss_weights(dim, degree + 1)),
      face_values(transposed(
          SimplexEvaluator::gauss(dim - 1, degree - 1, degree + 1).values(identity_of(n_on_face)))),
      face_values_back(transposed(face_values)),
      face_weights(simplex::gauss_weights(dim - 1, degree + 1)),
      square_weights(product_weights(dim - 1, Basis::gauss(degree + 1).weights)) {
  // As the modes stay orthogonal, the moments of their sum are their squared norms.
  Matrix<double> sum = inner.values(as_row(std::vector(n_inner, 1.).data(), n_inner));
  for (std::size_t i = 0; i < weights.size(); ++i)
    sum(0, i) *= weights[i];
  sum = inner.spread(sum);
  norms.assign(sum.data(), sum.data() + n_inner);

  const auto add_slope = [&](const unsigned axis, const std::size_t first, Matrix<double> matrix) {
    Matrix<double> transpose = transposed(matrix);
    slopes.push_back({axis, first, std::move(matrix), std::move(transpose)});
  };
  const Matrix<double> derivatives = gradient.basis.derivatives(identity_of(n_gradient));
  for (unsigned axis = 0; axis < dim; ++axis)
    add_slope(axis, 0,
              part_of(derivatives, axis * n_gradient, n_gradient, derivatives.columns(), -1));

  for (const unsigned face : simplex::faces(dim)) {
    const std::size_t first = n_inner + traces.size() * n_on_face;
    traces.push_back(part_of(inner.basis.trace(face), 0, n_on_face, n_inner, 1));
    traces_back.push_back(transposed(traces.back()));
    trace_products.push_back(traces_back.back() * traces.back());
    for (unsigned axis = 0; axis < dim; ++axis)
      if (const double normal = simplex::normal(face, axis); normal != 0)
        add_slope(axis, first, part_of(traces_back.back(), 0, n_gradient, n_on_face, normal));
  }
}

const std::vector<Matrix<double>> &ReferenceSimplex::stiffness() const {
  return memoized(this, [&] {
    std::vector<Matrix<double>> all;
    for (unsigned i = 0; i < dim; ++i)
      for (unsigned j = i; j < dim; ++j) {
        Matrix<double> &sum = all.emplace_back(n_unknowns, n_unknowns);
        for (const Slope &test : slopes)
          for (const Slope &trial : slopes)
            if (std::minmax(test.axis, trial.axis) == std::minmax(i, j))
              gemm('T', 'N', test.matrix.columns(), trial.matrix.columns(), n_gradient, 1.,
                   test.matrix.data(), n_gradient, trial.matrix.data(), n_gradient, 1.,
                   &sum(test.first, trial.first), n_unknowns);
      }
    return all;
  });
}

} // namespace steklov::internal
