#pragma once

// What the manual's fragments take for granted. Each gets its own.

#include <steklov/finite_element.h>

#include <deal.II/fe/fe_q.h>
#include <deal.II/grid/grid_generator.h>
#include <deal.II/numerics/data_out.h>
#include <deal.II/numerics/vector_tools_integrate_difference.h>

#include <iostream>

using namespace dealii;
using Complex = std::complex<double>;

constexpr double k = 5;

struct Given {
  explicit Given(const char *page) {
    std::cout << "A fragment of " << page << std::endl;
    GridGenerator::subdivided_hyper_cube(triangulation, 2, 0, 1, true);
    dof_handler.reinit(triangulation);
    dof_handler.distribute_dofs(FE_Q<2>(2));
    ones.reinit(dof_handler.n_dofs());
    ones = 1;
  }

  Triangulation<2> triangulation;
  DoFHandler<2> dof_handler;
  Vector<double> ones;
};

#define STEKLOV_GIVEN(page)                                                                        \
  Given given(page);                                                                               \
  auto &[triangulation, dof_handler, vector] = given;                                              \
  Vector<double> temperature = vector, conductivity = vector, heating = vector, errors(4);         \
  const auto inverse_mass = identity_operator<Vector<double>>([](Vector<double> &, bool) {});      \
  steklov::Operator<2> op;                                                                         \
  const steklov::Solver<2> solver(triangulation, op);                                              \
  const steklov::Solution<2> u = solver.solve(1., 0.)
