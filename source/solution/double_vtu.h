#pragma once

#include "solution/output_source.h"

namespace steklov::internal {

/// Writes a VTU piece in double precision, which DataOut cannot: its patches hold floats. `tiles`
/// are by their intervals per direction, and `names` are XML already.
template <int dim, typename Number>
void write_double_vtu(const std::vector<Solution<dim, Number>> &solutions,
                      const std::vector<std::string> &names,
                      const std::map<unsigned, std::vector<Tile>> &tiles, bool high_order,
                      std::ostream &out);

} // namespace steklov::internal
