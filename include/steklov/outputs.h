#pragma once

#include <steklov/field.h>

namespace steklov {

/** The numbers that are wanted of a solution. Measurements has them, each with its error. */
template <int dim, typename Number = double>
struct Outputs {
  /** The points at which u is wanted. */
  std::vector<dealii::Point<dim>> probes = {};

  /** For each flux, the ids of the faces that it passes; see Solution::boundary_flux(). */
  std::vector<std::vector<dealii::types::boundary_id>> fluxes = {};

  /** For each integral of u times a weight, that weight. It may be narrow, or jump within cells. */
  std::vector<Field<dim, Number>> integrals = {};

  /** The directions in which the far field is wanted; see Solution::far_field(). */
  std::vector<dealii::Tensor<1, dim>> far_field = {};

  /** The far field's k. */
  double wavenumber = 0;

  /** For each mean of u, the ids of its faces: boundaries, or Settings::inner_faces. */
  std::vector<std::vector<dealii::types::boundary_id>> means = {};

  /** Whether the measurements are for interpolate_sweep(), which needs more of a solution. */
  bool for_sweep = false;
};

} // namespace steklov
