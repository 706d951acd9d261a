#pragma once

#include "ports/section.h"

#include <map>

namespace steklov::internal {

/**
 * Solves -div(a grad u) + (shift - k^2) (n . a n) u = f on a port's section.
 *
 * Each face has a polynomial of its own, and the symmetric interior penalty method joins them. So
 * the faces may have any orientation and degree, and hanging rims. The terms without a derivative
 * are taken at the faces' nodes, as the leaves take them, so the modes are exactly orthogonal
 * there.
 */
class SectionSolver {
public:
  /// With `reversed`, Bloch's phases change their sign, which gives the transposed equations.
  SectionSolver(const Section &section, double shift, bool reversed);

  /// Each column has the integral of f around each node, and gets u at the nodes.
  void solve(Matrix<Complex> &columns) const;

private:
  struct Trace;

  Trace trace_of(std::size_t face, const TensorGrid &grid, std::optional<unsigned> rim = {}) const;
  void add_interior(std::size_t face, double shift);
  void add_rim(std::size_t face, const Rim &rim, bool reversed);
  void add_wall(std::size_t face, const Rim &rim, const Section::Wall &wall);
  void add(std::size_t row_face, std::size_t column_face, const Matrix<Complex> &block);
  void factor();

  const Section &section;
  std::vector<Matrix<Complex>> at_nodes; ///< From each face's unknowns to its nodes' values.
  std::vector<double> areas;
  std::map<std::pair<std::size_t, std::size_t>, Matrix<Complex>> blocks; ///< By two faces.

  /// The faces are sorted into levels that each touch only the next and the last one, which makes
  /// the matrix block tridiagonal.
  struct Level {
    std::size_t size = 0;
    Matrix<Complex> factors, from_last, from_next; ///< `from_next` has the inverse in it.
    std::vector<int> pivots;
  };
  std::vector<Level> levels;
  std::vector<std::pair<std::size_t, std::size_t>> places; ///< Each face's level, and first row.
};

} // namespace steklov::internal
