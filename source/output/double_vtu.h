#pragma once

#include "output/output.h"

namespace steklov::internal {

/// The part of a leaf that one patch of a DataOut shows.
struct Tile {
  std::size_t leaf;
  TensorGrid grid;
};

/// Writes a VTU piece in double precision, which DataOut cannot: its patches hold floats. The keys
/// of `tiles` are their intervals per direction. `names` are those of the real fields, as XML.

void write_double_vtu(const std::vector<OutputField> &solutions,
                      const std::vector<std::string> &names,
                      const std::map<unsigned, std::vector<Tile>> &tiles, bool high_order,
                      std::ostream &out);

} // namespace steklov::internal
