#pragma once

#include <steklov/field.h>

#include <map>
#include <set>

namespace steklov {

/**
 * The left side of -div(a grad u) + b . grad u + c u = f, and the kind of each boundary condition.
 * A boundary id that is neither periodic nor named here has Dirichlet data, u = g. Periodic faces
 * are those given to `Triangulation::add_periodicity`.
 *
 * Coefficients may jump from one cell to the next. A jump within a cell leaves only a few digits.
 */
template <int dim, typename Number = double>
struct Operator {
  /** a: a scalar or a matrix, positive definite. In a complex problem, some cells may have -a so.
   */
  Field<dim, dealii::Tensor<2, dim, Number>> diffusion = 1.;

  /** b. */
  Field<dim, dealii::Tensor<1, dim, Number>> convection = {};

  /** c; for Helmholtz, -k^2. */
  Field<dim, Number> reaction = {};

  /** The boundaries with (a grad u) . n = g. */
  std::set<dealii::types::boundary_id> neumann = {};

  /** The boundaries with (a grad u) . n + alpha u = g, and alpha on each. */
  std::map<dealii::types::boundary_id, Field<dim, Number>> robin = {};

  /** Bloch's q, for a complex problem: u(x + L) = exp(i q . L) u(x) across periodic faces. */
  dealii::Tensor<1, dim> bloch = {};

  /** With Settings::axis, u and the data vary around the axis as exp(i azimuthal_order angle). */
  int azimuthal_order = 0;

  /**
   * For a complex problem: flat boundaries at which a uniform guide goes on for ever. Its waves
   * leave with no reflection. See Solver::port_modes().
   */
  std::vector<dealii::types::boundary_id> ports = std::vector<dealii::types::boundary_id>(0);
};

/**
 * The right side g of the boundary conditions, whatever their kind: one field for the whole
 * boundary, or one for each boundary id. A map must name exactly the mesh's ids. It may leave out
 * ports and the axis, and has no periodic ones.
 */
template <int dim, typename Number = double>
class BoundaryData {
public:
  /** One field for each boundary id. */
  using Map = std::map<dealii::types::boundary_id, Field<dim, Number>>;

  /** Zero everywhere. */
  BoundaryData() : everywhere(Field<dim, Number>()) {}

  /** The same field everywhere. */
  template <typename From,
            typename = std::enable_if_t<std::is_convertible_v<From, Field<dim, Number>>>>
  BoundaryData(From &&field) : everywhere(Field<dim, Number>(std::forward<From>(field))) {}

  /** As in `{{0, g0}, {1, g1}}`. */
  BoundaryData(const std::initializer_list<typename Map::value_type> fields) {
    for (const auto &entry : fields)
      if (!by_id.insert(entry).second)
        throw Error("The boundary data give id " + std::to_string(entry.first) + " twice.");
  }

  /** From a map to fields, to anything that converts to one, or to `dealii::Function` pointers. */
  template <typename From>
  BoundaryData(const std::map<dealii::types::boundary_id, From> &fields) {
    for (const auto &[id, field] : fields)
      if constexpr (std::is_pointer_v<From>) {
        if (!field)
          throw Error("The boundary data of id " + std::to_string(id) + " are a null pointer.");
        by_id.emplace(id, *field);
      } else
        by_id.emplace(id, From(field));
  }

  /** @cond */
  const Field<dim, Number> &on(const dealii::types::boundary_id id) const {
    return everywhere ? *everywhere : by_id.at(id);
  }
  /// Null if one field serves the whole boundary.
  const Map *map() const { return everywhere ? nullptr : &by_id; }
  /** @endcond */

private:
  std::optional<Field<dim, Number>> everywhere;
  Map by_id;
};

/** The source amplitude * delta(x - position). */
template <int dim, typename Number = double>
struct PointSource {
  dealii::Point<dim> position; ///< In the physical domain, or on its boundary.
  Number amplitude = 1.;       ///< Its strength.
};

/** The source `value` times the delta function of a surface or, in 2D, of a curve. */
template <int dim, typename Number = double>
struct SurfaceSource {
  /** The surface, as ids of Settings::inner_faces. */
  std::set<dealii::types::boundary_id> ids = {};

  /** Or a smooth map from the unit square or interval to it. It need not follow the cells. */
  std::function<dealii::Point<dim>(const dealii::Point<dim - 1> &)> patch = {};

  /** The strength per area. It may use the surface's normal. */
  Field<dim, Number> value = 1.;
};

/**
 * The plane wave exp(i k d . x), in the medium that it comes from. Flat walls and flat strata that
 * run through the matched layer reflect and refract it.
 */
template <int dim>
struct IncidentWave {
  dealii::Tensor<1, dim> direction; ///< d, of any length.
  double wavenumber = 0;            ///< k.
};

/** One right-hand side. */
template <int dim, typename Number = double>
struct Load {
  Field<dim, Number> source = {};          ///< f.
  BoundaryData<dim, Number> boundary = {}; ///< g.

  /**
   * F, for the source f + div F. It may jump between cells. As in a weak form, Neumann and Robin
   * conditions then hold for (a grad u + F) . n.
   */
  Field<dim, dealii::Tensor<1, dim, Number>> flux = {};

  /** They add to f. (With `= {}` here, GCC 12 can crash on a load in braces.) */
  std::vector<PointSource<dim, Number>> points = std::vector<PointSource<dim, Number>>(0);

  /** If set, the solution is the total field, for which the equation and the conditions hold. */
  std::optional<IncidentWave<dim>> incident = {};

  /** They add to f. */
  std::vector<SurfaceSource<dim, Number>> surfaces = std::vector<SurfaceSource<dim, Number>>(0);

  /** If set, this one of Solver::port_modes() enters with unit power. */
  std::optional<std::size_t> port_mode = {};
};

} // namespace steklov
