#pragma once

#include <steklov/solver.h>

#include <deal.II/base/index_set.h>
#include <deal.II/dofs/dof_handler.h>
#include <deal.II/lac/linear_operator.h>

namespace steklov {

namespace internal {

using DofIndex = dealii::types::global_dof_index;

/// The number type in which Steklov holds a vector's entries.
template <typename VectorType>
using NumberOf = std::conditional_t<std::is_floating_point_v<typename VectorType::value_type>,
                                    double, std::complex<double>>;

/// Whether a vector can be written while it has ghost entries. PETSc's and Trilinos's cannot.
template <typename VectorType, typename = void>
inline constexpr bool has_writable_ghosts = false;
template <typename VectorType>
inline constexpr bool has_writable_ghosts<
    VectorType, std::void_t<decltype(std::declval<VectorType>().zero_out_ghost_values()),
                            decltype(std::declval<VectorType>().update_ghost_values())>> = true;

/// Throws unless `dof_handler` is scalar, and a vector with the entries `stored` fits it.
template <int dim>
void check_vector(const dealii::DoFHandler<dim> &dof_handler, const dealii::IndexSet &stored);

template <int dim, typename Number>
Field<dim, Number> read_vector(const dealii::DoFHandler<dim> &dof_handler,
                               const dealii::IndexSet &stored,
                               const std::function<Number(DofIndex)> &get);

template <int dim, typename Number>
void write_vector(const Solution<dim, Number> &solution, const dealii::DoFHandler<dim> &dof_handler,
                  const dealii::IndexSet &stored, const std::function<void(DofIndex, Number)> &set);

} // namespace internal

/**
 * A scalar finite element function as a source, a coefficient or boundary data on its own
 * triangulation, with no point search. It copies the values from any of deal.II's vectors, with or
 * without ghosts. Collective.
 */
template <int dim, typename VectorType>
Field<dim, internal::NumberOf<VectorType>> as_field(const dealii::DoFHandler<dim> &dof_handler,
                                                    const VectorType &vector) {
  return internal::read_vector<dim, internal::NumberOf<VectorType>>(
      dof_handler, vector.locally_owned_elements(),
      [&](const internal::DofIndex i) -> typename VectorType::value_type { return vector(i); });
}

/**
 * Interpolates a solution into a scalar DoFHandler on the same triangulation; into elements without
 * support points, projects it cell by cell. The result meets the hanging-node constraints. `vector`
 * must have the right size; if it is ghosted, its ghosts are updated. Collective.
 */
template <int dim, typename Number, typename VectorType>
void interpolate(const Solution<dim, Number> &solution, const dealii::DoFHandler<dim> &dof_handler,
                 VectorType &vector) {
  static_assert(std::is_convertible_v<Number, internal::NumberOf<VectorType>>,
                "A complex solution needs a complex vector.");
  if (!internal::has_writable_ghosts<VectorType> && vector.has_ghost_elements())
    throw Error("A ghosted vector of this type is read-only. Interpolate into one without ghosts.");
  internal::write_vector<dim, Number>(solution, dof_handler, vector.locally_owned_elements(),
                                      [&](const internal::DofIndex i, const Number value) {
                                        vector(i) = typename VectorType::value_type(value);
                                      });
  if constexpr (!internal::has_writable_ghosts<VectorType>)
    vector.compress(dealii::VectorOperation::insert);
  else if (vector.has_ghost_elements())
    vector.update_ghost_values();
}

/**
 * The solver as the map from a source f to the solution with zero boundary data, both given by
 * their finite element coefficients; f is not a load vector, which has the mass matrix in it. The
 * operator's vectors are laid out like `exemplar`. It has no transpose, and `dof_handler` must
 * outlive it.
 */
template <int dim, typename Number, typename VectorType>
dealii::LinearOperator<VectorType> solution_operator(const Solver<dim, Number> &solver,
                                                     const dealii::DoFHandler<dim> &dof_handler,
                                                     const VectorType &exemplar) {
  internal::check_vector(dof_handler, exemplar.locally_owned_elements());
  dealii::LinearOperator<VectorType> op;
  op.vmult = [solver, &dof_handler](VectorType &u, const VectorType &f) {
    interpolate(solver.solve(as_field(dof_handler, f), {}), dof_handler, u);
  };
  op.vmult_add = [vmult = op.vmult](VectorType &sum, const VectorType &f) {
    VectorType u;
    u.reinit(sum);
    vmult(u, f);
    sum += u;
  };
  op.Tvmult = op.Tvmult_add = [](VectorType &, const VectorType &) {
    throw Error("Steklov's solution operator has no transpose.");
  };
  op.reinit_range_vector =
      op.reinit_domain_vector = [layout = std::make_shared<const VectorType>(exemplar)](
                                    VectorType &v, const bool dirty) { v.reinit(*layout, dirty); };
  return op;
}

} // namespace steklov
