#pragma once

#include "stationary/problem_solver.h"

#include <steklov/solver.h>

#include <deal.II/grid/grid_generator.h>
#include <deal.II/grid/grid_tools.h>

#include <gtest/gtest.h>

#include <numeric>
#include <random>
#include <thread>

namespace steklov::tests {

using dealii::Point;
using dealii::Tensor;
using dealii::Triangulation;
using internal::Complex;

/// The real part of the free-space Green's function of the 3D Helmholtz equation.
inline auto green(const double k) {
  return [k](const Point<3> &x) { return std::cos(k * x.norm()) / (4 * M_PI * x.norm()); };
}

/// A direction along no axis and no diagonal.
template <int dim>
Tensor<1, dim> oblique() {
  Tensor<1, dim> direction;
  for (unsigned a = 0; a < dim; ++a)
    direction[a] = 1 + 0.37 * a * a + 0.2 * a;
  return direction / direction.norm();
}

/// A real solution of the Helmholtz equation.
template <int dim>
auto standing_wave(const double k) {
  return [k](const Point<dim> &x) { return std::sin(k * (oblique<dim>() * x) + 0.4); };
}

template <int dim, typename Number = double>
Operator<dim, Number> helmholtz(const double k) {
  Operator<dim, Number> op;
  op.reaction = -k * k;
  return op;
}

/// The unit square or cube, with the boundary ids 0 to 2 dim - 1.
template <int dim>
void make_box(Triangulation<dim> &mesh, const unsigned cells) {
  dealii::GridGenerator::subdivided_hyper_cube(mesh, cells, 0., 1., true);
}

/// The paper's box for Poisson and Helmholtz.
inline void make_paper_box(Triangulation<3> &mesh, const unsigned cells) {
  dealii::GridGenerator::subdivided_hyper_rectangle(mesh, {cells, cells, cells}, {-1.1, 1, 1.2},
                                                    {0.1, 2, 2.2});
}

/// The paper's box for the gravity and the curved case.
inline void make_second_paper_box(Triangulation<3> &mesh, const unsigned cells) {
  dealii::GridGenerator::subdivided_hyper_rectangle(mesh, {cells, cells, cells}, {1.1, -1, -1.2},
                                                    {2.1, 0, -0.2});
}

inline Point<3> wavy(const Point<3> &x) {
  return {x[0], x[1] / (1 - std::sin(6 * x[0]) / 4), x[2]};
}

template <int dim>
void make_periodic(Triangulation<dim> &mesh, const unsigned axis) {
  std::vector<dealii::GridTools::PeriodicFacePair<typename Triangulation<dim>::cell_iterator>>
      pairs;
  dealii::GridTools::collect_periodic_faces(mesh, 2 * axis, 2 * axis + 1, axis, pairs);
  mesh.add_periodicity(pairs);
}

template <int dim, typename Predicate>
void refine_where(Triangulation<dim> &mesh, const Predicate &wanted) {
  for (const auto &cell : mesh.active_cell_iterators())
    if (wanted(cell)) // A shared triangulation needs the same flags on all ranks.
      cell->set_refine_flag();
  mesh.execute_coarsening_and_refinement();
}

/// The error in `exact`, which solves the Helmholtz equation, from its Dirichlet data.
template <int dim, typename Exact>
double helmholtz_error(const Triangulation<dim> &mesh, const double k, const Exact &exact,
                       Settings<dim> settings) {
  settings.warning = [](const std::string &) {}; // Coarse settings are part of a convergence study.
  return Solver<dim>(mesh, helmholtz<dim>(k), settings).solve(0, exact).relative_error(exact);
}

/// The largest summed error of four threads that each solve Laplace's equation ten times.
inline double error_side_by_side(const Solver<2> &solver) {
  std::array<double, 4> errors{};
  std::vector<std::thread> threads;
  threads.reserve(errors.size());
  for (unsigned t = 0; t < errors.size(); ++t)
    threads.emplace_back([&, t] {
      const auto exact = [t](const Point<2> &x) { return t + x[0] * x[1]; };
      for (unsigned repeat = 0; repeat < 10; ++repeat)
        errors[t] += solver.solve(0, exact).relative_error(exact);
    });
  for (std::thread &thread : threads)
    thread.join();
  return *std::max_element(errors.begin(), errors.end());
}

/// The message of the Error that `action` throws.
inline std::string error_of(const std::function<void()> &action) {
  try {
    action();
  } catch (const Error &error) {
    return error.what();
  }
  return "no error";
}

/// Whether `message` holds each of `parts`.
inline testing::AssertionResult says(const std::string &message,
                                     const std::initializer_list<const char *> parts) {
  for (const char *part : parts)
    if (message.find(part) == std::string::npos)
      return testing::AssertionFailure() << '"' << message << "\" lacks \"" << part << '"';
  return testing::AssertionSuccess();
}

inline testing::AssertionResult says(const std::vector<std::string> &messages,
                                     const std::initializer_list<const char *> parts) {
  return says(std::accumulate(messages.begin(), messages.end(), std::string()), parts);
}

} // namespace steklov::tests
