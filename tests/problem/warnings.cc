// A warning may be dropped as a repeat, but never because another one came first.

#include "common.h"
#include "problems.h"

#include <steklov/matched_layer.h>
#include <steklov/time_stepper.h>

namespace steklov::tests {
namespace {

TEST(Warnings, DropRepeatsOfATextOrATopic) {
  std::vector<std::string> heard;
  internal::Warnings warnings({}, [&](const std::string &message) { heard.push_back(message); });
  for (const char *message : {"one", "", "two", "one"})
    warnings.add(message);
  warnings.add("step 1", "steps");
  warnings.add("step 2", "steps");
  EXPECT_EQ(heard, (std::vector<std::string>{"one", "two", "step 1"}));
  EXPECT_EQ(warnings.all(), heard);
}

template <int dim>
void check_mistyped_wavenumber() {
  const double k = 6 * M_PI, typed = 18.85;
  MeshOnRanks<dim> mesh;
  GridGenerator::hyper_shell(mesh, {}, 1, 3, dim == 2 ? 8 : 6);
  mesh.refine_global(1);
  Settings<dim> settings(dim == 2 ? 10 : 6);
  std::vector<std::string> heard;
  settings.warning = [&](const std::string &message) { heard.push_back(message); };
  const Solver<dim, Complex> solver(
      mesh, RadialLayer<dim>{{}, 2, 1, typed}.apply(helmholtz<dim, Complex>(k)), settings);
  Load<dim, Complex> load;
  load.incident = {place<dim>(1, 0, 0), typed};
  const SolveReport report = solver.solve({load, load})[0].report();
  EXPECT_TRUE(says(report.warning, {"inaccurate"}));
  if (dealii::Utilities::MPI::this_mpi_process(MPI_COMM_WORLD) == 0) {
    EXPECT_EQ(heard.size(), 3);
    EXPECT_TRUE(says(heard, {"wavenumber differs", "In load 0", "In load 1", "inaccurate"}));
  }
}

TEST(Warnings, ASlightMismatchDoesNotHideALargeErrorOnRanks) {
  check_mistyped_wavenumber<2>();
  check_mistyped_wavenumber<3>();
}

TEST(Warnings, EachInaccurateLoadGetsItsOwn) {
  const auto mesh = cube_mesh<2>(2);
  Settings<2> settings(6);
  settings.estimate = Estimate::always;
  std::vector<std::string> heard;
  settings.warning = [&](const std::string &message) { heard.push_back(message); };
  const Solver<2> solver(mesh, {}, settings);
  solver.solve(standing_wave<2>(60), 0);
  solver.solve(0, standing_wave<2>(40));
  EXPECT_EQ(heard.size(), 2);
}

TEST(Warnings, InaccurateTimeStepsGetOneWhileEachReportKeepsItsOwn) {
  const auto mesh = cube_mesh<2>(2);
  Settings<2> settings(6);
  settings.estimate = Estimate::always;
  std::vector<std::string> heard;
  settings.warning = [&](const std::string &message) { heard.push_back(message); };
  TimeStepper<2> stepper(mesh, {}, 0., 0.1, TimeScheme::sdirk4, settings);
  for (const char *time : {"time 0.1", "time 0.2", "time 0.3"}) {
    stepper.advance(standing_wave<2>(60), 0);
    EXPECT_TRUE(says(stepper.solution().report().warning, {"inaccurate", time}));
  }
  EXPECT_EQ(heard.size(), 1);
}

} // namespace
} // namespace steklov::tests
