#include "support/binary.h"

#include <cstdint>
#include <cstring>

namespace steklov::internal {

std::vector<double> decode_numbers(const std::string_view bytes, const BinaryType &type) {
  const std::size_t size = type.size;
  std::vector<double> values(bytes.size() / size);
  for (std::size_t k = 0; k < values.size(); ++k) {
    std::uint64_t bits = 0;
    for (std::size_t i = 0; i < size; ++i)
      bits = bits << 8 | std::uint8_t(bytes[k * size + (type.is_big_endian ? i : size - 1 - i)]);
    if (float single = 0; type.kind == 'f' && size == 4) {
      const auto half = std::uint32_t(bits);
      std::memcpy(&single, &half, sizeof half);
      values[k] = single;
    } else if (type.kind == 'f')
      std::memcpy(&values[k], &bits, sizeof bits);
    else if (const std::uint64_t sign = std::uint64_t(1) << (8 * size - 1); type.kind == 'i')
      values[k] = double(std::int64_t((bits ^ sign) - sign));
    else
      values[k] = double(bits);
  }
  return values;
}

} // namespace steklov::internal
