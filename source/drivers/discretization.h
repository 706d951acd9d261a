#pragma once

#include "interface/factorization.h"
#include "leaf/backend.h"
#include "solution/solution_data.h"

#include <steklov/solver.h>

#include <atomic>

namespace steklov::internal {

template <typename Number>
class SystemSolver;

/// What a Solver holds. It samples the user's fields on the leaves, and leaves the algebra to
/// SystemSolver.
template <int dim, typename Number>
class Discretization {
public:
  /// `n_loads` is the least number of loads that will come.
  Discretization(const dealii::Triangulation<dim> &triangulation, const Operator<dim, Number> &op,
                 const Settings<dim> &settings, double n_loads = 1);
  ~Discretization();

  /// Sources are sampled on each leaf's inner nodes, and boundary data on its faces' nodes. With a
  /// `time`, the fields are set to it first.
  std::vector<std::shared_ptr<SolutionData<dim, Number>>>
  solve(const std::vector<Load<dim, Number>> &loads, std::optional<double> time = {}) const;

  /// Gives the user a warning after the build, but only the first. Collective.
  void warn_once(const std::string &message) const;

  /// Of the direct solver, at the full order or the coarse one: this rank's, so far.
  LeafWork leaf_work() const;
  FactorReport factor_report() const;

  std::shared_ptr<const LeafMesh<dim>> mesh;

  /// Each leaf's; congruent leaves point to the same one.
  std::shared_ptr<const std::vector<LeafPointer<Number>>> operators;

  Statistics statistics;
  std::vector<std::string> warnings;

private:
  void note(const std::string &warning);
  void record_build(double seconds);
  void check_build(const Operator<dim, Number> &op, double least_diffusion);

  void sample_load(const Load<dim, Number> &load, double time, std::size_t leaf, Number *source,
                   Number *boundary) const;
  std::vector<Number> complete(std::size_t leaf, const Number *inner, const Number *boundary) const;

  std::set<dealii::types::boundary_id> flux_ids; ///< The Neumann and Robin boundaries.
  std::unique_ptr<SystemSolver<Number>> solver;
  Settings<dim> reporting; ///< Holds only the user's handler of warnings.
  mutable std::atomic<bool> has_warned{false};
};

} // namespace steklov::internal
