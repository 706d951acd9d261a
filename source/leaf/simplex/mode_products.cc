#include "leaf/simplex/mode_products.h"

#include "base/kernels.h"
#include "base/memoized.h"

namespace steklov::internal {
namespace {

/// The products of two factors along each axis, and the tree of the factors.
struct FactorPairs {
  explicit FactorPairs(const SimplexEvaluator &grid) {
    const SimplexBasis &basis = grid.basis;
    const unsigned end = basis.degree + 1;
    for (unsigned axis = 0; axis < basis.dim; ++axis) {
      first_child[axis] = {0};
      for (const unsigned earlier : basis.sums[axis])
        first_child[axis].push_back(first_child[axis].back() + end - earlier);

      const Matrix<double> &factors = grid.factors[axis];
      tables[axis].resize(std::size_t(end) * end);
      for (unsigned left = 0; left < (axis == 0 ? 1 : end); ++left)
        for (unsigned right = axis < 2 ? left : 0; right < (axis == 0 ? 1 : end); ++right) {
          Matrix<double> &table = tables[axis][left * end + right];
          table = Matrix<double>(std::size_t(end - left) * (end - right), factors.rows());
          for (std::size_t point = 0; point < table.columns(); ++point)
            for (unsigned j = 0, pair = 0; j + right < end; ++j)
              for (unsigned i = 0; i + left < end; ++i)
                table(pair++, point) =
                    factors(point, basis.column(left, i)) * factors(point, basis.column(right, j));
        }
    }
  }

  /// By the two sums of earlier degrees: a row for each pair of factors, a column for each point.
  std::array<std::vector<Matrix<double>>, 3> tables;
  std::array<std::vector<unsigned>, 3> first_child;
};

class ProductSums {
public:
  ProductSums(const SimplexEvaluator &grid, const std::vector<MatrixPlace> &matrices)
      : basis(grid.basis), pairs(memoized(&grid, [&] { return FactorPairs(grid); })),
        matrices(matrices) {}

  /// Sums along `axis` for the branchings `left` <= `right` of the tree. `data` has n numbers,
  /// which are sums along the earlier axes already.
  void add(const unsigned axis, const unsigned left, const unsigned right, const double *data,
           const std::size_t n) {
    const unsigned end = basis.degree + 1;
    const unsigned n_left = end - basis.sums[axis][left], n_right = end - basis.sums[axis][right];
    const Matrix<double> &table = pairs.tables[axis][(end - n_left) * end + end - n_right];
    const unsigned first_left = pairs.first_child[axis][left],
                   first_right = pairs.first_child[axis][right];
    const std::size_t n_pairs = table.rows(), n_nodes = table.columns(), width = n / n_nodes;
    std::vector<double> &own = sums[axis];
    own.resize(std::max(own.size(), width * n_pairs));

    if (axis + 1 < basis.dim) {
      kernels.product(
          {width, n_pairs, n_nodes, 1, data, table.data(), own.data(), n_pairs, 1, 1, false});
      for (unsigned j = 0; j < n_right; ++j)
        for (unsigned i = 0; i < (left == right ? j + 1 : n_left); ++i)
          add(axis + 1, first_left + i, first_right + j, &own[(j * n_left + i) * width], width);
      return;
    }
    kernels.product(
        {n_pairs, width, n_nodes, 1, table.data(), data, own.data(), width, 1, 1, false});
    const unsigned *rows = &basis.places[first_left], *columns = &basis.places[first_right];
    const double *sum = own.data();
    for (const auto [first, step] : matrices)
      for (unsigned j = 0; j < n_right; ++j)
        for (unsigned i = 0; i < n_left; ++i, ++sum) {
          first[rows[i] + columns[j] * step] += *sum;
          if (left != right)
            first[columns[j] + rows[i] * step] += *sum;
        }
  }

private:
  const SimplexBasis &basis;
  const FactorPairs &pairs;
  const std::vector<MatrixPlace> &matrices;
  const Kernels &kernels = Kernels::get();
  std::array<std::vector<double>, 3> sums;
};

} // namespace

void add_mode_products(const SimplexEvaluator &grid, const Matrix<double> &fields,
                       const std::vector<MatrixPlace> &matrices) {
  Matrix<double> turned(fields.rows(), fields.columns());
  for (std::size_t point = 0; point < fields.columns(); ++point)
    std::copy_n(fields.column(point), fields.rows(), turned.column(grid.reversed[point]));
  ProductSums(grid, matrices).add(0, 0, 0, turned.data(), turned.size());
}

} // namespace steklov::internal
