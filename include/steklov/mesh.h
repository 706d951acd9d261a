#pragma once

#include <steklov/error.h>

#include <deal.II/grid/tria.h>

#include <string>
#include <vector>

namespace steklov {

/** What a mesh file holds beside its cells. */
struct MeshFile {
  std::vector<std::string> warnings; ///< Doubts about the file.
};

/**
 * Fills an empty triangulation, serial or parallel, from a mesh file in any format that the program
 * `steklov` reads. Unlike `GridIn`, it checks the file in Release builds too.
 */
template <int dim>
MeshFile read_mesh(dealii::Triangulation<dim> &triangulation, const std::string &path);

} // namespace steklov
