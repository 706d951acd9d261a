#pragma once

#include "geometry/simplex_shape.h"

namespace steklov::internal {

/**
 * Bends the edges, and then the faces, of simplices onto given points. Both are called parts, and
 * are named by their corners, as bits.
 *
 * A part's shift is the product of its corners' weights, times a polynomial in those weights. So it
 * vanishes on the other edges and faces, and neighbours stay watertight. Unlike a transfinite
 * blend, it is as smooth in the whole simplex as on the part, which keeps the convergence spectral.
 */
class SimplexBender {
public:
  /// The one that makes shapes of this degree. It is built once and kept.
  static const SimplexBender &get(unsigned dim, unsigned degree);

  /// The degree of shapes that are good enough for leaves with these nodes and their estimate.
  static unsigned degree_for(unsigned dim, unsigned nodes);

  /// All edges, and in 3D then all faces.
  static std::vector<unsigned> parts(unsigned dim);

  /// A simplex while it is being bent.
  struct Cell {
    SimplexCorners corners;
    Matrix<double> offsets = {}; ///< As in SimplexShape.
  };

  /// The points of a part that bend() places, as weights of the simplex's corners. Those of an edge
  /// lie at the nodes of `along_edge`, and run from its lower corner to the higher one.
  const std::vector<simplex::Weights> &weights(const unsigned part) const {
    return fits[part].weights;
  }

  /// Where those points lie now.
  std::vector<Vec3> points(const Cell &cell, unsigned part) const;

  /// Moves those points to the `targets`, and returns the largest distance that is left.
  double bend(Cell &cell, unsigned part, const std::vector<Vec3> &targets) const;

  /// The share of a cell's width that this degree may leave of a smooth surface.
  double usual_miss() const { return std::max(std::pow(3., -double(degree)), 1e-11); }

  const unsigned dim, degree;
  const Basis &along_edge;

private:
  SimplexBender(unsigned dim, unsigned degree);

  struct Fit {
    std::vector<simplex::Weights> weights;
    Matrix<double> values;     ///< The simplex's modes at the points, a row for each point.
    Matrix<double> to_shifts;  ///< From the points' shifts to the best polynomial's coefficients.
    Matrix<double> at_points;  ///< From those coefficients to the shifts that they give.
    Matrix<double> to_offsets; ///< From those coefficients to the simplex's modes.
  };
  std::array<Fit, 16> fits;
};

} // namespace steklov::internal
