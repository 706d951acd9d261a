// Step 10: a seismic survey: a velocity model on a grid, and many shots for one factorization.
// usage: step-10 [P]

#include <steklov/data_grid.h>
#include <steklov/matched_layer.h>
#include <steklov/solver.h>

#include <deal.II/grid/grid_generator.h>

#include <cstdio>
#include <fstream>

using namespace dealii;
using Complex = std::complex<double>;

// The speed of sound in km/s: sea water, over folded sediments with a body of salt. The sea's
// surface is y = 0, and lengths are in km.
double speed(const double x, const double y) {
  const auto below = [](const double depth) { return (1 + std::erf(depth / 0.04)) / 2; };
  const double depth = -y, fold = 0.08 * std::sin(2 * x);
  const double rock = 1.5 + 0.5 * below(depth - 0.55) + 0.6 * below(depth - 0.85 - fold) +
                      0.6 * below(depth - 1.25 + fold);
  const double salt = below(0.25 * (1 - std::hypot((x - 2.4) / 0.6, (depth - 0.95) / 0.25)));
  return rock + salt * (4.4 - rock);
}

// A value every 10 m. A measured model would come from a file: DataGrid<2>("v.segy", first, last).
steklov::DataGrid<2> make_model() {
  std::vector<double> values;
  for (unsigned int i = 0; i <= 400; ++i)
    for (unsigned int j = 0; j <= 150; ++j)
      values.push_back(speed(0.01 * i, 0.01 * j - 1.5));
  return {values, {401, 151}, {0, -1.5}, {4, 0}};
}

int main(int argc, char **argv) try {
  const unsigned int p = argc > 1 ? Utilities::string_to_int(argv[1]) : 24;
  const double omega = 2 * numbers::PI * 15;
  const steklov::DataGrid<2> model = make_model();
  std::ofstream speeds("model.txt");
  for (const double v : model.values())
    speeds << v << '\n';

  // The layer lies left, right and below. The top keeps u = 0: the sea's surface reflects.
  Triangulation<2> mesh;
  GridGenerator::subdivided_hyper_rectangle(mesh, {18, 7}, {-0.25, -1.75}, {4.25, 0});
  const steklov::MatchedLayer<2> layer{{0, -1.5}, {4, 0}, /* thickness */ 0.25, omega / 3.2};

  // The grid need not cover the layer. There its edge values go on.
  steklov::Operator<2, Complex> op;
  op.reaction = model.as_field<Complex>([=](const double v) { return -std::pow(omega / v, 2); });
  const steklov::Solver<2, Complex> solver(mesh, layer.apply(op), {p});

  // 76 shots and 200 receivers, all 25 m deep.
  std::vector<steklov::Load<2, Complex>> shots(76);
  for (unsigned int i = 0; i < shots.size(); ++i)
    shots[i].points = {{{0.125 + 0.05 * i, -0.025}}};
  std::vector<Point<2>> receivers;
  for (unsigned int i = 0; i < 200; ++i)
    receivers.emplace_back(0.01 + 0.02 * i, -0.025);

  // One shot's whole field, and its error.
  const auto u = solver.solve({shots[28]})[0];
  u.write_vtu("shot.vtu");
  std::printf("estimated error = %.1e\n", u.report().estimated_error.value());

  // record() gives the receivers' values for each shot, and keeps no field.
  const std::vector<std::vector<Complex>> traces = solver.record(shots, receivers);
  std::ofstream table("traces.txt");
  for (const std::vector<Complex> &trace : traces) {
    for (const Complex value : trace)
      table << value.real() << ' ';
    table << '\n';
  }

  // A test that needs no exact solution: a source and a receiver may trade places.
  steklov::Load<2, Complex> back;
  back.points = {{receivers[170]}};
  const Complex there = traces[28][170];
  const Complex here = solver.record({back}, {shots[28].points[0].position})[0][0];
  std::printf("there and back:\n%14.10f %14.10f\n%14.10f %14.10f\n", there.real(), there.imag(),
              here.real(), here.imag());
} catch (const std::exception &error) {
  std::fprintf(stderr, "%s\n", error.what());
  return 1;
}
