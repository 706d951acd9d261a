#pragma once

#include "base/tensor_product.h"

#include <array>
#include <vector>

namespace steklov::internal {

/**
 * The reference simplex has its corner 0 at (-1, -1, -1), and its corner a + 1 two units from there
 * along axis a. Its own coordinates are called s.
 *
 * It is the image of the reference cube, with the coordinates r, under a map that collapses the
 * cube's upper faces along the axes 1 and 2. A polynomial of degree k in s then has the degree k in
 * each r. So tensor grids, their quadrature rules and their interpolation serve simplices too. The
 * faces keep the cube's numbers: 0, 1 and 2, and in 3D also 4.
 */
namespace simplex {

/// A point's weights for the corners, which sum to one.
using Weights = std::array<double, 4>;

Weights weights_of(const Vec3 &s, unsigned dim);
Vec3 from_weights(const Weights &weights, unsigned dim);

Vec3 from_cube(const Vec3 &r, unsigned dim);
std::vector<Vec3> from_cube(const TensorGrid &grid, unsigned dim);

/// A point that lies outside the simplex, by more than rounding, gets an r outside the cube.
Vec3 to_cube(const Vec3 &s, unsigned dim);

/// The derivatives d s_i / d r_j.
Mat3 collapse(const Vec3 &r, unsigned dim);

/// The weights of Gauss's rule with n points along each r, for an integral over the simplex.
std::vector<double> gauss_weights(unsigned dim, unsigned n);

constexpr double volume(const unsigned dim) {
  return dim == 3 ? 4. / 3 : 2;
}

inline std::vector<unsigned> faces(const unsigned dim) {
  return dim == 2 ? std::vector{0U, 1U, 2U} : std::vector{0U, 1U, 2U, 4U};
}

/// The corner that a face lacks.
constexpr unsigned opposite_corner(const unsigned face) {
  return face == 1 ? 0 : face / 2 + 1;
}

/// Entry j of a face's outward normal, times its area over that of the face's reference simplex.
constexpr double normal(const unsigned face, const unsigned j) {
  return face == 1 ? 1 : j == face / 2 ? -1 : 0;
}

} // namespace simplex

/**
 * Dubiner's orthonormal polynomials on the reference simplex, which are called modes. They are
 * sorted by their degree, so a basis starts with those of all lower degrees. Each mode is a product
 * of one factor along each r.
 *
 * Several polynomials are stored as a matrix with a row for each, and a column for each mode.
 */
class SimplexBasis {
public:
  /// Built once and kept for ever. `dim` may be 1, for the faces of triangles.
  static const SimplexBasis &get(unsigned dim, unsigned degree);

  /// The number of modes whose degree is below `end`.
  static std::size_t count(unsigned dim, unsigned end);
  std::size_t size() const { return count(dim, degree + 1); }

  /// The modes' values, with a row for each point s.
  Matrix<double> values(const std::vector<Vec3> &points) const;

  /// Takes the modes to those of the face's basis of the same degree. A face's corners keep their
  /// order.
  const Matrix<double> &trace(unsigned face) const;

  /// The derivatives by s of some polynomials: first those of all by s_0, then by s_1, and so on.
  Matrix<double> derivatives(const Matrix<double> &polynomials) const;

  /// The factors along an axis, with a row for each coordinate r. They depend on the sum of the
  /// earlier factors' degrees, and on their own degree, which column() takes in that order.
  Matrix<double> factors(unsigned axis, const std::vector<double> &coordinates) const;
  std::size_t column(const unsigned earlier, const unsigned own) const {
    return earlier * (2 * degree + 3 - earlier) / 2 + own;
  }

  const unsigned dim, degree;

  /// The factors form a tree, with a level for each axis. For each level, this has the sum of the
  /// earlier degrees at each branching. `places` has the mode at each end of the tree.
  std::array<std::vector<unsigned>, 3> sums;
  std::vector<unsigned> places;

private:
  SimplexBasis(unsigned dim, unsigned degree);

  /// For each axis and column, the three coefficients of the factors' recurrence.
  std::array<std::vector<Vec3>, 3> recurrences;
};

/// Goes between a SimplexBasis's modes and values on a grid in r, one axis at a time. The values
/// have a row for each polynomial, and a column for each point.
class SimplexEvaluator {
public:
  SimplexEvaluator(const SimplexBasis &basis, const TensorGrid &grid);

  /// The one for Gauss's rule with n points along each r. It is built once and kept.
  static const SimplexEvaluator &gauss(unsigned dim, unsigned degree, unsigned n);

  /// Modes beyond the columns of `modes` count as zero.
  template <typename Number>
  Matrix<Number> values(const Matrix<Number> &modes) const;

  /// The transpose of values().
  template <typename Number>
  Matrix<Number> spread(const Matrix<Number> &values) const;

  const SimplexBasis &basis;
  std::array<Matrix<double>, 3> factors; ///< As SimplexBasis::factors() gives them.
  std::vector<unsigned> reversed;        ///< Each point's index if the last axis ran fastest.
};

/// The modes, up to this degree, of the polynomial that has these values at the nodes of `basis`.
template <typename Number>
Matrix<Number> simplex_modes(unsigned dim, unsigned degree, const Basis &basis,
                             const Number *values);

/// A matrix of one row, from an array.
template <typename Number>
Matrix<Number> as_row(const Number *entries, const std::size_t n) {
  Matrix<Number> row(1, n);
  std::copy_n(entries, n, row.data());
  return row;
}

} // namespace steklov::internal
