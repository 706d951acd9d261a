#pragma once

#include "base/tensor_product.h"

namespace steklov::internal {

/// A cube in a leaf's own coordinates, with a Gauss rule.
struct GaussBox {
  Vec3 centre;
  double half;
  unsigned n_points; ///< Along each axis.
};

} // namespace steklov::internal
