#pragma once

#include "output/grid_values.h"

namespace steklov::internal {

/// As Solution::write_grid(). A .vti file gets real fields with these `names`: one for a real
/// solution, and three for a complex one. Collective.
template <typename Number>
std::size_t write_grid_file(const SolutionData<Number> &solution, const std::string &path,
                            const Lattice &lattice, const std::vector<std::string> &names,
                            bool double_precision);

} // namespace steklov::internal
