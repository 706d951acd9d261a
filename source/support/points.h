#pragma once

// Conversions between deal.II's points and the plain ones of the code that does not see deal.II.

#include "support/numbers.h"

#include <deal.II/base/point.h>

namespace steklov::internal {

template <int dim>
Vec3 to_vec3(const dealii::Tensor<1, dim> &x) {
  Vec3 result{};
  for (unsigned a = 0; a < dim; ++a)
    result[a] = x[a];
  return result;
}

template <int dim>
dealii::Point<dim> to_point(const Vec3 &x) {
  dealii::Point<dim> result;
  for (unsigned a = 0; a < dim; ++a)
    result[a] = x[a];
  return result;
}

} // namespace steklov::internal
