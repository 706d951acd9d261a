#pragma once

// How the library talks to the program steklov-import, over a socket. Each message is a Header and
// then its bytes.

#include "support/numbers.h"

#include <cstdint>

namespace steklov::internal::protocol {

inline constexpr int socket_number = 3; ///< The file descriptor of the socket in that program.

enum Kind : std::int32_t {
  list,     ///< Asks for the mesh in Gmsh's format 2.2. Its bytes are Spots, if any.
  project,  ///< Asks for the nearest points on the guide `number`.
  describe, ///< Asks for a std::optional<Revolution> for each guide.
  answer,
  failure ///< Its bytes tell the cause.
};

/// A place that needs smaller cells.
struct Spot {
  Vec3 centre;
  double size;
};

struct Header {
  Kind kind;
  std::int32_t number;
  std::uint64_t size;
};

} // namespace steklov::internal::protocol
