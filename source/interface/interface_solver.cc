#include "interface/interface_solver.h"

#include <limits>
#include <utility>

namespace steklov::internal {
namespace {

// Bounds on the residual of the equilibrated system, relative to the solution and the right side.
constexpr double good_residual = 5e-15, merged_residual = 1e-13, acceptable_residual = 1e-11;

/// A refinement that leaves more than this share of the residual has come to rest.
constexpr double at_rest = 0.7;

template <typename Number>
double column_size(const Matrix<Number> &matrix, const std::size_t j) {
  return vector_norm(matrix.rows() * sizeof(Number) / sizeof(double),
                     reinterpret_cast<const double *>(matrix.column(j)));
}

} // namespace

template <typename Number>
InterfaceSolver<Number>::InterfaceSolver(InterfaceMatrix<Number> &matrix,
                                         const Communicator &communicator,
                                         const FactorOptions &options)
    : matrix(matrix), options(options), communicator(communicator) {
  if (!options.analysis_only)
    scales = matrix.equilibrate(communicator);
  std::vector<std::size_t> pattern = matrix.offsets;
  pattern.insert(pattern.end(),
                 {matrix.symmetric, options.single_precision.value_or(false), options.merges});
  if (options.spare)
    factors = std::move(std::get<is_complex<Number>>(options.spare->kept));
  if (communicator.any(!factors || factors->pattern != pattern))
    factors.reset();
  else {
    factors->refactor(matrix, options);
    factors->report.reused_analysis = true;
  }
  if (!factors && options.merges)
    factors = factor_by_merging(matrix);
  if (!factors)
    factor_with_mumps();
  factors->pattern = std::move(pattern);
  if (!options.refine && !report().through_wrapper)
    matrix.values = std::vector<Number>();
}

template <typename Number>
void InterfaceSolver<Number>::factor_with_mumps() const {
  factors.reset();
  if constexpr (!is_complex<Number>)
    if (communicator.size() == 1)
      communicator.together([&] { factors = factor_with_wrapper(matrix, options); });
  if (!factors)
    factors = factor_directly(matrix, communicator, options);
}

template <typename Number>
InterfaceSolver<Number>::~InterfaceSolver() {
  if (!options.spare || !options.spare->is_collecting || !factors)
    return;
  factors->retire(matrix);
  std::get<is_complex<Number>>(options.spare->kept) = std::move(factors);
}

template <typename Number>
double InterfaceSolver<Number>::solve_and_refine(const Matrix<Number> &right_sides,
                                                 const bool transposed, Matrix<Number> &x) const {
  const std::size_t n = right_sides.rows(), m = right_sides.columns();
  Matrix<Number> residual = right_sides;
  x = Matrix<Number>(n, m);
  double error = HUGE_VAL;
  constexpr unsigned max_steps = 40;
  for (unsigned step = 0; step < max_steps; ++step) {
    // Columns of unit size are within the range of single precision.
    std::vector<double> sizes(m);
    for (std::size_t j = 0; j < m; ++j) {
      sizes[j] = std::max(column_size(residual, j), std::numeric_limits<double>::min());
      std::for_each(residual.column(j), residual.column(j) + n, [&](Number &r) { r /= sizes[j]; });
    }
    factors->solve(residual.data(), m, transposed && !matrix.symmetric);
    for (std::size_t j = 0; j < m; ++j)
      for (std::size_t i = 0; i < n; ++i)
        x(i, j) += sizes[j] * residual(i, j);
    if (!options.refine)
      return 0;

    communicator.together([&] {
      residual = communicator.rank() == 0 ? right_sides : Matrix<Number>(n, m);
      matrix.subtract_product(x.data(), residual.data(), m, transposed);
    });
    communicator.sum(residual.data(), residual.size());

    const double before = std::exchange(error, 0);
    for (std::size_t j = 0; j < m; ++j) {
      const double size = column_size(x, j) + column_size(right_sides, j);
      const double ratio = size == 0 ? 0 : column_size(residual, j) / size;
      error = std::isfinite(ratio) ? std::max(error, ratio) : 1;
    }
    error = communicator.max(error); // All ranks must leave the loop together.
    if (error <= good_residual || error > at_rest * before)
      break;
  }

  return error;
}

template <typename Number>
Matrix<Number> InterfaceSolver<Number>::solve(Matrix<Number> right_sides,
                                              const bool transposed) const {
  communicator.sum(right_sides.data(), right_sides.size());
  scale_rows(right_sides, scales);
  Matrix<Number> x;
  double error = solve_and_refine(right_sides, transposed, x);
  if (error > merged_residual && report().merged) { // A part of the domain is at a resonance.
    factor_with_mumps();
    error = solve_and_refine(right_sides, transposed, x);
  }
  if (error > acceptable_residual && report().single_precision)
    throw TooLarge("The problem is too large for the memory: its factors fit only in single "
                   "precision, and it is too ill-conditioned for that.");
  if (error > acceptable_residual)
    fail("The interface system is singular, or its data overflow: the relative residual is ", error,
         '.');
  scale_rows(x, scales);
  return x;
}

STEKLOV_CLASS_FOR_NUMBERS(InterfaceSolver);

} // namespace steklov::internal
