#pragma once

#include <steklov/data_grid.h>
#include <steklov/finite_element.h>

namespace steklov {

namespace internal {
template <typename Number>
struct LeafDuals;
}

/**
 * The derivative of a number J with respect to one field: a linear map from the field's changes to
 * those of J. For the misfit of a complex problem, take the real part of each result. All calls are
 * collective.
 */
template <int dim, typename Number = double>
class Derivative {
public:
  /** The change of J that this change of the field causes. */
  Number operator()(const Field<dim, Number> &change) const;

  /** The derivative for changes that are multiplied by `factor`, as by 1 in one material only. */
  Derivative times(const Field<dim, Number> &factor) const;

  /** The function g for which J changes by the integral of g times the field's change. */
  Solution<dim, Number> density() const;

  /**
   * The derivatives with respect to a grid's values, if the field is `grid.as_field(f)` and `slope`
   * is f'. All ranks get them whole.
   */
  std::vector<Number> on(
      const DataGrid<dim> &grid,
      const std::function<Number(double)> &slope = [](double) { return 1.; }) const;

  /**
   * The derivatives with respect to the coefficients of a scalar finite element function, if the
   * field changes by `slope` times that function's change. A real vector gets the real parts.
   * `vector` must have the right size, and no ghosts.
   */
  template <typename VectorType>
  void on(const dealii::DoFHandler<dim> &dof_handler, VectorType &vector,
          const Field<dim, Number> &slope = 1.) const {
    write(dof_handler, vector.locally_owned_elements(), slope, internal::setter_of(vector));
    vector.compress(dealii::VectorOperation::insert);
  }

  /** @cond */
  explicit Derivative(std::shared_ptr<const internal::LeafDuals<Number>> duals)
      : state(std::move(duals)) {}
  /** @endcond */

private:
  void write(const dealii::DoFHandler<dim> &dof_handler, const dealii::IndexSet &stored,
             const Field<dim, Number> &slope, const internal::Setter &set) const;

  std::shared_ptr<const internal::LeafDuals<Number>> state;
};

/** A number J that depends on solutions, and its derivatives. */
template <int dim, typename Number = double>
struct Gradient {
  Number value;                      ///< J.
  Derivative<dim, Number> reaction;  ///< With respect to c, as it was before any matched layer.
  Derivative<dim, Number> diffusion; ///< With respect to a scalar added to a, before any layer.
  Derivative<dim, Number> source;    ///< With respect to an f that is added to each load.
};

/**
 * The gradient of the integral of `weight` times `u`, which `solver` has found. It takes one more
 * solve.
 */
template <int dim, typename Number>
Gradient<dim, Number>
gradient_of_integral(const Solver<dim, Number> &solver, const Solution<dim, Number> &u,
                     const std::common_type_t<Field<dim, Number>> &weight = 1.);

/**
 * The gradient of half the sum of |solutions[k](receivers[i]) - data[k][i]|^2. It takes one more
 * solve for each of the solutions, which `solver` has found.
 */
template <int dim, typename Number>
Gradient<dim, Number> gradient_of_misfit(const Solver<dim, Number> &solver,
                                         const std::vector<Solution<dim, Number>> &solutions,
                                         const std::vector<dealii::Point<dim>> &receivers,
                                         const std::vector<std::vector<Number>> &data);

} // namespace steklov
