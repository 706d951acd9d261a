#pragma once

#include "cases.h"

#include "support/numbers.h"

#include <steklov/matched_layer.h>
#include <steklov/settings.h>

namespace steklov::benchmark {

/// A case as Steklov takes it.
template <int dim, typename Number>
struct Problem {
  std::function<void(dealii::Triangulation<dim> &)> make_mesh;
  decltype(Settings<dim>::map) map;
  Operator<dim, Number> op;

  /// Each load has new data. Its solution is given where it is known.
  struct Data {
    Load<dim, Number> load;
    std::optional<Field<dim, Number>> exact;
  };
  std::function<Data(unsigned number)> data;
};

/// A unit vector that depends on `number`.
template <int dim>
dealii::Tensor<1, dim> direction(const unsigned number) {
  const auto d = Case<dim>::point(std::cos(0.4 + number), std::sin(0.4 + number), 0.5);
  return d / d.norm();
}

/// With a contrast, `a` and c are that much larger in every other cell. Later loads are plane
/// waves with a source everywhere.
template <int dim>
Problem<dim, double> box_problem(const Options &options) {
  using Point = dealii::Point<dim>;
  const Case<dim> box(options);
  const double contrast = options.number("contrast");
  Problem<dim, double> problem;
  problem.make_mesh = [box](auto &mesh) { box.make_mesh(mesh); };
  if (box.curved)
    problem.map = box.bend;
  problem.op.reaction = box.reaction(Point());
  if (!box.has_constant_reaction())
    problem.op.reaction = [box](const Point &x) { return box.reaction(x); };
  if (contrast != 1) {
    const auto factor = [=](const Site<dim> &site) {
      unsigned sum = 0;
      for (unsigned a = 0; a < dim; ++a)
        sum += unsigned((site.cell->center()[a] - box.lower[a]) / (box.upper[a] - box.lower[a]) *
                        box.cells);
      return sum % 2 ? contrast : 1;
    };
    problem.op.diffusion = factor;
    problem.op.reaction = [=](const Site<dim> &at) { return factor(at) * box.reaction(at.point); };
  }
  problem.data = [=](const unsigned number) {
    typename Problem<dim, double>::Data data;
    if (number == 0) {
      data.exact = [box](const Point &x) { return box.solution(x); };
      if (box.has_source())
        data.load.source = [box](const Point &x) { return box.source(x); };
    } else {
      const auto w = (1 + box.k / 2) * direction<dim>(number);
      data.exact = [w](const Point &x) { return std::sin(w * x); };
      data.load.source = [=](const Point &x) {
        return (w * w + box.reaction(x)) * std::sin(w * x);
      };
    }
    data.load.boundary = *data.exact;
    if (contrast != 1 || (box.gravity && number == 0))
      data.exact.reset();
    return data;
  };
  return problem;
}

/// A plane wave in the unit ball, or a point source's wave outside a sphere of radius 0.5, with
/// impedance data. Each cell of the coarse mesh is cut into `cells` a direction.
template <int dim>
Problem<dim, internal::Complex> round_problem(const Options &options) {
  using internal::Complex;
  using Point = dealii::Point<dim>;
  const bool ball = options.is("case", "ball");
  const unsigned cells = options.count("cells");
  if ((cells & (cells - 1)) != 0 || (!ball && dim == 2))
    internal::fail("ball and sphere need a power of two for --cells, and sphere needs 3D.");
  const Complex ik(0, options.number("k"));
  Problem<dim, Complex> problem;
  problem.make_mesh = [=](auto &mesh) {
    if (ball)
      dealii::GridGenerator::hyper_ball(mesh);
    else
      dealii::GridGenerator::hyper_shell(mesh, Point(), 0.5, 1, 6);
    mesh.refine_global(std::ilogb(cells));
  };
  problem.op.reaction = ik * ik;
  problem.op.robin[0] = -ik;
  problem.data = [=](const unsigned number) -> typename Problem<dim, Complex>::Data {
    const dealii::Tensor<1, dim> first =
        dim == 2 ? Case<dim>::point(0.6, 0.8, 0) : Case<dim>::point(2, 3, 6) / 7;
    const dealii::Tensor<1, dim> d = number ? direction<dim>(number) : first;
    const Point source(number ? 0.1 * d : Case<dim>::point(0.1, 0.05, 0));
    const auto u = [=](const Point &x) {
      return ball ? std::exp(ik * (d * x)) : std::exp(ik * x.distance(source)) / x.distance(source);
    };
    const auto impedance = [=](const Site<dim> &at) {
      const double s = at.point.distance(source);
      return u(at.point) * (ball ? ik * (d * at.normal) - ik
                                 : (ik - 1 / s) * ((at.point - source) * at.normal) / s - ik);
    };
    return {{0., impedance}, u};
  };
  return problem;
}

/// A smooth source in the box, whose outermost cells are a matched layer.
template <int dim>
Problem<dim, internal::Complex> layer_problem(const Options &options) {
  const double k = options.number("k"), h = 1 / options.number("cells");
  Problem<dim, internal::Complex> problem;
  problem.make_mesh = [cells = options.count("cells")](auto &mesh) {
    dealii::GridGenerator::subdivided_hyper_cube(mesh, cells);
  };
  problem.op.reaction = -k * k;
  problem.op =
      MatchedLayer<dim>{Case<dim>::point(h, h, h), Case<dim>::point(1 - h, 1 - h, 1 - h), h, k}
          .apply(problem.op);
  problem.data = [](const unsigned number) {
    const auto centre = Case<dim>::point(0.5, 0.5, 0.5) + 0.05 * direction<dim>(number);
    typename Problem<dim, internal::Complex>::Data data;
    data.load.source = [=](const dealii::Point<dim> &x) {
      return std::exp(-400 * x.distance_square(centre));
    };
    return data;
  };
  return problem;
}

} // namespace steklov::benchmark
