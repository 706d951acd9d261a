#pragma once

#include <steklov/solver.h>

namespace steklov {

namespace internal {
template <typename Number>
class CheckedStepper;
}

/**
 * Advances u_t - div(a grad u) + b . grad u + c u = f with a fixed step. A copy shares
 * the factors and advances independently from the same state.
 */
template <int dim, typename Number = double>
class TimeStepper {
public:
  /**
   * Builds the one solver that serves every step. The operator must not depend on time, and must
   * have no matched layer.
   */
  TimeStepper(const dealii::Triangulation<dim> &triangulation, const Operator<dim, Number> &op,
              const Field<dim, Number> &initial_value, double step,
              TimeScheme scheme = TimeScheme::crank_nicolson, const Settings<dim> &settings = {},
              double start_time = 0);

  /**
   * One step, with data that may depend on time. Growth that the equation cannot produce throws.
   * After any error the stepper is as it was before the call.
   */
  void advance(const Field<dim, Number> &source, const BoundaryData<dim, Number> &boundary) {
    advance(source, boundary, {});
  }

  /** One step for the source f + div F; see Load::flux. Growth is then not checked. */
  void advance(const Field<dim, Number> &source, const BoundaryData<dim, Number> &boundary,
               const Field<dim, dealii::Tensor<1, dim, Number>> &flux);

  /** One step for a load with no point source, patch or wave. */
  void advance(const Load<dim, Number> &load);

  /** The time that solution() belongs to. */
  double time() const;

  /** The current state; its relative_error() and l2_norm() evaluate their fields at time(). */
  Solution<dim, Number> solution() const;

  /** The sizes and costs of the build. */
  const Statistics &statistics() const;

private:
  std::shared_ptr<const internal::CheckedStepper<Number>> state;
};

} // namespace steklov
