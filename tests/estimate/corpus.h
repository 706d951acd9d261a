#pragma once

// Seeded problems with closed forms, for the error estimate.

#include "common.h"
#include "scrambled_box.h"

#include <steklov/matched_layer.h>

namespace steklov::tests {

template <int dim>
struct Problem {
  using Function = std::function<Complex(const Point<dim> &)>;

  Operator<dim, Complex> op;
  Load<dim, Complex> load;
  Function exact;
  unsigned fewest_nodes = 5, most_nodes = dim == 2 ? 18 : 11;

  /// Set if the mesh is the unit box, for the flux through its side 1.
  std::function<Tensor<2, dim, Complex>(const Point<dim> &)> diffusion = {};

  /// Set if there is a matched layer around [-1, 1]^dim: the far field in a direction.
  std::function<Complex(const Tensor<1, dim> &)> far_field = {};
  double wavenumber = 0;
};

/// Each member fills the empty mesh, and returns a problem on it.
template <int dim>
class Corpus {
public:
  using Made = Problem<dim>;

  struct Kind {
    const char *name;
    bool is_smooth;
    Made (Corpus::*make)();
  };

  static constexpr std::array<Kind, 14> kinds() {
    return {{{"waves", true, &Corpus::waves},
             {"curved", true, &Corpus::curved},
             {"duct", true, &Corpus::duct},
             {"resonance", true, &Corpus::resonance},
             {"coefficients", true, &Corpus::coefficients},
             {"convection", true, &Corpus::convection},
             {"pole", true, &Corpus::pole},
             {"neumann", true, &Corpus::neumann},
             {"open", true, &Corpus::open},
             {"shot", false, &Corpus::shot},
             {"rough medium", false, &Corpus::rough_medium},
             {"corner", false, &Corpus::corner},
             {"checkerboard", false, &Corpus::checkerboard},
             {"jump", false, &Corpus::jump}}};
  }

  Corpus(Triangulation<dim> &mesh, Random &random) : mesh(mesh), random(random) {}

private:
  using X = const Point<dim> &;
  static constexpr Complex i{0, 1};
  static constexpr unsigned n_cells = dim == 2 ? 3 : 2;

  double between(const double low, const double high) {
    return low + (high - low) * (draw(random) + 1) / 2;
  }

  Tensor<1, dim> direction() {
    Tensor<1, dim> d;
    for (unsigned a = 0; a < dim; ++a)
      d[a] = draw(random);
    return d / d.norm();
  }

  /// Scrambled, and half of the time with hanging faces.
  void any_box() {
    make_scrambled_box(mesh, n_cells, random() % 2 == 0 ? 0 : 0.25, random);
    if (random() % 2 == 0)
      refine_where(mesh, [](const auto &cell) { return cell->index() == 0; });
  }

  static Made dirichlet(const typename Made::Function &exact) { return {{}, {0., exact}, exact}; }

  static Made in_unit_box(
      Made made, const std::function<double(X)> &a = [](X) { return 1; }) {
    made.diffusion = [a](X x) {
      return Tensor<2, dim, Complex>(Tensor<2, dim>(a(x) * dealii::unit_symmetric_tensor<dim>()));
    };
    return made;
  }

  static Complex free_field(const double k, const double r) {
    return dim == 2 ? Complex(-y0(k * r), j0(k * r)) / 4. : std::polar(1 / (4 * M_PI * r), k * r);
  }

  /// With impedance conditions on `ids`.
  static Made plane_wave(const Tensor<1, dim> &wave, const std::set<unsigned> &ids) {
    const double k = wave.norm();
    Made made = dirichlet([wave](X x) { return std::exp(i * (wave * x)); });
    made.op.reaction = -k * k;
    for (const unsigned id : ids)
      made.op.robin[id] = -i * k;
    made.load.boundary = [=, u = made.exact](const Site<dim> &at) {
      return (ids.count(at.boundary) ? i * (wave * at.normal - k) : 1) * u(at.point);
    };
    return made;
  }

  Made waves() {
    any_box();
    const double k = between(3, dim == 2 ? 30 : 12);
    return in_unit_box(
        plane_wave(k * direction(), random() % 2 == 0 ? std::set{0U, 3U} : std::set<unsigned>()));
  }

  Made curved() {
    if (random() % 2 == 0)
      dealii::GridGenerator::hyper_ball(mesh);
    else
      dealii::GridGenerator::hyper_shell(mesh, Point<dim>(), 0.5, 1., 6);
    const double k = between(1, dim == 2 ? 12 : 4);
    return plane_wave(k * direction(), {0});
  }

  Made duct() {
    std::vector<unsigned> cells(dim, 1);
    Point<dim> end = Point<dim>::unit_vector(0) * (cells[0] = dim == 2 ? 100 : 30);
    for (unsigned a = 1; a < dim; ++a)
      end[a] = 0.3;
    dealii::GridGenerator::subdivided_hyper_rectangle(mesh, cells, {}, end, true);
    Made made = plane_wave(between(3, 9) * Point<dim>::unit_vector(0), {1});
    made.fewest_nodes = 7;
    return made;
  }

  Made resonance() {
    make_box(mesh, n_cells);
    const double mode = dim == 2 ? 25 + 16 * double(random() % 2) : 9;
    const double k = M_PI * std::sqrt(mode) * (1 + std::pow(10, between(-5, -2)));
    Made made = plane_wave(k * direction(), {});
    made.fewest_nodes = 9;
    return in_unit_box(made);
  }

  Made coefficients() {
    any_box();
    const Tensor<1, dim> wave = between(2, 9) * direction(), along = between(1, 4) * direction();
    const Tensor<1, dim> axis = direction(), b = between(0, 3) * direction();
    const Tensor<2, dim> shape = Tensor<2, dim>(dealii::unit_symmetric_tensor<dim>()) +
                                 between(0, 20) * outer_product(axis, axis);
    const auto c = [](X x) { return 3 * std::cos(5 * x[0]); };
    Made made = dirichlet([wave](X x) { return std::exp(i * (wave * x)); });
    made.op.diffusion = [=](X x) { return (2 + std::sin(along * x)) * shape; };
    made.diffusion = [=](X x) {
      return Tensor<2, dim, Complex>((2 + std::sin(along * x)) * shape);
    };
    made.op.convection = b;
    made.op.reaction = c;
    made.load.source = [=, u = made.exact](X x) {
      return u(x) * ((2 + std::sin(along * x)) * (wave * shape * wave) + c(x) +
                     i * (b * wave - std::cos(along * x) * (along * shape * wave)));
    };
    return made;
  }

  /// A layer where the flow leaves.
  Made convection() {
    any_box();
    const double speed = std::pow(10, between(0.5, dim == 2 ? 2.2 : 1.7));
    Made made = dirichlet([speed](X x) { return (1 - std::exp(speed * (x[0] - 1))) * (1 + x[1]); });
    made.op.convection = Tensor<1, dim>(speed * Point<dim>::unit_vector(0));
    return in_unit_box(made);
  }

  Made pole() {
    any_box();
    Point<dim> at(direction());
    at[0] = -between(0.1, 0.6);
    return in_unit_box(
        dirichlet([at](X x) { return dim == 2 ? std::log(x.distance(at)) : 1 / x.distance(at); }));
  }

  Made neumann() {
    any_box();
    const double k = M_PI * double(1 + random() % 4);
    const auto exact = [k](X x) { return std::cos(k * x[0]) * std::cos(M_PI * x[dim - 1]); };
    Made made{{}, {[=](X x) { return (k * k + M_PI * M_PI) * exact(x); }, 0.}, exact};
    for (unsigned id = 0; id < 2 * dim; ++id)
      made.op.neumann.insert(id);
    return made;
  }

  /// A point source in open space, whose layer may be too weak, or have too few nodes. The
  /// medium has a bump, as in shot().
  Made open() {
    dealii::GridGenerator::subdivided_hyper_cube(mesh, dim == 2 ? 9 : 3, dim == 2 ? -1.8 : -3,
                                                 dim == 2 ? 1.8 : 3);
    const double k = between(2, dim == 2 ? 20 : 3);
    const Point<dim> at(between(0, 0.6) * direction()), corner = place<dim>(1, 1, 1);
    // s is 1 plus a product of the factors (1 - x^2)^3. With an `axis`, this is its second
    // derivative.
    const auto bump = [height = between(0.2, 1)](X x, const unsigned axis = dim) {
      double product = height;
      for (unsigned a = 0; a < dim; ++a) {
        const double rest = std::max(1 - x[a] * x[a], 0.);
        product *= a == axis ? 6 * rest * (5 * x[a] * x[a] - 1) : std::pow(rest, 3);
      }
      return product;
    };
    const auto s = [=](X x) { return 1 + bump(x); };
    Made made = dirichlet([=](X x) { return free_field(k, x.distance(at)) / s(x); });
    made.load = {0., 0., {}, {{at, s(at)}}};
    made.op.diffusion = [=](X x) { return s(x) * s(x); };
    made.op.reaction = [=](X x) {
      return -s(x) * (k * k * s(x) + bump(x, 0) + bump(x, 1) + (dim == 3 ? bump(x, 2) : 0));
    };
    made.op =
        MatchedLayer<dim>{-corner, corner, dim == 2 ? 0.8 : 2, k, std::pow(10, between(-12, -3))}
            .apply(made.op);
    if (random() % 3 == 0)
      made.op.neumann = {0};
    made.wavenumber = k;
    made.far_field = [=](const Tensor<1, dim> &d) {
      return dim == 2 ? std::polar(1 / std::sqrt(8 * M_PI * k), M_PI / 4 - k * (d * at))
                      : std::polar(1 / (4 * M_PI), -k * (d * at));
    };
    made.fewest_nodes = 8;
    return made;
  }

  /// A point source in a varying medium. With a = s^2, u times s is the field in a uniform one.
  Made shot() {
    any_box();
    const double k = between(1, dim == 2 ? 12 : 4), depth = between(0.05, 0.5);
    const Tensor<1, dim> along = between(1, 6) * direction();
    const Point<dim> at = place<dim>(0.5, 0.5, 0.5) + between(0, 0.3) * direction();
    const auto s = [=](X x) { return 1 + depth * std::sin(along * x); };
    Made made = dirichlet([=](X x) { return free_field(k, x.distance(at)) / (s(x) * s(at)); });
    made.op.diffusion = [=](X x) { return s(x) * s(x); };
    made.op.reaction = [=](X x) {
      return -s(x) * (k * k * s(x) - along.norm_square() * (s(x) - 1));
    };
    made.load.points = {{at}};
    made.fewest_nodes = 8;
    return in_unit_box(made, [=](X x) { return s(x) * s(x); });
  }

  /// Averaged layers on all scales, down to far under the nodes' spacing. The wave through them is
  /// exp(i phi) / sqrt(phi').
  Made rough_medium() {
    make_box(mesh, n_cells);
    const double k = between(4, dim == 2 ? 20 : 8), strength = between(0.03, 0.15);
    const Tensor<1, dim> along = direction();
    std::vector<std::array<double, 3>> terms; // A wavenumber, a phase and a size.
    for (double scale = 3 * k; scale < (dim == 2 ? 500 : 100); scale *= between(1.1, 1.4))
      terms.push_back({scale, between(0, 2 * M_PI), strength * k * std::pow(2 * k / scale, 2)});
    const auto phase = [=](X x, const unsigned order) {
      double sum = order == 0 ? k * (along * x) : order == 1 ? k : 0;
      for (const auto &[scale, start, size] : terms)
        sum += size * std::pow(scale, order - 1.) *
               std::sin(scale * (along * x) + start + order * M_PI / 2);
      return sum;
    };
    Made made = dirichlet([=](X x) { return std::polar(1 / std::sqrt(phase(x, 1)), phase(x, 0)); });
    const double spacing = dim == 2 ? 3e-3 : 2e-2;
    made.op.reaction =
        Field<dim, Complex>([=](X x) {
          const double slope = phase(x, 1);
          return 0.75 * std::pow(phase(x, 2) / slope, 2) - phase(x, 3) / slope / 2 - slope * slope;
        }).averaged(place<dim>(spacing, spacing, spacing));
    made.fewest_nodes = 8;
    return in_unit_box(made);
  }

  /// Around the z axis: the corner of an L, or where Dirichlet meets Neumann data.
  Made corner() {
    const bool is_l = random() % 2 == 0;
    std::vector<unsigned> cells(dim, 1);
    Point<dim> lower, upper;
    cells[0] = 2, cells[1] = is_l ? 2 : 1;
    lower[0] = -1, lower[1] = is_l ? -1 : 0;
    std::fill_n(&upper[0], dim, 1.);
    Triangulation<dim> box;
    dealii::GridGenerator::subdivided_hyper_rectangle(box, cells, lower, upper);
    std::set<typename Triangulation<dim>::active_cell_iterator> removed;
    for (const auto &cell : box.active_cell_iterators())
      if (cell->center()[0] > 0 && cell->center()[1] < 0)
        removed.insert(cell);
    dealii::GridGenerator::create_triangulation_with_removed_cells(box, removed, mesh);

    const bool is_mixed = !is_l || random() % 2 == 0;
    for (const auto &face : mesh.active_face_iterators())
      if (const Point<dim> x = face->center();
          is_mixed && face->at_boundary() && (is_l ? x[0] == 0 : x[1] == 0 && x[0] < 0))
        face->set_boundary_id(1);
    const double power = (is_l ? 2. / 3 : 1) / (is_mixed ? 2 : 1), smooth = between(0, 2);
    Made made = dirichlet([=](X x) {
      return smooth + std::pow(std::hypot(x[0], x[1]), power) * std::sin(power * angle(x));
    });
    if (is_mixed) {
      made.op.neumann = {1};
      made.load.boundary = {{0, made.exact}, {1, 0.}};
    }
    made.most_nodes = dim == 2 ? 32 : 12;
    return made;
  }

  /// From -0.1 to 2 pi - 0.1.
  static double angle(X x) {
    const double phi = std::atan2(x[1], x[0]);
    return phi < -0.1 ? phi + 2 * M_PI : phi;
  }

  /// Kellogg's four quadrants, where u goes as a low power of r.
  Made checkerboard() {
    dealii::GridGenerator::subdivided_hyper_cube(mesh, 2, -1., 1.);
    const double power = std::pow(10, between(-1.3, -0.2)), t = std::tan(power * M_PI / 4);
    Made made = dirichlet([=](X x) {
      const double phi = std::atan2(-x[1], -x[0]) + M_PI;
      const int quadrant = std::min(int(phi / (M_PI / 2)), 3);
      const double s = power * (phi - (quadrant + 0.5) * M_PI / 2);
      return (quadrant < 2 ? 1 : -1) * std::pow(std::hypot(x[0], x[1]), power) *
             (quadrant % 2 == 0 ? std::cos(s) : -std::sin(s) / t);
    });
    made.op.diffusion = [t](X x) { return x[0] * x[1] > 0 ? 1 / (t * t) : 1; };
    made.most_nodes = dim == 2 ? 32 : 10;
    return made;
  }

  /// Of a or of f, within the cells.
  Made jump() {
    make_box(mesh, n_cells);
    const double at = between(0.05, 0.95), ratio = std::pow(10, between(-2, 2));
    const bool of_source = random() % 2 == 0;
    Made made = dirichlet([=](X x) {
      const double beyond = std::max(x[0] - at, 0.);
      return of_source ? x[0] - 2 * beyond * beyond : x[0] + (1 / ratio - 1) * beyond;
    });
    if (of_source)
      made.load.source = [at](X x) { return x[0] > at ? 4 : 0; };
    else
      made.op.diffusion = [=](X x) { return x[0] > at ? ratio : 1; };
    for (unsigned id = 2; id < 2 * dim; ++id)
      made.op.neumann.insert(id);
    made.load.boundary = [u = made.exact](const Site<dim> &site) {
      return site.boundary < 2 ? u(site.point) : 0;
    };
    return in_unit_box(made, [=](X) { return of_source ? 1 : ratio; });
  }

  Triangulation<dim> &mesh;
  Random &random;
};

} // namespace steklov::tests
