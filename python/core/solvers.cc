#include "solution.h"

#include <steklov/adaptivity.h>
#include <steklov/eigenmodes.h>
#include <steklov/gradient.h>
#include <steklov/time_stepper.h>

namespace steklov::python {
namespace {

template <int dim, typename Number>
class SolverOf : public AnySolver {
public:
  explicit SolverOf(Statement<dim, Number> given)
      : problem(std::move(given)),
        solver(*problem.mesh->triangulation, problem.op, problem.settings) {
    describe();
  }

  void reinit(const ProblemArguments &given) override {
    problem = {problem.mesh, given};
    solver.reinit(problem.op);
    describe();
  }

  Solutions solve(const Loads &loads) const override {
    post_progress("solve", 0);
    Solutions all;
    for (const Solution<dim, Number> &u : solver.solve(problem.loads(loads)))
      all.push_back(std::make_shared<SolutionOf<dim, Number>>(u, problem.mesh));
    return all;
  }

  Measured record(const Loads &loads, const OutputArguments &outputs) const override {
    post_progress("solve", 0);
    Measured all{{}, is_complex<Number>};
    solver.record(problem.loads(loads), problem.outputs(*problem.mesh, outputs, false),
                  [&](const std::size_t k, const Measurements<Number> &measured) {
                    post_progress("solve", double(k + 1) / double(loads.size()));
                    all.loads.push_back(as_complex(measured));
                  });
    return all;
  }

  Solutions solve_transposed(const LoadArguments &given) const override {
    const Load<dim, Number> load = problem.load(given, false);
    return {std::make_shared<SolutionOf<dim, Number>>(
        solver.solve_transposed(load.source, load.points), problem.mesh)};
  }

  GridGradient gradient(const Loads &given, const OutputArguments &outputs,
                        const std::vector<Complex> &data, const std::string &field,
                        const GridArguments &grid, const FieldArguments &factor) const override {
    constexpr std::size_t at_once = 32; // Only so many solutions are held.
    const auto loads = problem.loads(given);
    const auto wanted = problem.outputs(*problem.mesh, outputs, false);
    const DataGrid<dim> points = to_data_grid<dim>(grid, grid.real);
    const auto share = FieldMaker<dim, Number>(*problem.mesh, false).scalar(factor);
    GridGradient sum{0, std::vector<Complex>(grid.real.size())};
    auto datum = data.begin();
    for (std::size_t k = 0; k < loads.size(); k += at_once) {
      post_progress("gradient", double(k) / double(loads.size()));
      const auto solutions =
          solver.solve({loads.begin() + k, loads.begin() + std::min(k + at_once, loads.size())});
      std::vector measured(solutions.size(), std::vector<Number>(wanted.probes.size()));
      for (std::vector<Number> &trace : measured)
        for (Number &value : trace)
          value = from_complex<Number>(*datum++);
      const Gradient<dim, Number> part =
          data.empty() ? gradient_of_integral(solver, solutions.at(0), wanted.integrals.at(0))
                       : gradient_of_misfit(solver, solutions, wanted.probes, measured);
      sum.first += part.value;
      auto next = sum.second.begin();
      for (const Number slope : (field == "reaction"    ? part.reaction
                                 : field == "diffusion" ? part.diffusion
                                                        : part.source)
                                    .times(share)
                                    .on(points))
        *next++ += slope;
    }
    return sum;
  }

private:
  void describe() {
    port_modes = solver.port_modes();
    statistics = solver.statistics();
  }

  Statement<dim, Number> problem;
  Solver<dim, Number> solver;
};

template <int dim, typename Number>
class StepperOf : public AnyStepper {
public:
  StepperOf(Statement<dim, Number> given, TimeStepper<dim, Number> state,
            std::shared_ptr<Names> warnings)
      : problem(std::move(given)), stepper(std::move(state)), held(std::move(warnings)) {
    solution =
        std::make_shared<SolutionOf<dim, Number>>(stepper.solution(), problem.mesh, stepper.time());
    std::for_each(held->begin(), held->end(), post_warning);
    held->clear();
  }

  std::shared_ptr<AnyStepper> advanced(const LoadArguments &given,
                                       const unsigned n) const override {
    const Load<dim, Number> load = problem.load(given, true);
    TimeStepper<dim, Number> copy = stepper;
    held->clear();
    for (unsigned k = 0; k < n; ++k) {
      stop_if_asked();
      post_progress("time steps", double(k) / n);
      copy.advance(load);
      // The error from a rough initial value may decay, so only the last state's warning counts.
      held->erase(std::remove(held->begin(), held->end(), copy.solution().report().warning),
                  held->end());
    }
    if (const std::string last = copy.solution().report().warning; !last.empty())
      held->push_back(last);
    return std::make_shared<StepperOf>(problem, copy, held);
  }

private:
  Statement<dim, Number> problem;
  TimeStepper<dim, Number> stepper;
  std::shared_ptr<Names> held; ///< The stepper's warnings that are not passed on yet.
};

template <int dim, typename Number>
class ProblemOf : public AnyProblem {
public:
  ProblemOf(const std::shared_ptr<AnyMesh> &mesh, const ProblemArguments &given)
      : problem(std::static_pointer_cast<MeshOf<dim>>(mesh), given),
        cells(*problem.mesh->triangulation), make(*problem.mesh, false) {}

  std::shared_ptr<AnySolver> solver() const override {
    return std::make_shared<SolverOf<dim, Number>>(problem);
  }

  Prediction predict() const override {
    return steklov::predict(cells, problem.op, problem.settings);
  }

  FoundModes eigenmodes(const unsigned count, const Complex near,
                        const FieldArguments &weight) const override {
    make.require_complex("near", near.imag() != 0);
    const Eigenproblem<dim, Number> wanted{count, from_complex<Number>(near), make.scalar(weight)};
    FoundModes found;
    for (const auto &mode : find_eigenmodes(cells, problem.op, wanted, problem.settings).modes) {
      found.values.emplace_back(mode.value);
      found.errors.push_back(mode.estimated_error);
      found.modes.push_back(wrap(mode.mode));
    }
    return found;
  }

  std::shared_ptr<AnyStepper> stepper(const FieldArguments &initial, const double step,
                                      const TimeScheme scheme, const double start) const override {
    const auto held = std::make_shared<Names>();
    Settings<dim> settings = problem.settings;
    settings.warning = [held](const std::string &message) { held->push_back(message); };
    const TimeStepper<dim, Number> first(
        cells, problem.op, FieldMaker<dim, Number>(*problem.mesh, true).scalar(initial), step,
        scheme, settings, start);
    return std::make_shared<StepperOf<dim, Number>>(problem, first, held);
  }

  AdaptedSolutions adapt(const Loads &loads, const OutputArguments &outputs, const double tolerance,
                         const unsigned max_cycles) const override {
    AdaptedSolutions all;
    for (const AdaptiveResult<dim, Number> &result :
         solve_adaptively(cells, problem.op, problem.loads(loads), {tolerance, max_cycles},
                          problem.settings, problem.outputs(*problem.mesh, outputs, false))) {
      all.solutions.push_back(wrap(result.solution));
      all.solutions.back()->report.estimated_error = result.estimated_error;
      all.converged.push_back(result.converged);
      all.n_cycles = result.n_cycles;
      all.statistics = result.statistics;
    }
    return all;
  }

private:
  std::shared_ptr<AnySolution> wrap(const Solution<dim, Number> &u) const {
    return std::make_shared<SolutionOf<dim, Number>>(u, problem.mesh);
  }

  const Statement<dim, Number> problem;
  dealii::Triangulation<dim> &cells;
  const FieldMaker<dim, Number> make;
};

template <int dim>
std::unique_ptr<AnyProblem> problem_in(const std::shared_ptr<AnyMesh> &mesh,
                                       const ProblemArguments &problem, const bool is_complex) {
  if (is_complex)
    return std::make_unique<ProblemOf<dim, Complex>>(mesh, problem);
  return std::make_unique<ProblemOf<dim, double>>(mesh, problem);
}

} // namespace

std::unique_ptr<AnyProblem> make_problem(const std::shared_ptr<AnyMesh> &mesh,
                                         const ProblemArguments &problem, const bool is_complex) {
  return (mesh->dimension == 2 ? problem_in<2> : problem_in<3>)(mesh, problem, is_complex);
}

} // namespace steklov::python
