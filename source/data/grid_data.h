#pragma once

#include "base/tensor_product.h"
#include "support/text.h"

namespace steklov::internal {

/// Values on a regular grid, with the last index running fastest. In 2D the third size is 1.
struct GridValues {
  std::vector<double> values;
  Extents shape{};
};

/// Tells the format from the content. A `shape` of zeros is taken from the file.
GridValues read_grid(const Path &path, unsigned dim, const Extents &shape);

/// A grid in space. Between its points it is cubic, with slopes of fourth order: that is as
/// accurate as a spline, but a jump disturbs only three points on each side. Positive
/// data stay positive even there.
class GridData {
public:
  /// `name` is for messages.
  GridData(std::string name, unsigned dim, GridValues given, const Vec3 &first, const Vec3 &last);

  /// Beyond the grid it is as at the nearest edge if it `extends`, and otherwise an error.
  double value(const Vec3 &x, bool extends) const;

  /// The transpose of that: adds `weight` to the sums of the values that it reads.
  void spread(const Vec3 &x, Complex weight, std::vector<Complex> &sums) const;

  const std::string name;
  const unsigned dim;
  const GridValues grid;
  Vec3 first, spacing{}; ///< A spacing may be negative.

private:
  struct Stencil {
    std::size_t start = 0, size = 1;
    std::array<double, 6> weights{1};
  };

  double interpolate(const Vec3 &x) const;
  Stencil stencil(unsigned axis, double x) const;

  template <typename Visit>
  void for_values(const Vec3 &x, const Visit &visit) const;

  double floor = 0; ///< If positive, the level under which an undershoot is flattened.
};

} // namespace steklov::internal
