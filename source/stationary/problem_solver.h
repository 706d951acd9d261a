// This folder solves a discrete problem for the user's loads, and gives solutions. Start at
// ProblemSolver below. Time stepping, eigenmodes, adjoints and the estimate all build on it.

#pragma once

#include "problem/setup.h"
#include "solution/probes.h"
#include "solver/conditioning.h"
#include "sources/load_plan.h"

#include <steklov/statistics.h>

namespace steklov::internal {

/// A discrete problem together with a LinearSolver for it. Copies share the problem and the solver.
/// All calls are collective.
template <typename Number>
class ProblemSolver {
public:
  using Loads = std::vector<LoadData<Number>>;

  struct Solved {
    SolutionPointer<Number> data;
    Imbalance imbalance; ///< Zero unless the problem has a free constant.
    std::shared_ptr<const LoadPlan>
        plan; ///< Null unless the load has a point source, patch or wave.
  };

  /// Discretizes the equation, builds its solver, and checks that it is well posed.
  ProblemSolver(const Setup &setup, const Equation<Number> &equation);

  /// For the estimate's own solves, which give no warnings. `solver` must have been built for
  /// `problem->system`. Its ports keep only their Robin terms, so with ports it only serves
  /// improve().
  ProblemSolver(std::shared_ptr<const DiscreteProblem<Number>> problem,
                SolverPointer<Number> solver);

  const LeafMesh &mesh() const { return *problem->mesh; }

  /// A solution on these leaves whose values are yet to be filled in. It needs no other rank.
  SolutionPointer<Number> new_solution() const {
    return std::make_shared<SolutionData<Number>>(SolutionData<Number>{
        problem->mesh, LeafVectors<Number>(mesh().size()), problem->operators, {}});
  }

  /// Loads for the `transposed` equations must have no boundary data.
  std::vector<Solved> solve(const Loads &loads, bool transposed = false) const;

  /// Solves for loads that are already sampled at the nodes. Their `take` is ignored.
  std::vector<Solved> solve(const NodalLoads<Number> &loads) const { return solve(loads, Batch()); }

  /// Solves for `count` loads, which `n_more` will follow. Unless `wanted` is empty, the leaves
  /// that it does not mark may get no values.
  std::vector<Solved> solve(const LoadData<Number> *loads, std::size_t count, std::size_t n_more,
                            const std::vector<char> &wanted) const;

  /// Starts from the load's solution on the same leaves with fewer nodes, and iterates until the
  /// residual has fallen by the factor `reduction`. The exchange leaves the result empty in a
  /// matched layer. Ports take their data from `start`, and close_ports() corrects for that.
  Solved improve(const Solved &start, const LoadData<Number> &load, double reduction) const;

  /// Adds to `better`, which improve() has made of `start`, the response of this solver's ports to
  /// the change between the two.
  void close_ports(const SolutionData<Number> &start, SolutionData<Number> &better) const;

  /// Warns of the first reading in each state that is not sound.
  void warn_of(const Reading<Number> &reading) const {
    if (!reading.doubt.empty())
      warnings->add(reading.doubt +
                        (reading.state == PointState::at_source ? " It is given as 0." : ""),
                    concat("a reading in the state ", int(reading.state)));
  }

  std::shared_ptr<const DiscreteProblem<Number>> problem;
  SolverPointer<Number> linear;
  std::shared_ptr<Warnings> warnings;
  BuildOptions options; ///< The build's options, without its progress function.
  Conditioning conditioning;
  Statistics statistics;

private:
  /// The point sources and incident waves of loads that are solved together.
  struct Batch {
    std::vector<std::shared_ptr<const LoadPlan>> plans; ///< One for each load, or none at all.
    std::vector<LeafShares<Number>> shares;             ///< One for each plan.
    std::vector<char> wanted; ///< If not empty, only the marked leaves get values.
    std::vector<char> loaded; ///< Marks the leaves on which any load has data.

    // With ports, these are each load's entering waves and its Ports::data().
    std::vector<std::vector<Complex>> entering, port_data;

    const LeafShare<Number> *share(std::size_t load, std::size_t leaf) const;
  };

  /// Samples `count` loads, and adds to `batch` the plans that it lacks. The loads and `batch` must
  /// outlive the result.
  NodalLoads<Number> to_nodal(const LoadData<Number> *loads, std::size_t count, Batch &batch,
                              bool transposed = false) const;

  std::vector<Solved> solve(const NodalLoads<Number> &loads, const Batch &batch) const;
  void add_plan(const LoadPlan &plan, const LeafShares<Number> &shares,
                SolutionData<Number> &solution) const;
};

} // namespace steklov::internal
