#pragma once

#include <steklov/problem.h>

namespace steklov {

/**
 * A perfectly matched layer around a box, for waves that go as exp(-i omega t). The mesh must hold
 * the layer, with cell faces on the box's sides, and the sources must lie within the box.
 */
template <int dim>
struct MatchedLayer {
  dealii::Point<dim> lower;  ///< The lowest corner of the box that the layer surrounds.
  dealii::Point<dim> upper;  ///< Its highest corner.
  double thickness = 0;      ///< From the box to the end of the mesh.
  double wavenumber = 0;     ///< k in the layer.
  double reflection = 1e-10; ///< What returns of a wave that enters head-on.

  /** `op` within the box, and `op` in complex-stretched coordinates around it. */
  Operator<dim, std::complex<double>> apply(const Operator<dim, std::complex<double>> &op) const;
};

/**
 * A perfectly matched layer around a disc or a ball. The mesh needs cell faces all along its
 * surface.
 */
template <int dim>
struct RadialLayer {
  dealii::Point<dim> centre; ///< The centre of the ball that the layer surrounds.
  double radius = 0;         ///< The radius of that ball.
  double thickness = 0;      ///< From the ball to the end of the mesh.
  double wavenumber = 0;     ///< k in the layer.
  double reflection = 1e-10; ///< What returns of a wave that enters head-on.

  /** `op` within the ball, and `op` with a complex radius around it. */
  Operator<dim, std::complex<double>> apply(const Operator<dim, std::complex<double>> &op) const;
};

} // namespace steklov
