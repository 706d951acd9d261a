#pragma once

// What the manual's fragments take for granted. They are compiled, and never linked.

#include <steklov/finite_element.h>
#include <steklov/mesh.h>

#include <deal.II/distributed/tria.h>
#include <deal.II/grid/grid_generator.h>
#include <deal.II/numerics/data_out.h>
#include <deal.II/numerics/vector_tools_integrate_difference.h>

#include <iostream>

using namespace dealii;
using Complex = std::complex<double>;

extern int argc;
extern char **argv;
extern const double k;
extern const Complex ik;
extern Triangulation<2> triangulation;
extern DoFHandler<2> dof_handler;
extern Vector<double> vector, errors, temperature, conductivity, heating, rhs;
extern const LinearOperator<Vector<double>> inverse_mass;
extern steklov::Operator<2> op;
extern const steklov::Solver<2> solver;
extern const steklov::Solution<2> u;
