#pragma once

#include "base/simplex_basis.h"

namespace steklov::internal {

/// The first entry of a column-major matrix, and the distance between its columns.
struct MatrixPlace {
  double *first;
  std::size_t step;
};

/**
 * For each row of `fields`, adds to its matrix the sums over a grid of that field times the product
 * of two modes. The sums go one axis at a time, which in 3D takes k^7 operations in place of k^9.
 * `grid` must live for ever, as tables are kept for it.
 */
void add_mode_products(const SimplexEvaluator &grid, const Matrix<double> &fields,
                       const std::vector<MatrixPlace> &matrices);

} // namespace steklov::internal
