#pragma once

#include "command/input/parameters.h"

namespace steklov::command {

/// A key's points, as it lists them or as the CSV file that it names does.
struct PointList {
  PointList() = default;

  /// With `has_amplitudes`, a file's amplitudes are read too, unless the keys give them.
  PointList(const Parameters &parameters, const std::string &key, unsigned dim,
            bool has_amplitudes = false);

  bool empty() const { return points->empty(); }

  Value source;
  std::shared_ptr<const std::vector<Vec3>> points = std::make_shared<std::vector<Vec3>>();
  std::vector<Complex> amplitudes; ///< One for each point, if they were asked for.
  std::vector<std::string> doubts; ///< Warnings of how the file was read.
};

} // namespace steklov::command
