#pragma once

#include "base/basis.h"

#include <tuple>

namespace steklov::internal {

/// The product of three lists of coordinates in the reference cell [-1, 1]^dim. In 2D the third
/// list is {0}. Values on a grid are stored with the first coordinate running fastest.
using TensorGrid = std::array<std::vector<double>, 3>;

using Extents = std::array<std::size_t, 3>;

inline std::size_t n_points(const TensorGrid &grid) {
  return grid[0].size() * grid[1].size() * grid[2].size();
}

/// n points in each of `dim` directions.
inline Extents cube(const unsigned dim, const std::size_t n) {
  return {n, dim > 1 ? n : 1, dim > 2 ? n : 1};
}

/// The position of entry `index` in each direction.
inline Extents unravel(const std::size_t index, const Extents &extents) {
  return {index % extents[0], index / extents[0] % extents[1], index / (extents[0] * extents[1])};
}

inline std::size_t ravel(const Extents &position, const Extents &extents) {
  return position[0] + extents[0] * (position[1] + extents[1] * position[2]);
}

/// The coordinates of a grid's point number `index`.
inline Vec3 point_of(const TensorGrid &grid, const std::size_t index) {
  const Extents at = unravel(index, {grid[0].size(), grid[1].size(), grid[2].size()});
  return {grid[0][at[0]], grid[1][at[1]], grid[2][at[2]]};
}

/// The cell's axis along which a face's coordinate `t` (0 or 1) runs. Face 2a lies at -1 on axis
/// a and face 2a+1 at +1, as in deal.II; a face's coordinates are the other axes, ascending.
constexpr unsigned tangent_axis(const unsigned face, const unsigned t) {
  return t < face / 2 ? t : t + 1;
}

TensorGrid cell_grid(unsigned dim, const std::vector<double> &points);
TensorGrid face_grid(unsigned dim, unsigned face, const std::vector<double> &points);
TensorGrid point_grid(const Vec3 &point);

/// The products of `weights` in `dim` directions.
std::vector<double> product_weights(unsigned dim, const std::vector<double> &weights);

/// Applies `matrices[a]` along each axis a of `values`; a null pointer is the identity.
template <typename Number>
std::vector<Number> contract(const std::array<const Matrix<double> *, 3> &matrices,
                             const Number *values, Extents extents);

/// Applies `matrix` along each of the `dim` axes of `values`.
template <typename Number>
std::vector<Number> contract(const Matrix<double> &matrix, const Number *values,
                             const unsigned dim) {
  return contract({&matrix, dim > 1 ? &matrix : nullptr, dim > 2 ? &matrix : nullptr}, values,
                  cube(dim, matrix.columns()));
}

/// Applies `matrices[a]` along each axis a of `values`, which has an entry for each of that
/// matrix's columns. An empty matrix stands for an axis that is not used, as the third is in 2D.
template <typename Number>
std::vector<Number> contract_each(const std::array<Matrix<double>, 3> &matrices,
                                  const Number *values) {
  std::array<const Matrix<double> *, 3> factors{};
  Extents extents{1, 1, 1};
  for (unsigned a = 0; a < 3 && !matrices[a].empty(); ++a) {
    factors[a] = &matrices[a];
    extents[a] = matrices[a].columns();
  }
  return contract(factors, values, extents);
}

/// Applies a square `matrix` along one of the `dim` axes of `values`.
template <typename Number>
std::vector<Number> contract_along(const unsigned axis, const Matrix<double> &matrix,
                                   const Number *values, const unsigned dim) {
  std::array<const Matrix<double> *, 3> matrices{};
  matrices[axis] = &matrix;
  return contract(matrices, values, cube(dim, matrix.columns()));
}

/// Evaluates polynomials given at a basis's nodes, and their derivatives, on another grid.
class GridEvaluator {
public:
  GridEvaluator(const Basis &basis, unsigned dim, const TensorGrid &grid);

  template <typename Number>
  std::vector<Number> values(const Number *nodal) const {
    return contract(factors(), nodal, cube(dim, basis.size()));
  }

  /// The transpose of values().
  template <typename Number>
  std::vector<Number> spread(const Number *on_grid) const {
    std::array<Matrix<double>, 3> back;
    std::array<const Matrix<double> *, 3> matrices{};
    Extents extents{1, 1, 1};
    for (unsigned a = 0; a < dim; ++a) {
      matrices[a] = &(back[a] = transposed(interpolation[a]));
      extents[a] = interpolation[a].rows();
    }
    return contract(matrices, on_grid, extents);
  }

  /// The derivatives with respect to the reference coordinate `axis`.
  template <typename Number>
  std::vector<Number> derivatives(const Number *nodal, const unsigned axis) const {
    auto matrices = factors();
    const Matrix<double> slope = interpolation[axis] * basis.derivative;
    matrices[axis] = &slope;
    return contract(matrices, nodal, cube(dim, basis.size()));
  }

  /// The second derivatives, with respect to the coordinates i and j.
  template <typename Number>
  std::vector<Number> derivatives(const Number *nodal, const unsigned i, const unsigned j) const {
    auto matrices = factors();
    const Matrix<double> &derivative = i == j ? basis.second_derivative : basis.derivative;
    const Matrix<double> first = interpolation[i] * derivative;
    const Matrix<double> second = interpolation[j] * derivative;
    std::tie(matrices[i], matrices[j]) = std::pair(&first, &second);
    return contract(matrices, nodal, cube(dim, basis.size()));
  }

private:
  std::array<const Matrix<double> *, 3> factors() const;

  const Basis &basis;
  unsigned dim;
  std::array<Matrix<double>, 3> interpolation;
  std::array<bool, 3> on_nodes{true, true, true};
};

} // namespace steklov::internal
