#pragma once

#include "support/text.h"

namespace steklov::internal {

/// The axis that a column's name stands for: 0, 1 or 2 for x, y or z, as in "y (m)", "pos_y",
/// "SrcY" or "northing"; and 3 for a depth or a height.
std::optional<unsigned> axis_named(const std::string &name);

/// The words of a column's name, in lower case.
std::vector<std::string> words_of(const std::string &name);

} // namespace steklov::internal
