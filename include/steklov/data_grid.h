#pragma once

#include <steklov/field.h>

#include <string>

namespace steklov {

namespace internal {
class GridData;
}

/**
 * Values on a regular grid, such as a velocity model, with cubic interpolation between them. The
 * first index is x, and the last one runs fastest. Copies share the values.
 */
template <int dim>
class DataGrid {
public:
  /** The number of points along each axis. */
  using Shape = std::array<std::size_t, dim>;

  /** `first` and `last` are the places of the first value and of the last: opposite corners. */
  DataGrid(std::vector<double> values, const Shape &shape, const dealii::Point<dim> &first,
           const dealii::Point<dim> &last);

  /** Reads .npy, CSV or text, SEG-Y, or raw float32. The shape is needed if the file has none. */
  DataGrid(const std::string &path, const dealii::Point<dim> &first, const dealii::Point<dim> &last,
           const Shape &shape = {});

  const std::vector<double> &values() const; ///< With the last index running fastest.
  Shape shape() const;                       ///< As given, or as in the file.

  /** What had to be guessed about the file, such as that its first row is a header. */
  const std::vector<std::string> &warnings() const;

  /** The interpolated value. Throws if the point lies outside the grid. */
  double value(const dealii::Point<dim> &point) const;

  /**
   * The grid as a coefficient or a source. Where it is finer than a cell's nodes, it is averaged
   * onto them. It must cover the mesh, except in a matched layer, where its edge values continue.
   */
  Field<dim> as_field() const {
    return as_field<double>([](const double value) { return value; });
  }

  /** A function of the values, such as -(omega/v)^2, as a field. Its results are averaged. */
  template <typename Number = double>
  Field<dim, Number>
  as_field(const std::common_type_t<std::function<Number(double)>> &function) const;

  /** @cond */
  const internal::GridData &data() const { return *state; }
  /** @endcond */

private:
  std::shared_ptr<const internal::GridData> state;
};

} // namespace steklov
