#pragma once

#include "command/input/value.h"

#include <functional>

namespace steklov::command {

/// A DataGrid of either dimension, so that formulas need not know deal.II.
struct Grid {
  std::string name;
  unsigned dim;
  Vec3 spacing; ///< Positive along each of the `dim` axes.

  /// Outside the grid this throws, unless the point is in a matched layer.
  std::function<double(const Vec3 &x, bool is_in_layer)> value;

  std::vector<std::string> warnings; ///< Of how its file was read.
  std::string signature = {};        ///< That of its entry in Data/Grids.
};

/// Reads `file` for an entry of Data/Grids, whose `parts` are the name, the file, the two corners
/// and perhaps the shape.
Grid load_grid(const std::vector<Value> &parts, const Path &file, unsigned dim);

} // namespace steklov::command
