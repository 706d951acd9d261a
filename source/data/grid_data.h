#pragma once

// This folder reads values on a regular grid, interpolates them, and averages them onto a leaf's
// nodes. Its entry point is GridData, which lies behind the public DataGrid.

#include "base/tensor_product.h"
#include "support/text.h"

namespace steklov::internal {

/// Values on a regular grid, with the last index running fastest. In 2D the third size is 1.
struct GridValues {
  std::vector<double> values;
  Extents shape{};
  std::vector<std::string> warnings = {}; ///< What had to be guessed about its file.
};

/// Reads a grid's file, and tells the format from the content. If `shape` is zero, the file must
/// give the shape.
GridValues read_grid(const Path &path, unsigned dim, const Extents &shape);

/// The values of a grid, placed in space. They are interpolated by Hermite cubics whose slopes are
/// differences of fourth order. That is as accurate as a spline, but a jump in the data disturbs
/// only three points on each side. Positive data stay positive even next to a jump.
class GridData {
public:
  /// `name` is for messages.
  GridData(std::string name, unsigned dim, GridValues given, const Vec3 &first, const Vec3 &last);

  /// A point outside the grid gets the value at the nearest edge if `extends` is set, and is
  /// otherwise an error.
  double value(const Vec3 &x, bool extends) const;

  /// Adds to each sums[i] the derivative of value(x) with respect to value i, times `weight`.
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

  double floor = 0; ///< If positive, the level under which an undershoot is flattened.
};

} // namespace steklov::internal
