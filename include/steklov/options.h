#pragma once

namespace steklov {

/** Where a leaf's p-2 inner nodes lie in each direction. The two end nodes are always there. */
enum class NodeFamily {
  chebyshev, ///< Chebyshev extrema: the safe choice when convection dominates.
  legendre   ///< Gauss points: more accurate, and symmetric on boxes.
};

/** Where the leaves are condensed and solved. */
enum class Device {
  automatic, ///< A GPU if one is usable, otherwise the CPU.
  cpu,       ///< The CPU's cores.
  cuda       ///< A GPU; an error if there is none.
};

/** The fewest nodes a leaf may have per direction. */
inline constexpr unsigned int min_nodes = 4;

/** The most nodes a leaf may have per direction. */
inline constexpr unsigned int max_nodes = 64;

} // namespace steklov
