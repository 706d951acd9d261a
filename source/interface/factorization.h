#pragma once

#include "support/communicator.h"

#include <memory>
#include <optional>
#include <tuple>

namespace steklov::internal {

template <typename Number>
class InterfaceMatrix;

struct SpareFactors;

struct FactorOptions {
  /// Factor in single precision, and refine. Unset: only if double precision would not fit.
  std::optional<bool> single_precision;
  bool refine = true; ///< If not, solutions are only as good as the factors, and are not checked.
  bool use_symmetry = true;
  bool merges = false; ///< Whether to try factor_by_merging() first.
  /// Whether a symmetric matrix may go through deal.II's wrapper, which orders it by itself.
  std::optional<bool> wrap_symmetric;
  int extra_workspace = 15;   ///< In percent of MUMPS's estimate; raised if too little.
  bool analysis_only = false; ///< Only predict the cost. Such a solver cannot solve.
  std::shared_ptr<SpareFactors> spare = {};
};

/// What is known of a factorization, summed over the ranks.
struct FactorReport {
  double flops = 0;
  double entries = 0; ///< Of the factors.
  double bytes = 0;   ///< Of MUMPS's own storage, without the matrix.
  bool symmetric = false, single_precision = false, through_wrapper = false,
       reused_analysis = false, merged = false;
  unsigned n_retries = 0;
};

/// The factors of an interface matrix. The matrix must outlive them. All calls are collective.
template <typename Number>
class Factorization {
public:
  virtual ~Factorization() = default;

  /// Overwrites `n_columns` right-hand sides with the solutions. All ranks give and get them whole.
  virtual void solve(Number *columns, std::size_t n_columns, bool transposed) = 0;

  /// Called before the matrix is destroyed, to take over whatever refactor() will need of it.
  virtual void retire(InterfaceMatrix<Number> &) {}

  /// Factors another matrix of the same `pattern`, with no new analysis.
  virtual void refactor(InterfaceMatrix<Number> &matrix, const FactorOptions &options) = 0;

  FactorReport report;
  std::vector<std::size_t> pattern;
};

/// Hands MUMPS's analysis from one solver to the next one on the same skeleton.
struct SpareFactors {
  bool is_collecting = false; ///< Whether a solver that ends leaves its factors here.
  std::tuple<std::unique_ptr<Factorization<double>>, std::unique_ptr<Factorization<Complex>>> kept;
};

/// Through deal.II's SparseDirectMUMPS, for a real matrix on one rank. Returns null for a matrix
/// that is better factored by factor_directly().
std::unique_ptr<Factorization<double>> factor_with_wrapper(InterfaceMatrix<double> &matrix,
                                                           const FactorOptions &options);

/// Without MUMPS, for a symmetric matrix on one rank. It is several times faster on small blocks,
/// but its solutions must be checked.
template <typename Number>
std::unique_ptr<Factorization<Number>> factor_by_merging(InterfaceMatrix<Number> &matrix);

/// Through MUMPS's C interface: for what the wrapper cannot do.
template <typename Number>
std::unique_ptr<Factorization<Number>> factor_directly(InterfaceMatrix<Number> &matrix,
                                                       const Communicator &communicator,
                                                       const FactorOptions &options);

} // namespace steklov::internal
