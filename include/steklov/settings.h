#pragma once

#include <steklov/options.h>

#include <deal.II/base/point.h>
#include <deal.II/grid/tria.h>

#include <functional>
#include <map>
#include <optional>
#include <string>

DEAL_II_NAMESPACE_OPEN
template <int dim, int spacedim>
class Mapping;
DEAL_II_NAMESPACE_CLOSE

namespace steklov {

namespace internal {
struct Tuning;
}

/** How a problem is discretized, and what the solver may use. */
template <int dim>
struct Settings {
  /** Lets `{16}` or `{16, NodeFamily::legendre}` stand for the settings. */
  Settings(const unsigned int nodes = 10, const NodeFamily family = NodeFamily::automatic)
      : nodes(nodes), family(family) {}

  /** p: the nodes per direction in a cell, ends included, from min_nodes to max_nodes. */
  unsigned int nodes;

  /** Where the inner nodes lie. */
  NodeFamily family;

  /** If set, p of each locally owned cell, in place of `nodes`. */
  std::function<unsigned int(const typename dealii::Triangulation<dim>::active_cell_iterator &)>
      nodes_of_cell;

  /** If set, it shapes the cells, in place of the triangulation's manifolds. */
  const dealii::Mapping<dim, dim> *mapping = nullptr;

  /** If set, a smooth map from the mesh to the physical domain. Fields see the mapped points. */
  std::function<dealii::Point<dim>(const dealii::Point<dim> &)> map;

  /** Where the leaves are worked on. */
  Device device = Device::automatic;

  /**
   * The GB that a solver may use on each rank; 0 for what is free. Leaf factors that do not fit
   * are recomputed in each solve, and a problem that cannot fit is refused with TooLarge.
   */
  double memory_gb = 0;

  /** If set, rank 0 calls it with the running stage, and the share of that stage that is done. */
  std::function<void(const std::string &stage, double done)> progress;

  /** If set, rank 0 calls it with each warning, in place of writing to `std::cerr`. */
  std::function<void(const std::string &message)> warning;

  /** How the discrete equations are solved. */
  Method method = Method::automatic;

  /**
   * Which solutions get an estimate of their error. An estimate of 1% or more also gives a warning.
   */
  Estimate estimate = Estimate::automatic;

  /**
   * Faces between cells that are to be boundaries for both, as an electrode or a screen is: their
   * boundary ids, by `cell->face_index(f)` of a cell on any level. MeshFile lists those of a file.
   */
  std::map<unsigned int, dealii::types::boundary_id> inner_boundaries;

  /** About how many loads will be solved. It helps the automatic method to choose well at once. */
  std::size_t expected_loads = 1;

  /**
   * The relative error at which the exchange may stop. With 0, it stops well under the error of the
   * discretization. Time steps and eigenmodes always iterate to rounding level.
   */
  double tolerance = 0;

  /** If set, the solver keeps it, and rank 0 calls it every few steps of the exchange. */
  std::function<void(const IterationProgress &)> iteration_progress;

  /**
   * Faces between cells that get an id but stay inner ones, for a SurfaceSource, a flux or a mean.
   * They are given as `inner_boundaries` are. Their normal points out of a closed surface, and
   * otherwise up the axis that the surface faces most.
   */
  std::map<unsigned int, dealii::types::boundary_id> inner_faces;

  /**
   * If set, a 2D mesh stands for the body of revolution about the x axis (0) or the y axis (1), and
   * the other coordinate is the radius. Sources, integrals, fluxes and far fields are then the
   * body's. Faces on the axis need no condition, and ignore any.
   */
  std::optional<unsigned int> axis;

  /** @cond */
  const internal::Tuning *tuning = nullptr; // For Steklov's own tests and benchmarks.
  /** @endcond */
};

} // namespace steklov
