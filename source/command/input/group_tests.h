#pragma once

#include "command/input/value.h"

namespace steklov::command {

/// A formula in which each test such as `material == steel` or `id != "left side"` has become one
/// of the triangulation's ids, which are in the variable's twin, `_material` or `_id`. Numbers
/// that are no known group stay as they are, and are added to `unknown`.
std::string expand_group_tests(const Value &formula, const std::string &variable,
                               const Groups &groups, std::vector<std::string> &unknown);

} // namespace steklov::command
