#pragma once

#include <string_view>
#include <vector>

namespace steklov::internal {

/// How a binary file stores a number.
struct BinaryType {
  char kind = 'f';      ///< As in NumPy: 'f' for a float, 'i' for signed and 'u' for unsigned.
  std::size_t size = 4; ///< In bytes: 4 or 8 for a float, and 1 to 8 for an integer.
  bool is_big_endian = false;
};

/// The numbers that `bytes` hold. An incomplete one at the end is left out.
std::vector<double> decode_numbers(std::string_view bytes, const BinaryType &type);

} // namespace steklov::internal
