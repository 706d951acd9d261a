#pragma once

#include "random_problems.h"

#include <steklov/matched_layer.h>

namespace steklov::tests {

/// Waves in the unit box of `n` cells a direction, whose outermost ones are a matched layer.
template <int dim>
struct OpenSquare {
  explicit OpenSquare(const unsigned n = dim == 2 ? 6 : 4, const double k = dim == 2 ? 40 : 14)
      : k(k), layer{diagonal(1. / n), diagonal(1 - 1. / n), 1. / n, k, dim == 2 ? 1e-14 : 1e-5} {
    make_box(mesh, n);
    settings.warning = [](const std::string &message) { ADD_FAILURE() << message; };
  }

  static Point<dim> diagonal(const double x) {
    Point<dim> point;
    std::fill_n(&point[0], dim, x);
    return point;
  }

  /// It is 1 at the centre, and vanishes towards the layer.
  static double bump(const Point<dim> &x) {
    return std::exp(-(dim == 2 ? 300 : 80) * x.distance_square(diagonal(0.5)));
  }

  Solver<dim, Complex> solver(const Method method, const double tolerance = 1e-13) const {
    Settings<dim> own = settings;
    own.method = method;
    own.tolerance = tolerance;
    return {mesh, layer.apply(op), own};
  }

  const double k;
  MatchedLayer<dim> layer;
  Triangulation<dim> mesh;
  Operator<dim, Complex> op = helmholtz<dim, Complex>(k);
  Settings<dim> settings{dim == 2 ? 18U : 9U};
  Load<dim, Complex> load{[](const Point<dim> &x) { return (1 + x[0]) * bump(x); }, 0.};
};

/// Expects a solution to come from the exchange, and returns its distance from another.
template <int dim, typename Number>
double gap(const Solution<dim, Number> &by_exchange, const Solution<dim, Number> &other) {
  EXPECT_EQ(by_exchange.report().method, Method::exchange);
  return by_exchange.relative_error(other.as_field());
}

} // namespace steklov::tests
