#pragma once

#include "refuses.h"

#include <steklov/solver.h>

#include <deal.II/distributed/shared_tria.h>
#include <deal.II/distributed/tria.h>

#include <deal.II/grid/grid_generator.h>

#include <gtest/gtest.h>

#include <random>

using namespace steklov;
using dealii::Point;
using dealii::Tensor;
using dealii::Triangulation;
using Complex = std::complex<double>;
namespace GridGenerator = dealii::GridGenerator;

/// A cube of n^dim cells, whose faces have the ids 0 to 2 dim - 1.
template <int dim>
Triangulation<dim> cube_mesh(const unsigned n, const double from = 0, const double to = 1) {
  Triangulation<dim> mesh;
  GridGenerator::subdivided_hyper_cube(mesh, n, from, to, true);
  return mesh;
}

template <int dim>
struct MeshOnRanks : dealii::parallel::distributed::Triangulation<dim> {
  MeshOnRanks() : dealii::parallel::distributed::Triangulation<dim>(MPI_COMM_WORLD) {}
};

/// The first `dim` of these coordinates.
template <int dim>
Point<dim> place(const double x, const double y, const double z) {
  if constexpr (dim == 2)
    return {x, y};
  else
    return {x, y, z};
}

template <int dim>
Settings<dim> by_method(const unsigned p, const Method method,
                        const NodeFamily family = NodeFamily::legendre) {
  Settings<dim> settings(p, family);
  settings.method = method;
  settings.warning = [](const std::string &message) { ADD_FAILURE() << message; };
  return settings;
}

/// Prints a figure that the manual quotes.
inline double shown(const std::string &name, const double value) {
  std::cout << "    " << name << ": " << value << '\n';
  return value;
}
