#include "leaf/interior/interior_solver.h"

#include "base/kernels.h"

#include <numeric>

namespace steklov::internal {
namespace {

constexpr std::size_t small_triangle = 16;    ///< Below this size, gemm does not pay.
constexpr std::size_t few_cached_columns = 6; ///< So few columns are faster one by one.

/// Adds a term to A_ii. A node is coupled to those that share its place on every axis without a
/// derivative.
template <typename Number>
void assemble(const Term &term, const LeafAction &action, Matrix<Number> &a_ii) {
  const Extents extents = action.inner_extents();
  const std::size_t n = extents[0], step = term.coefficient.size() == 1 ? 0 : 1;
  for (std::size_t column = 0; column < a_ii.columns(); ++column) {
    const Extents position = unravel(column, extents);
    Extents begin, end;
    std::array<const double *, 3> weights{};
    for (unsigned a = 0; a < 3; ++a) {
      begin[a] = term.orders[a] > 0 ? 0 : position[a];
      end[a] = term.orders[a] > 0 ? n : position[a] + 1;
      weights[a] = action.matrices.from_inner[term.orders[a]].part(0) + n * position[a];
    }
    for (std::size_t k = begin[2]; k < end[2]; ++k)
      for (std::size_t j = begin[1]; j < end[1]; ++j)
        for (std::size_t i = begin[0]; i < end[0]; ++i) {
          const std::size_t row = ravel({i, j, k}, extents);
          a_ii(row, column) += weights[0][i] * weights[1][j] * weights[2][k] *
                               term.coefficient.at<Number>(row * step);
        }
  }
}

/// Adds -d_a (deviation[a][b] d_b u) / volume. A node's slope lives on its line along b.
template <typename Number>
void assemble_deviation(const unsigned a, const unsigned b, const LeafAction &action,
                        Matrix<Number> &a_ii) {
  const Planar &deviation = action.deviation[a][b];
  const std::size_t n = action.reference.p - 2, along_a = power(n, a), along_b = power(n, b);
  const double *inverse_volume = action.inverse_volume.part(0);
  const std::size_t step = action.inverse_volume.size() == 1 ? 0 : 1;
  for (std::size_t column = 0; column < a_ii.columns(); ++column) {
    const std::size_t j = column / along_b % n;
    for (std::size_t k = 0, node = column - j * along_b; k < n; ++k, node += along_b) {
      const Number flux = deviation.at<Number>(deviation.size() == 1 ? 0 : node) *
                          action.matrices.from_inner[1].at<double>(k + n * j);
      const std::size_t place = node / along_a % n;
      const double *slope = action.matrices.flux_slope.part(0) + n * place;
      for (std::size_t i = 0, row = node - place * along_a; i < n; ++i, row += along_a)
        a_ii(row, column) -= slope[i] * inverse_volume[row * step] * flux;
    }
  }
}

template <typename Number>
void assemble_correction(const unsigned a, const LeafAction &action, Matrix<Number> &a_ii) {
  const TopCorrection &correction = action.corrections[a];
  const std::size_t n = action.reference.p - 2, step = power(n, a);
  const double *t = correction.inner.part(0), *top = action.matrices.top_inner.part(0);
  for (std::size_t column = 0; column < a_ii.columns(); ++column) {
    const std::size_t j = column / step % n;
    const auto mean = correction.means.at<Number>(column % step + column / (step * n) * step);
    for (std::size_t i = 0, row = column - j * step; i < n; ++i, row += step)
      a_ii(row, column) +=
          (t[row] * (top[j] + t[column]) + top[i] * t[column]) /
          action.reference.inner_basis.weights[i] *
          action.inverse_volume.at<double>(action.inverse_volume.size() == 1 ? 0 : row) * mean;
  }
}

/// Forward substitution with L, or backward with U, on the unknowns in [begin, end). Each of the
/// right-hand sides is a row of `x`. Halving the range leaves nearly all the work to gemm. With
/// OpenBLAS's dgetrs in its place, a dense leaf's DtN map takes up to 14% longer.
void substitute(const Matrix<double> &lu, const bool forward, const std::size_t begin,
                const std::size_t end, Matrix<double> &x) {
  const std::size_t m = x.rows();
  if (end - begin > small_triangle) {
    const std::size_t middle = begin + (end - begin + 8) / 16 * 8;
    std::pair first(begin, middle), second(middle, end);
    if (!forward)
      std::swap(first, second);
    substitute(lu, forward, first.first, first.second, x);
    gemm('N', 'T', m, second.second - second.first, first.second - first.first, -1.,
         x.column(first.first), m, &lu(second.first, first.first), lu.rows(), 1.,
         x.column(second.first), m);
    return substitute(lu, forward, second.first, second.second, x);
  }
  const Kernels &kernels = Kernels::get();
  for (std::size_t n_known = 0; n_known < end - begin; ++n_known) {
    const std::size_t i = forward ? begin + n_known : end - 1 - n_known;
    const std::size_t known = forward ? begin : i + 1;
    if (n_known > 0)
      kernels.product(
          {m, 1, n_known, 1, x.column(known), &lu(i, known), x.column(i), lu.rows(), 0, -1, true});
    if (!forward)
      kernels.multiply(m, 1 / lu(i, i), nullptr, x.column(i), x.column(i), false);
  }
}

/// `lu_solve` for many real right-hand sides, wherever they are.
void solve_many(const Matrix<double> &lu, const std::vector<int> &pivots,
                const std::vector<double *> &columns) {
  const std::size_t n = lu.rows(), m = columns.size();
  std::vector<std::size_t> order(n);
  std::iota(order.begin(), order.end(), 0);
  for (std::size_t i = 0; i < n; ++i)
    std::swap(order[i], order[pivots[i] - 1]);
  Matrix<double> x(m, n);
  for (std::size_t i = 0; i < n; ++i)
    for (std::size_t j = 0; j < m; ++j)
      x(j, i) = columns[j][order[i]];
  substitute(lu, true, 0, n, x);
  substitute(lu, false, 0, n, x);
  for (std::size_t i = 0; i < n; ++i)
    for (std::size_t j = 0; j < m; ++j)
      columns[j][i] = x(j, i);
}

template <typename Number>
class DenseSolver final : public InteriorSolver {
public:
  DenseSolver(const LeafAction &action, const bool is_transposed)
      : lu(action.reference.n_inner(), action.reference.n_inner()) {
    for (const Term &term : action.terms)
      assemble(term, action, lu);
    for (unsigned a = 0; a < 3; ++a) {
      for (unsigned b = 0; b < 3; ++b)
        if (!action.deviation[a][b].empty())
          assemble_deviation(a, b, action, lu);
      if (!action.corrections[a].means.empty())
        assemble_correction(a, action, lu);
    }
    for (std::size_t j = 0; is_transposed && j < lu.columns(); ++j)
      for (std::size_t i = 0; i < j; ++i)
        std::swap(lu(i, j), lu(j, i));
    thread_flops() += flops_per_entry / 3 * std::pow(lu.rows(), 3);
    singular = !lu_factor(lu, pivots);
  }

  bool solve(const LeafAction &, std::vector<Planar> &columns, double) const override {
    const std::size_t n = lu.rows();
    if constexpr (is_complex<Number>) {
      Matrix<Number> block(n, columns.size());
      for (std::size_t j = 0; j < columns.size(); ++j)
        columns[j].store(block.column(j), 0, n);
      lu_solve(lu, pivots, block.data(), columns.size());
      for (std::size_t j = 0; j < columns.size(); ++j)
        columns[j].load(block.column(j), columns[j].extents());
      thread_flops() += flops_per_entry * double(lu.size() * columns.size());
    } else {
      std::vector<double *> parts;
      for (Planar &column : columns)
        for (unsigned c = 0; c < column.n_parts(); ++c)
          parts.push_back(column.part(c));
      if (parts.size() > (n <= cached_rows ? few_cached_columns : 2))
        solve_many(lu, pivots, parts);
      else
        for (double *part : parts)
          lu_solve(lu, pivots, part, 1);
      thread_flops() += flops_per_entry * double(lu.size() * parts.size());
    }
    return true;
  }

  bool is_singular() const override { return singular; }
  Kind kind() const override { return Kind::dense; }
  double bytes() const override { return double(lu.size() * sizeof(Number)); }

private:
  /// Factors of this size stay in the cache from one column to the next.
  static constexpr std::size_t cached_rows = 600;
  static constexpr double flops_per_entry = is_complex<Number> ? 8 : 2;

  Matrix<Number> lu;
  std::vector<int> pivots;
  bool singular = false;
};

} // namespace

std::unique_ptr<InteriorSolver> make_dense_solver(const LeafAction &action, const bool transposed) {
  if (action.is_real())
    return std::make_unique<DenseSolver<double>>(action, transposed);
  return std::make_unique<DenseSolver<Complex>>(action, transposed);
}

double dense_bytes(const LeafAction &action) {
  return std::pow(action.reference.n_inner(), 2) *
         (action.is_real() ? sizeof(double) : sizeof(Complex));
}

} // namespace steklov::internal
