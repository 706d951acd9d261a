// Step 5: convection and diffusion in time, with one factorization for all steps.
// usage: step-5 [P]

#include <steklov/time_stepper.h>

#include <deal.II/grid/grid_generator.h>

#include <cstdio>

using namespace dealii;

int main(int argc, char **argv) try {
  // The paper's nodes and method, which Steklov would also choose for this flow.
  steklov::Settings<3> settings(argc > 1 ? Utilities::string_to_int(argv[1]) : 12,
                                steklov::NodeFamily::chebyshev);
  settings.method = steklov::Method::direct;

  // The cube [-0.5, 0.5]^3, with its smallest cells around the drop.
  const std::vector<std::vector<double>> widths = {
      {0.3, 0.2, 0.2, 0.3}, {0.2, 0.2, 0.6}, {0.35, 0.15, 0.15, 0.35}};
  Triangulation<3> mesh;
  GridGenerator::subdivided_hyper_rectangle(mesh, widths, Point<3>(-0.5, -0.5, -0.5),
                                            Point<3>(0.5, 0.5, 0.5), /* colorize */ false);

  // The flow circles the z axis: one way above z = 0, and the other way below.
  steklov::Operator<3> op;
  op.diffusion = 1e-4;
  op.convection = [](const Point<3> &x) {
    return Tensor<1, 3>(
        {-std::cos(x[0]) * std::sin(x[1]) * x[2], std::sin(x[0]) * std::cos(x[1]) * x[2], 0});
  };

  const Point<3> centre(0, -0.3, 0);
  const auto drop = [&](const Point<3> &x) { return std::exp(-x.distance_square(centre) / 0.002); };
  const double drop_mass = std::pow(0.002 * numbers::PI, 1.5);

  // The one factorization happens here.
  steklov::TimeStepper<3> stepper(mesh, op, drop, /* step */ 0.1,
                                  steklov::TimeScheme::crank_nicolson, settings);

  std::printf("%4s %10s %10s\n", "t", "mass", "u(centre)");
  for (unsigned int step = 0; step <= 50; ++step) {
    if (step > 0)
      stepper.advance(/* source */ 0., /* boundary values */ 0.);
    const auto u = stepper.solution();
    if (step % 10 == 0)
      std::printf("%4.1f %10.6f %10.4f\n", stepper.time(), u.integral() / drop_mass,
                  u.value(centre));
    if (step % 25 == 0)
      u.write_vtu("contaminant-" + Utilities::int_to_string(step, 2) + ".vtu");
  }
} catch (const std::exception &error) {
  std::fprintf(stderr, "%s\n", error.what());
  return 1;
}
