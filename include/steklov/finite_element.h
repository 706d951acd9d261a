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

/// The components of a finite element that hold a number. Without `first`, they must be all of the
/// element's components.
struct Components {
  std::optional<unsigned int> first;
  unsigned int count = 1; ///< Two for the parts of a complex number.
};

/// Throws unless `dof_handler` has the components, and a vector with the entries `stored` fits it.
template <int dim>
void check_vector(const dealii::DoFHandler<dim> &dof_handler, const dealii::IndexSet &stored,
                  const Components &components = {});

/// read_vector() and write_vector() pass a vector's entries as complex numbers, whatever their
/// type.
using Entry = std::complex<double>;

using Setter = std::function<void(DofIndex, Entry)>;

template <typename VectorType>
Setter setter_of(VectorType &vector) {
  return [&vector](const DofIndex i, const Entry value) {
    using Stored = typename VectorType::value_type;
    if constexpr (std::is_floating_point_v<Stored>)
      vector(i) = Stored(value.real());
    else
      vector(i) = Stored(value);
  };
}

/// The transpose of solution_operator().
template <int dim, typename Number>
void apply_transposed(const Solver<dim, Number> &solver, const dealii::DoFHandler<dim> &dof_handler,
                      const dealii::IndexSet &stored, const std::function<Entry(DofIndex)> &get,
                      const Setter &set);

template <int dim, typename Number>
Field<dim, Number> read_vector(const dealii::DoFHandler<dim> &dof_handler,
                               const dealii::IndexSet &stored, const Components &components,
                               const std::function<Entry(DofIndex)> &get);

template <int dim, typename Number>
void write_vector(const Solution<dim, Number> &solution, const dealii::DoFHandler<dim> &dof_handler,
                  const dealii::IndexSet &stored, const Components &components,
                  const std::function<void(DofIndex, Entry)> &set);

template <typename Number, int dim, typename VectorType>
Field<dim, Number> read_vector(const dealii::DoFHandler<dim> &dof_handler, const VectorType &vector,
                               const Components &components) {
  return read_vector<dim, Number>(dof_handler, vector.locally_owned_elements(), components,
                                  [&](const DofIndex i) {
                                    const typename VectorType::value_type entry = vector(i);
                                    return Entry(entry);
                                  });
}

} // namespace internal

/**
 * A finite element function as a source, a coefficient or boundary data on its own triangulation,
 * with no point search. It copies the values from any of deal.II's vectors, with or without ghosts.
 * For a system of elements, name the `component`. Collective.
 */
template <int dim, typename VectorType>
Field<dim, internal::NumberOf<VectorType>>
as_field(const dealii::DoFHandler<dim> &dof_handler, const VectorType &vector,
         const std::optional<unsigned int> component = {}) {
  return internal::read_vector<internal::NumberOf<VectorType>>(dof_handler, vector, {component});
}

/**
 * Like as_field(), for a real vector whose `component` and the next are the two parts of a number.
 */
template <int dim, typename VectorType>
Field<dim, std::complex<double>>
as_complex_field(const dealii::DoFHandler<dim> &dof_handler, const VectorType &vector,
                 const std::optional<unsigned int> component = {}) {
  static_assert(std::is_floating_point_v<typename VectorType::value_type>, "Use as_field().");
  return internal::read_vector<std::complex<double>>(dof_handler, vector, {component, 2});
}

/**
 * Interpolates a solution into a DoFHandler on the same triangulation; into elements without
 * support points, projects it cell by cell. The result meets the hanging-node constraints. `vector`
 * must have the right size; if it is ghosted, its ghosts are updated. Collective.
 *
 * For a system of elements, name the `component`; the others keep their values. A complex solution
 * takes two components of a real vector, the real part first.
 */
template <int dim, typename Number, typename VectorType>
void interpolate(const Solution<dim, Number> &solution, const dealii::DoFHandler<dim> &dof_handler,
                 VectorType &vector, const std::optional<unsigned int> component = {}) {
  if (!internal::has_writable_ghosts<VectorType> && vector.has_ghost_elements())
    throw Error("A ghosted vector of this type is read-only. Interpolate into one without ghosts.");
  internal::write_vector<dim, Number>(
      solution, dof_handler, vector.locally_owned_elements(),
      {component, std::is_convertible_v<Number, internal::NumberOf<VectorType>> ? 1U : 2U},
      internal::setter_of(vector));
  if constexpr (!internal::has_writable_ghosts<VectorType>)
    vector.compress(dealii::VectorOperation::insert);
  else if (vector.has_ghost_elements())
    vector.update_ghost_values();
}

/**
 * The solver as the map from a source f to the solution with zero boundary data, both given by
 * their finite element coefficients; f is not a load vector, which has the mass matrix in it. The
 * operator's vectors are laid out like `exemplar`. Its transpose is exact, and `dof_handler` must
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
  op.Tvmult = [solver, &dof_handler](VectorType &f, const VectorType &u) {
    const auto get = [&](const internal::DofIndex i) {
      const typename VectorType::value_type entry = u(i);
      return internal::Entry(entry);
    };
    internal::apply_transposed(solver, dof_handler, u.locally_owned_elements(), get,
                               internal::setter_of(f));
    f.compress(dealii::VectorOperation::insert);
  };
  const auto adding = [](const auto &apply) {
    return [apply](VectorType &sum, const VectorType &given) {
      VectorType term;
      term.reinit(sum);
      apply(term, given);
      sum += term;
    };
  };
  op.vmult_add = adding(op.vmult);
  op.Tvmult_add = adding(op.Tvmult);
  op.reinit_range_vector =
      op.reinit_domain_vector = [layout = std::make_shared<const VectorType>(exemplar)](
                                    VectorType &v, const bool dirty) { v.reinit(*layout, dirty); };
  return op;
}

} // namespace steklov
