#pragma once

#include "drivers/nodal_load.h"

#include <steklov/time_stepper.h>

namespace steklov::internal {

/// One scheme with one step on one discretization, at one time. A copy goes on by itself. Vectors
/// hold the inner nodes: the faces' values follow from them. All calls are collective.
template <int dim, typename Number>
class Stepper {
public:
  using Data = SolutionData<dim, Number>;

  /// Gives the load to sample at a time.
  using Loads = std::function<Load<dim, Number>(double)>;

  Stepper(const dealii::Triangulation<dim> &triangulation, const Operator<dim, Number> &op,
          const Field<dim, Number> &initial_value, double step, TimeScheme scheme,
          const Settings<dim> &settings, double start_time);

  /// On the richer twin of `plain`'s leaves, with half its step.
  Stepper(const Stepper &plain, const Operator<dim, Number> &op,
          const Field<dim, Number> &initial_value, const Settings<dim> &settings);

  void advance(const Loads &loads);

  double time(const double steps_ahead = 0) const {
    return start_time + (double(n_steps) + steps_ahead) * step;
  }
  const Discretization<dim, Number> &discrete() const { return *solver; }

  std::shared_ptr<Data> solution;
  std::size_t n_steps = 0;
  std::string doubt; ///< Of a step that is plainly too long.

private:
  using Vectors = LeafVectors<Number>;
  using Nodal = NodalLoad<dim, Number>;

  void start(const Operator<dim, Number> &op, const Field<dim, Number> &initial_value);

  const LeafMesh<dim> &mesh() const { return *solver->mesh; }
  Vectors inner_of(const Data &data) const;
  Nodal sample(const Loads &loads, double steps_ahead);
  double distance(const Data &first, const Data &second) const;
  std::shared_ptr<Data> sdirk_step(const Loads &loads);
  std::shared_ptr<Data> crank_nicolson_step(const Loads &loads);

  TimeScheme scheme;
  double start_time, step, shift;
  bool has_flux = false; ///< In the running step. No bound on the growth allows for one.
  std::shared_ptr<const Discretization<dim, Number>> solver;
  std::optional<GrowthMonitor> monitor;
  std::shared_ptr<const Vectors> applied; ///< (shift + L) u, for Crank-Nicolson.
};

} // namespace steklov::internal
