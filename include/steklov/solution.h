#pragma once

#include <steklov/field.h>
#include <steklov/outputs.h>
#include <steklov/reading.h>

#include <string>

DEAL_II_NAMESPACE_OPEN
template <int dim, int spacedim>
class DataOut;
template <int dim, int spacedim>
class Mapping;
template <typename Number>
class Vector;
DEAL_II_NAMESPACE_CLOSE

namespace steklov {

namespace internal {
template <typename Number>
struct SolutionData;
}

/** How a solution is written to a VTU file. */
struct OutputOptions {
  /** The field's name; a complex one is written as name_real, name_imaginary and name_magnitude. */
  std::string name = "u";

  /** Curved Lagrange cells; or, if false, many linear cells, which VisIt needs. */
  bool high_order = true;

  /** The intervals per direction in a leaf; 0 for p-1. */
  unsigned int subdivisions = 0;

  /** Whether to keep more than the seven digits of single precision. */
  bool double_precision = false;
};

/**
 * The bytes that a rank needs to write a VTU file of this many cells with this many nodes a
 * direction. A complex solution has three fields, and a real one has one. Throws TooLarge if one
 * file cannot hold so many points.
 */
double vtu_memory(unsigned int dim, double n_cells, unsigned int nodes, unsigned int n_fields,
                  const OutputOptions &options = {}, bool of_simplices = false);

/** Evenly spaced points in a box. With a count of 1 along an axis, it is a slice through `first`.
 */
template <int dim>
struct UniformGrid {
  dealii::Point<dim> first;            ///< The point with the index 0 along each axis.
  dealii::Point<dim> last;             ///< The opposite corner.
  std::array<std::size_t, dim> counts; ///< The points along each axis.

  /** Throws unless the members describe a grid that Solution::write_grid() can write. */
  void check() const;
};

/**
 * A polynomial on each cell. Copies are cheap, and a solution may outlive its solver. Point values,
 * norms and write_vtu() also work after the mesh has changed; what refers to cells is then an
 * error.
 *
 * On a parallel triangulation a rank holds its own cells only. All ranks then make the same calls
 * with the same arguments, and get the same numbers.
 */
template <int dim, typename Number = double>
class Solution {
public:
  /** The value at a physical point. Throws if the point lies outside the domain. */
  Number value(const dealii::Point<dim> &point) const;

  /**
   * The values at many points, far faster than one at a time. A point outside the domain is no
   * error here.
   */
  std::vector<Reading<Number>> values(const std::vector<dealii::Point<dim>> &points) const;

  /**
   * Values, fluxes, integrals and the far field, each with its estimated error if the solution has
   * an estimate. A point outside the domain is no error here.
   */
  Measurements<Number> measure(const Outputs<dim, Number> &outputs) const;

  /** The gradient at a physical point. Throws if the point lies outside the domain. */
  dealii::Tensor<1, dim, Number> gradient(const dealii::Point<dim> &point) const;

  /** The relative l2 error over the leaves' inner nodes; absolute where `exact` is zero. */
  double relative_error(const Field<dim, Number> &exact) const;

  /** The integral over the domain. */
  Number integral() const;

  /** The integral of a field that the nodes resolve. For a rough weight, see measure(). */
  Number integral_of(const Field<dim, Number> &integrand) const;

  /**
   * The integral of u times a field, by the nodes' own rule. Solver::solve_transposed() is exact in
   * this product.
   */
  Number inner_product(const Field<dim, Number> &field) const;

  /**
   * For each direction, F in u_s ~ F exp(i k r) / r^((dim-1)/2), where u_s is the outgoing part. It
   * is an integral over the inner faces of the matched layer, which must surround everything
   * but flat walls. F is zero behind a wall, and in a medium that absorbs.
   */
  std::vector<std::complex<double>> far_field(const std::vector<dealii::Tensor<1, dim>> &directions,
                                              double wavenumber) const;

  /** The L2 norm of the solution minus `reference`. */
  double l2_norm(const Field<dim, Number> &reference = {}) const;

  /** The L2 norm of the gradient. */
  double h1_seminorm() const;

  /** The integral of (a grad u) . n over the faces with this id. n points outward or, on inner
   * faces, as Settings::inner_faces says. */
  Number boundary_flux(dealii::types::boundary_id id) const;

  /** For `GridRefinement`: each owned cell's L2 error, judged by its spectrum's decay. */
  dealii::Vector<float> error_indicators() const;

  /**
   * The solution's estimated error, and the method that found it or, in time stepping, its last
   * stage.
   */
  const SolveReport &report() const;

  /**
   * The solution as a source, coefficient or boundary value on the same triangulation, with no
   * point search.
   */
  Field<dim, Number> as_field() const;

  /**
   * The solution as a function with two derivatives, on this rank's cells. Any thread or rank may
   * call it alone.
   */
  const dealii::Function<dim, Number> &as_function() const;

  /** The cells' shapes as the solver saw them, for `DataOut::build_patches` and the like. */
  const dealii::Mapping<dim, dim> &mapping() const;

  /** Adds the solution to `data_out`, which it must outlive. */
  void add_to(dealii::DataOut<dim, dim> &data_out, const std::string &name) const;

  /**
   * Writes a .vtu file, whole or not at all. Several ranks write one piece each, and a .pvtu file
   * in place of `path`. Returns the name of the file to open.
   */
  std::string write_vtu(const std::string &path, const OutputOptions &options = {}) const;

  /**
   * Writes the values on a grid to one .npy or .vti file, whole or not at all. A point with no
   * value, outside the domain or at a point source, gets NaN; their number is returned. A .npy file
   * has the shape `grid.counts`, and is always in double precision. Of the options, a .vti file
   * heeds the name and the precision.
   */
  std::size_t write_grid(const std::string &path, const UniformGrid<dim> &grid,
                         const OutputOptions &options = {}) const;

  /** The sum of two solutions with the same cells and p. It has no error estimate. */
  Solution operator+(const Solution &other) const { return combine(1., &other); }
  Solution operator-(const Solution &other) const { return combine(-1., &other); } ///< As for +.
  Solution &operator+=(const Solution &other) { return *this = *this + other; }    ///< As for +.
  Solution &operator-=(const Solution &other) { return *this = *this - other; }    ///< As for +.

  /** A multiple. */
  Solution operator*(const Number factor) const { return combine(factor, nullptr); }
  friend Solution operator*(Number factor, const Solution &u) { return u * factor; } ///< As above.
  Solution operator-() const { return *this * -1.; }                                 ///< Minus u.

  /** @cond */
  const auto &shared_data() const { return state; }
  explicit Solution(std::shared_ptr<const internal::SolutionData<Number>> data)
      : state(std::move(data)) {}
  const internal::SolutionData<Number> &data() const { return *state; }
  /** @endcond */

private:
  /// This solution plus `factor` times `added`. If `added` is null, this solution times `factor`.
  Solution combine(Number factor, const Solution *added) const;

  std::shared_ptr<const internal::SolutionData<Number>> state;
};

/** Writes solutions on the same cells to one file, as the fields name_0, name_1 and so on. */
template <int dim, typename Number>
std::string write_vtu(const std::vector<Solution<dim, Number>> &solutions, const std::string &path,
                      const OutputOptions &options = {});

} // namespace steklov
