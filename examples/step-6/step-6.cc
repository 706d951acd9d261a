// Step 6: a plane wave meets a lens. The problem is complex, and a matched layer ends the domain.
// usage: step-6 [LARGEST P]

#include <steklov/matched_layer.h>
#include <steklov/solver.h>

#include <deal.II/grid/grid_generator.h>

#include <cstdio>

using namespace dealii;
using Complex = std::complex<double>;

int main(int argc, char **argv) try {
  const int largest_p = std::max(16, argc > 1 ? Utilities::string_to_int(argv[1]) : 28);

  const double k = 40;
  const auto incident = [k](const Point<2> &x) { return std::exp(Complex(0, k * x[0])); };
  // The square of the refractive index. Beyond [-1, 1]^2 it is 1, to 11 digits.
  const auto medium = [](const Point<2> &x) { return 1 + std::exp(-25 * x.square()); };

  // 8 x 8 cells fill that square, and one more ring of cells is the layer.
  Triangulation<2> mesh;
  GridGenerator::subdivided_hyper_cube(mesh, 10, -1.25, 1.25);
  const steklov::MatchedLayer<2> layer{{-1, -1}, {1, 1}, /* thickness */ 0.25, k};

  // Write the operator as if the domain had no end, and let the layer alter it in its own cells.
  steklov::Operator<2, Complex> op;
  op.reaction = [&](const Point<2> &x) { return -k * k * medium(x); };
  op = layer.apply(op);

  // The unknown is the scattered wave. Its source lies where the medium differs from 1.
  const auto source = [&](const Point<2> &x) { return k * k * (medium(x) - 1) * incident(x); };

  std::printf("%3s %14s %14s %14s\n", "p", "Re u(0,0)", "Im u(0,0)", "|u(0.3,0)|");
  for (int p = 16; p <= largest_p; p += 4) {
    const steklov::Settings<2> settings(p);
    const auto scattered = steklov::Solver<2, Complex>(mesh, op, settings).solve(source, 0.);

    const auto total = [&](const Point<2> &x) { return incident(x) + scattered.value(x); };
    const Complex middle = total({0, 0});
    std::printf("%3d %14.10f %14.10f %14.10f\n", p, middle.real(), middle.imag(),
                std::abs(total({0.3, 0})));
    if (p + 4 > largest_p)
      scattered.write_vtu("scattered.vtu");
  }
} catch (const std::exception &error) {
  std::fprintf(stderr, "%s\n", error.what());
  return 1;
}
