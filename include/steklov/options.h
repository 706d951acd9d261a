#pragma once

#include <optional>
#include <string>

namespace steklov {

/** Where a leaf's p-2 inner nodes lie in each direction. The two end nodes are always there. */
enum class NodeFamily {
  chebyshev, ///< Chebyshev extrema, as in the paper: the safe choice when convection dominates.
  legendre,  ///< Gauss points, in a symmetric form: more accurate, and faster.
  automatic  ///< `legendre`, unless convection dominates in some cell.
};

/**
 * How the discrete equations are solved. The methods that factor solve them to rounding level, and
 * the exchange as far as Settings::tolerance says.
 */
enum class Method {
  automatic, ///< The cheapest of those below. It turns direct once enough loads have come.
  direct,    ///< Factors at the full order. Solves are then the fastest, and bitwise repeatable.
  two_grid,  ///< Factors at a lower order, and iterates. It needs the `legendre` family.
  exchange   ///< For open waves: passes them from cell to cell, and factors nothing. It needs
             ///< `legendre` too.
};

/** Which solutions get an estimate of their error, from a solve with two more nodes. */
enum class Estimate {
  automatic, ///< All but time steps. Many loads that are solved in one call share that solve.
  always,    ///< All, each by itself. That makes many loads, and time steps, several times slower.
  never      ///< None, so nothing warns of an inaccurate solution.
};

/** Both schemes need one factorization, and one solve a stage. */
enum class TimeScheme {
  crank_nicolson, ///< Second order, one stage.
  sdirk4          ///< Fourth order and L-stable, five stages.
};

/** How a solution was found, and how good it is. */
struct SolveReport {
  Method method = Method::direct; ///< Never `automatic`.
  unsigned int iterations = 0;    ///< An iteration's steps. Loads solved together report the most.
  unsigned int coarse_nodes = 0;  ///< The two-grid method's coarse p.

  /**
   * The L2 error outside any matched layer, over the L2 norm of the solution less its mean. It is
   * set if Settings::estimate has called for an estimate.
   */
  std::optional<double> estimated_error = {};

  double estimate_seconds = 0; ///< The time that the estimate took in this solve or time step.

  /**
   * The cells next to a point source whose field could not be subtracted. They hold a digit or two
   * at best, and `estimated_error` leaves them out.
   */
  unsigned int n_rough_cells = 0;

  /** The warning that the estimate has for this solution, if any. */
  std::string warning = {};

  /** The relative error that the exchange has left, by its own estimate. Otherwise it is zero. */
  double iteration_error = 0;
};

/** How far the exchange has come with one load. */
struct IterationProgress {
  unsigned int steps = 0;  ///< The steps so far.
  double residual = 1;     ///< Scaled so that it is about the relative error.
  double seconds_left = 0; ///< At the recent rate. Infinite while the residual does not fall.
};

/** Where the leaves are condensed and solved. */
enum class Device {
  automatic, ///< A GPU if one is usable, otherwise the CPU.
  cpu,       ///< The CPU's cores.
  cuda       ///< A GPU; an error if there is none.
};

namespace internal {
/// What an averaged field gives where its data are finer than the nodes.
enum class Mean { plain, harmonic, none };
} // namespace internal

/** The fewest nodes a leaf may have per direction. */
inline constexpr unsigned int min_nodes = 4;

/** The most nodes a leaf may have per direction. */
inline constexpr unsigned int max_nodes = 64;

/** The most nodes for a triangle (`dim` = 2) or a tetrahedron that is kept whole. */
constexpr unsigned int max_simplex_nodes(const unsigned int dim) {
  return dim == 2 ? 20 : 15;
}

/** What becomes of the triangles or tetrahedra of a mesh that is read or converted. */
enum class Simplices {
  cut,      ///< Each is cut into quadrilaterals or hexahedra, which can be refined locally.
  whole,    ///< Each is one cell, which is several times faster. The mesh must have no other cells.
  automatic ///< `whole` where the mesh, the triangulation and the nodes allow that.
};

/**
 * A lower bound on the bytes that a solver needs, on all ranks together, for a mesh of this many
 * cells with this many nodes a direction. Use it to refuse a mesh before you make it.
 */
double least_memory(unsigned int dim, double n_cells, unsigned int nodes,
                    Method method = Method::automatic, NodeFamily family = NodeFamily::automatic);

} // namespace steklov
