#pragma once

// Seeded problems with closed forms, for the error estimate.

#include "scrambled_box.h"

namespace steklov::tests {

template <int dim>
struct Problem {
  using Function = std::function<Complex(const Point<dim> &)>;

  Operator<dim, Complex> op;
  Load<dim, Complex> load;
  Function exact;
  unsigned fewest_nodes = 5, most_nodes = dim == 2 ? 18 : 11;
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

  static constexpr std::array<Kind, 11> kinds() {
    return {{{"waves", true, &Corpus::waves},
             {"curved", true, &Corpus::curved},
             {"duct", true, &Corpus::duct},
             {"resonance", true, &Corpus::resonance},
             {"coefficients", true, &Corpus::coefficients},
             {"convection", true, &Corpus::convection},
             {"pole", true, &Corpus::pole},
             {"neumann", true, &Corpus::neumann},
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
    return plane_wave(k * direction(), random() % 2 == 0 ? std::set{0U, 3U} : std::set<unsigned>());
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
    return made;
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
    return made;
  }

  Made pole() {
    any_box();
    Point<dim> at(direction());
    at[0] = -between(0.1, 0.6);
    return dirichlet(
        [at](X x) { return dim == 2 ? std::log(x.distance(at)) : 1 / x.distance(at); });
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
    return made;
  }

  Triangulation<dim> &mesh;
  Random &random;
};

} // namespace steklov::tests
