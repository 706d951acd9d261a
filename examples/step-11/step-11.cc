// Step 11: the far-field pattern of a rigid, star-shaped obstacle.
// usage: step-11 [P]

#include <steklov/matched_layer.h>
#include <steklov/solver.h>

#include <deal.II/grid/grid_generator.h>

#include <cstdio>
#include <fstream>

using namespace dealii;
using Complex = std::complex<double>;

int main(int argc, char **argv) try {
  steklov::Settings<2> settings(argc > 1 ? Utilities::string_to_int(argv[1]) : 24);
  const double k = 10;

  // Two rings of cells, from r = 1 to 2 and from 2 to 3. The outer one is the layer.
  Triangulation<2> mesh;
  GridGenerator::hyper_shell(mesh, {0, 0}, 1, 3, /* cells */ 10, /* colorize */ true);
  mesh.refine_global();
  const steklov::RadialLayer<2> layer{{0, 0}, /* radius */ 2, /* thickness */ 1, k};

  // The map bends the inner circle into a star. Its kink at r = 2 lies on cell faces.
  settings.map = [](const Point<2> &x) {
    const double bulge = 0.25 * std::cos(5 * std::atan2(x[1], x[0]) - 1);
    return x * (1 + bulge * std::max(0., 2 - x.norm()) / x.norm());
  };

  // The obstacle, boundary 0, is rigid: the total field has no normal derivative there.
  steklov::Operator<2, Complex> op;
  op.reaction = -k * k;
  op.neumann = {0};
  const steklov::Solver<2, Complex> solver(mesh, layer.apply(op), settings);

  std::vector<Tensor<1, 2>> directions;
  for (unsigned int degrees = 0; degrees < 360; ++degrees)
    directions.push_back(Tensor<1, 2>(
        {std::cos(degrees * numbers::PI / 180), std::sin(degrees * numbers::PI / 180)}));

  // Two waves, which travel at 0 and at 250 degrees.
  std::vector<steklov::Load<2, Complex>> waves(2);
  waves[0].incident = {directions[0], k};
  waves[1].incident = {directions[250], k};
  const auto total = solver.solve(waves);
  total[0].write_vtu("total.vtu");
  const std::vector<Complex> pattern = total[0].far_field(directions, k);

  std::ofstream table("pattern.txt");
  double scattered = 0;
  for (const Complex amplitude : pattern) {
    table << std::abs(amplitude) << '\n';
    scattered += std::norm(amplitude) * 2 * numbers::PI / 360;
  }

  // The optical theorem: what is scattered is missing from the wave straight ahead.
  const double missing =
      -std::sqrt(8 * numbers::PI / k) * std::real(std::polar(1., numbers::PI / 4) * pattern[0]);
  std::printf("scattered power = %.10f\nmissing ahead   = %.10f\n", scattered, missing);

  // Reciprocity: the path from 0 to 70 degrees, reversed, runs from 250 to 180 degrees.
  const Complex reversed = total[1].far_field({directions[180]}, k)[0];
  std::printf("reciprocity     = %.1e\n", std::abs(reversed - pattern[70]));
} catch (const std::exception &error) {
  std::fprintf(stderr, "%s\n", error.what());
  return 1;
}
