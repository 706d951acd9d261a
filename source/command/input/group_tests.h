#pragma once

#include "command/input/value.h"

namespace steklov::command {

/// Rewrites each test of a group, such as `material == steel` or `id != "left side"`, as tests of
/// `_material` or `_id`, which hold the triangulation's ids. `variable` is "material" or "id". A
/// comparison with a number that is no known group stays, and the number is added to `unknown`.
std::string expand_group_tests(const Value &formula, const std::string &variable,
                               const MeshFile &groups, std::vector<std::string> &unknown);

} // namespace steklov::command
