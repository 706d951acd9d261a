// This folder gives solutions to deal.II and to files: as VTU, to a DataOut, as a Mapping and as
// finite element vectors. Start at write_fields() below, or at finite_element.cc.

#pragma once

#include "adjoints/duals.h"

#include <steklov/finite_element.h>

namespace steklov::internal {

/// A real or a complex solution, as the writers see it.
struct OutputField {
  /// `u` must outlive the field.
  template <typename Number>
  explicit OutputField(const SolutionData<Number> &u)
      : mesh(*u.mesh), cache(u.cache), time(u.time), n_parts(is_complex<Number> ? 3 : 1),
        values([&u](const std::size_t leaf, const TensorGrid &grid) {
          const std::vector<Number> own = u.values_on(leaf, grid);
          return std::vector<Complex>(own.begin(), own.end());
        }),
        in_simplex(
            [&u](const std::size_t leaf, const Matrix<double> &modes, const std::vector<Vec3> &x) {
              const std::vector<Number> own = u.values_in_simplex(leaf, modes, x);
              return std::vector<Complex>(own.begin(), own.end());
            }) {}

  /// A complex value is written as three real ones: its two parts and its magnitude.
  static double part_of(const Complex value, const unsigned part) {
    return part == 0 ? value.real() : part == 1 ? value.imag() : std::abs(value);
  }

  /// The names of those real fields.
  std::vector<std::string> part_names(const std::string &name) const {
    if (name.empty())
      fail("The name of an output field must not be empty.");
    if (n_parts == 1)
      return {name};
    return {name + "_real", name + "_imaginary", name + "_magnitude"};
  }

  const LeafMesh &mesh;
  const Cache &cache; ///< The solution's cache, for objects that must live as long as the solution.
  std::optional<double> time;
  unsigned n_parts;
  std::function<std::vector<Complex>(std::size_t, const TensorGrid &)> values;

  /// As SolutionData::values_in_simplex().
  std::function<std::vector<Complex>(std::size_t, const Matrix<double> &,
                                     const std::vector<Vec3> &)>
      in_simplex;
};

/// Writes fields on the same leaves to one file, under the `names`. Collective, as are the next
/// two.
template <int dim>
std::string write_fields(const std::vector<OutputField> &fields,
                         const std::vector<std::string> &names, const std::string &path,
                         const OutputOptions &options);

template <int dim>
void add_to_data_out(const OutputField &field, dealii::DataOut<dim, dim> &data_out,
                     const std::string &name);

/// A mapping with the leaves' shapes, which lives as long as `mesh` does.
template <int dim>
const dealii::Mapping<dim, dim> &mapping_of(const LeafMesh &mesh);

/// The transpose of write_vector(), on the leaves' nodes. Collective, as is the next.
template <int dim, typename Number>
LeafDuals<Number>
duals_of(const std::shared_ptr<const LeafMesh> &mesh, const dealii::DoFHandler<dim> &dof_handler,
         const dealii::IndexSet &stored, const std::function<Entry(DofIndex)> &get);

/// The transpose of read_vector().
template <int dim, typename Number>
void write_duals(const LeafDuals<Number> &duals, const dealii::DoFHandler<dim> &dof_handler,
                 const dealii::IndexSet &stored, const Setter &set);

/// The part of a leaf that one patch of a DataOut shows.
struct Tile {
  std::size_t leaf;
  TensorGrid grid;
};

inline constexpr const char *beyond_single_precision =
    "A value or a coordinate cannot be written in the single precision of a VTU file.";

} // namespace steklov::internal
