#pragma once

#include <steklov/problem.h>
#include <steklov/settings.h>
#include <steklov/solution.h>
#include <steklov/statistics.h>

namespace steklov {

namespace internal {
template <typename Number>
class ProblemSolver;
template <typename Number>
class CheckedSolver;
struct Setup;
} // namespace internal

/**
 * A solver for one operator on one mesh: build it once, then solve many times.
 *
 * `dim` is 2 or 3, and `Number` is `double` or `std::complex<double>`. On a parallel triangulation
 * all ranks construct it and solve together. Copies share the factors. Solving after the mesh has
 * changed is an error.
 */
template <int dim, typename Number = double>
class Solver {
public:
  /**
   * Condenses each cell to its Dirichlet-to-Neumann map and factors the interface system: at
   * the full order or, for the two-grid method, at a lower one.
   */
  Solver(const dealii::Triangulation<dim> &triangulation, const Operator<dim, Number> &op,
         const Settings<dim> &settings = {});

  /**
   * Becomes the solver of another operator, with the same mesh and settings. It keeps the cells'
   * shapes, the order of elimination and, unless a copy shares them, MUMPS's analysis. Earlier
   * solutions stay valid. After an error here, only another reinit() makes it usable.
   */
  void reinit(const Operator<dim, Number> &op);

  /** The solution for the source f and the boundary data g. */
  Solution<dim, Number> solve(const Field<dim, Number> &source,
                              const BoundaryData<dim, Number> &boundary) const {
    return solve(source, boundary, {});
  }

  /** The solution for the source f + div F; see Load::flux. */
  Solution<dim, Number> solve(const Field<dim, Number> &source,
                              const BoundaryData<dim, Number> &boundary,
                              const Field<dim, dealii::Tensor<1, dim, Number>> &flux) const;

  /** One solution for each load; faster than one at a time. */
  std::vector<Solution<dim, Number>> solve(const std::vector<Load<dim, Number>> &loads) const;

  /**
   * For each load, the values at the receivers. It keeps no solution, and works only on the cells
   * with a source or a receiver.
   */
  std::vector<std::vector<Number>> record(const std::vector<Load<dim, Number>> &loads,
                                          const std::vector<dealii::Point<dim>> &receivers) const;

  /** Gets the index of a load, and what was measured of its solution. */
  using TakeMeasurements = std::function<void(std::size_t, const Measurements<Number> &)>;

  /**
   * Passes each load's outputs to `take`, in order, and keeps no solution. Inaccurate outputs give
   * warnings. A doubtful receiver gives neither a warning nor an error: see its reading.
   */
  void record(const std::vector<Load<dim, Number>> &loads, const Outputs<dim, Number> &outputs,
              const TakeMeasurements &take) const;

  /**
   * The solution v of the transposed equations, with zero boundary data and no new factorization:
   * `v.inner_product(f)` is `solve(f, {}).inner_product(source)`, plus that solution's values at
   * the points times their amplitudes. Nothing is conjugated, and it has no error estimate.
   */
  Solution<dim, Number>
  solve_transposed(const Field<dim, Number> &source,
                   const std::vector<PointSource<dim, Number>> &points = {}) const;

  /**
   * The modes that propagate in the guides behind Operator::ports: in the order of the ports, and
   * then of falling wavenumber.
   */
  std::vector<PortMode> port_modes() const;

  /** The sizes and costs of the build. */
  const Statistics &statistics() const;

  /** The warnings that the build gave. All ranks have the same list. */
  const std::vector<std::string> &warnings() const;

  /** @cond */
  const internal::ProblemSolver<Number> &plain() const;
  /** @endcond */

private:
  void build(const internal::Setup &setup, const Operator<dim, Number> &op);
  const internal::CheckedSolver<Number> &checked() const;

  std::shared_ptr<const internal::CheckedSolver<Number>> state;
  std::shared_ptr<const internal::Setup> next_setup; ///< What reinit() builds on.
};

/**
 * Predicts a Solver's method, memory and time. It samples the operator at a few points in each
 * cell, and so is quick however high p is. The times are those of a typical processor, and may be
 * off by a factor of two. On a parallel triangulation all ranks call it together.
 */
template <int dim, typename Number>
Prediction predict(const dealii::Triangulation<dim> &triangulation, const Operator<dim, Number> &op,
                   const Settings<dim> &settings = {});

} // namespace steklov
