#include "samples.h"

#include "base/spectrum.h"
#include "base/threads.h"
#include "support/atomic_file.h"

#include <deal.II/lac/vector.h>

#include <sys/resource.h>

#include <csignal>
#include <filesystem>
#include <random>

namespace steklov::solution_samples {
namespace {

namespace fs = std::filesystem;
using internal::Basis;
using internal::Spectrum;

/// Of the sum of exp(-decay k) P_k(y) over the degrees k that are multiples of `stride`.
Spectrum series_spectrum(const unsigned p, const double decay, const unsigned stride,
                         const double noise = 0) {
  const Basis &basis = Basis::leaf(NodeFamily::chebyshev, p);
  std::mt19937 random(p);
  std::vector<double> values;
  for (const double y : basis.nodes) {
    double sum = 0;
    for (unsigned k = 0; k < p; k += stride)
      sum += std::exp(-decay * k) * std::sqrt((k + 0.5) / 2) * std::legendre(k, y);
    for (unsigned i = 0; i < p; ++i)
      values.push_back(sum + noise * std::normal_distribution()(random));
  }
  return internal::analyze_spectrum(basis, 2, values.data());
}

TEST(Spectrum, ContinuesAGeometricSeriesWithOrWithoutSymmetry) {
  for (const unsigned p : {5, 6, 9, 12, 13})
    for (const unsigned stride : {1, 2}) {
      const double decay = 0.8, ratio = std::exp(-decay * stride);
      const unsigned first_missing = (p + stride - 1) / stride * stride;
      const double tail = std::exp(-decay * first_missing) / std::sqrt(1 - ratio * ratio);
      const Spectrum spectrum = series_spectrum(p, decay, stride);
      EXPECT_FALSE(spectrum.at_rounding_level);
      EXPECT_NEAR(spectrum.norm, std::sqrt(1 / (1 - ratio * ratio) - tail * tail), 1e-13);
      if (p == 6) // Its lowest pair of degrees lacks the mean.
        continue;
      EXPECT_NEAR(spectrum.decay, decay, 1e-9) << p << ' ' << stride;
      EXPECT_NEAR(spectrum.tail / tail, 1, 1e-9) << p << ' ' << stride;
    }
}

TEST(Spectrum, SeesThroughARoundingPlateau) {
  for (const double noise : {0., 1e-14, 1e-12}) {
    const Spectrum spectrum = series_spectrum(32, 2, 1, noise);
    EXPECT_TRUE(spectrum.at_rounding_level) << noise;
    EXPECT_NEAR(spectrum.decay, 2, 0.4) << noise;
    EXPECT_LT(spectrum.tail, 1e-14 + noise);
  }
}

TEST(Spectrum, StaysFiniteOnConstantsAndOnNoise) {
  const Basis &basis = Basis::leaf(NodeFamily::legendre, 4);
  for (const double constant : {0., 1e-200, 3., 1e200}) {
    const std::vector<Complex> values(64, constant);
    const Spectrum spectrum = internal::analyze_spectrum(basis, 3, values.data());
    EXPECT_TRUE(spectrum.at_rounding_level);
    EXPECT_NEAR(spectrum.norm, std::sqrt(8.) * constant, 1e-14 * constant);
    EXPECT_LE(spectrum.tail, 1e-14 * constant);
    EXPECT_GT(spectrum.decay, 10);
  }
  const Spectrum noise = series_spectrum(12, 1, 1, 100);
  EXPECT_LT(noise.decay, 0.1);
  EXPECT_GT(noise.tail, noise.top);
  EXPECT_LT(noise.tail, 3 * noise.top);
}

template <int dim>
Point<dim> random_direction(std::mt19937 &random) {
  Point<dim> x;
  for (unsigned a = 0; a < dim; ++a)
    x[a] = std::normal_distribution()(random);
  return x / x.norm();
}

template <int dim>
void check_points_in_shell() {
  const auto u = sampled<dim, Complex>(*shell<dim>(), mixed<dim>(22), complex_wave<dim>);
  std::mt19937 random(dim);
  for (unsigned i = 0; i < 60; ++i) {
    const double inside = std::uniform_real_distribution(0.5, 1.)(random);
    const Point<dim> x = random_direction<dim>(random) * (i % 3 == 0 ? inside : 0.5 * (i % 3));
    EXPECT_LT(std::abs(u.value(x) - complex_wave(x)), 1e-7);
    for (unsigned a = 0; a < dim; ++a) {
      const Complex slope(0, phase(Point<dim>::unit_vector(a)) - phase(Point<dim>()));
      EXPECT_LT(std::abs(u.gradient(x)[a] - slope * complex_wave(x)), 1e-5);
    }
  }
  for (const double radius : {0., 0.49, 1.01, 1e300})
    EXPECT_TRUE(refuses([&] { u.value(radius * random_direction<dim>(random)); }, "outside"));
}

TEST(PointValues, AreRightOnCurvedLeavesThatOutliveTheirMesh) {
  check_points_in_shell<2>();
  check_points_in_shell<3>();
}

template <int dim>
void check_boundary_is_inside(const double inner_radius, const unsigned refinements) {
  std::mt19937 random(dim);
  const auto mesh = shell<dim>(inner_radius);
  mesh->refine_global(refinements);
  for (const NodeFamily family : {NodeFamily::chebyshev, NodeFamily::legendre})
    for (const unsigned p : {4, 5, 6, 7, 9, 12}) {
      // A linear function is exact however rough the shape is. So an error can only come from a
      // point that was moved to the leaf, which is never by more than the shape's own error.
      const auto u = sampled<dim>(*mesh, {p, family}, phase<dim>);
      const double tolerance = refinements > 0 ? 1e-12 : 15 * std::pow(3., -double(p));
      for (unsigned i = 0; i < 30; ++i) {
        const Point<dim> x = random_direction<dim>(random) * (i % 2 == 0 ? inner_radius : 1);
        ASSERT_NEAR(u.value(x), phase(x), tolerance) << "p = " << p;
      }
    }
}

TEST(PointValues, CountTheTrueBoundaryAsInsideAtEveryP) {
  for (const auto &[inner_radius, refinements] : {std::pair(0.5, 0), {0.5, 1}, {0.99, 0}}) {
    check_boundary_is_inside<2>(inner_radius, refinements);
    check_boundary_is_inside<3>(inner_radius, refinements);
  }
}

TEST(PointValues, TakeTheSameSideOfAFaceOnAnyNumberOfRanks) {
  const auto mesh = box<2>(4);
  const auto u = sampled<2>(*mesh, {4}, [](const Site<2> &s) { return phase(s.cell->center()); });
  for (const double x : {0.25, 0.5, 0.75, 1.})
    for (const double y : {0.25, 0.5, 0.75, 1.})
      EXPECT_NEAR(u.value({x, y}), phase(Point<2>(x - 0.125, y - 0.125)), 1e-14);
}

TEST(PointValues, NameABadPoint) {
  const auto u = sampled<2>(*box<2>(1), {4}, 1.);
  EXPECT_TRUE(refuses([&] { u.value({1.0020001, 0.5}); }, "(1.0020001, 0.5) lies outside"));
  EXPECT_TRUE(refuses([&] { u.gradient({0.5, -2}); }, "(0.5, -2) lies outside"));
  EXPECT_TRUE(refuses([&] { u.value({std::nan(""), 0.5}); }, "(nan, 0.5) is not finite"));
  EXPECT_TRUE(refuses([&] { u.as_function().value({2, 2}); }, "outside"));
}

TEST(SerialPointValues, ComeFromManyThreadsAtOnce) {
  const auto u = sampled<2>(*shell<2>(), {20}, wave<2>);
  internal::parallel_for(200, [&](const std::size_t i) {
    const Point<2> x(0.7 * std::cos(double(i)), 0.7 * std::sin(double(i)));
    EXPECT_NEAR(u.as_function().value(x), wave(x), 1e-11);
  });
}

template <int dim>
void check_norms_on_shell(const bool mirrored) {
  Settings<dim> settings = mixed<dim>(18, NodeFamily::legendre);
  if (mirrored)
    settings.map = [](Point<dim> x) {
      x[0] = -x[0];
      return x;
    };
  const Complex factor(3, 4);
  const auto square = [&](const Point<dim> &x) { return factor * x.square(); };
  const auto u = sampled<dim, Complex>(*shell<dim>(), settings, square);
  const auto moment = [](const int n) { // The integral of r^n.
    return (2 * dim - 2) * M_PI * (1 - std::pow(0.5, n + dim)) / (n + dim);
  };
  EXPECT_LT(std::abs(u.integral() - factor * moment(2)), 1e-9);
  EXPECT_NEAR(u.l2_norm(), 5 * std::sqrt(moment(4)), 1e-9);
  EXPECT_NEAR(u.h1_seminorm(), 10 * std::sqrt(moment(2)), 1e-9);
  EXPECT_NEAR(u.l2_norm([&](const Point<dim> &x) { return square(x) + 1.; }), std::sqrt(moment(0)),
              1e-9);
  EXPECT_NEAR(u.relative_error([&](const Point<dim> &x) { return 4. * square(x); }), 0.75, 1e-14);
}

TEST(Norms, MatchClosedFormsOnAShell) {
  for (const bool mirrored : {false, true}) {
    check_norms_on_shell<2>(mirrored);
    check_norms_on_shell<3>(mirrored);
  }
}

TEST(Norms, NeitherOverflowNorHideABadReference) {
  const auto mesh = box<2>(2);
  for (const double size : {1e-200, 1e200}) {
    const auto u = sampled<2>(*mesh, {5}, size);
    EXPECT_NEAR(u.l2_norm() / size, 1, 1e-14);
    EXPECT_NEAR(u.relative_error(2 * size), 0.5, 1e-14);
    EXPECT_NEAR(u.relative_error(0.) / size, 6, 1e-14);
  }
  const auto u = sampled<2>(*mesh, {5}, 1.);
  const auto bad = [](const Point<2> &x) { return std::sqrt(x[0] + x[1] - 0.4); };
  EXPECT_TRUE(refuses([&] { u.l2_norm(bad); }, "not finite at"));
  EXPECT_TRUE(refuses([&] { u.relative_error(bad); }, "not finite at"));
}

TEST(Norms, CompareAtTheSolutionsTime) {
  struct Clock : dealii::Function<2> {
    double value(const Point<2> &, unsigned) const override { return get_time(); }
  };
  const auto u = sampled<2>(*box<2>(2), {4}, 2.5, 2.5);
  EXPECT_LT(u.relative_error(Clock()), 1e-15);
  EXPECT_LT(u.l2_norm(Clock()), 1e-14);
  EXPECT_LT(u.l2_norm([](const Point<2> &, const double t) { return t; }), 1e-14);
}

TEST(BoundaryFlux, IsRightWithoutCrossTerms) {
  const auto mesh = refined_box<3>();
  Operator<3, Complex> op;
  op.diffusion = Complex(2, 1);
  const auto exact = [](const Point<3> &x) { return x[0] * x[0] * x[1] - x[1] * x[2] * x[2]; };
  const auto u = Solver<3, Complex>(*mesh, op, mixed<3>(6)).solve(0., exact);
  const std::array<double, 6> fluxes{0, 1, 0, 0, 0, -1};
  for (unsigned id = 0; id < 6; ++id)
    EXPECT_LT(std::abs(u.boundary_flux(id) - Complex(2, 1) * fluxes[id]), 1e-10) << id;
  EXPECT_TRUE(refuses([&] { u.boundary_flux(6); }, "ids are 0, 1, 2, 3, 4, 5"));
}

TEST(BoundaryFlux, IsRightOnCurvedFacesWithAFullTensor) {
  const auto mesh = shell<2>();
  Operator<2> op;
  op.diffusion = dealii::Tensor<2, 2>({{2, 0.5}, {0.5, 1}});
  // div(a grad u) = 6, so the flux out of a disc is six times its area.
  const auto u =
      Solver<2>(*mesh, op, {16}).solve(-6., [](const Point<2> &x) { return x.square(); });
  EXPECT_NEAR(u.boundary_flux(1), 6 * M_PI, 1e-9);
  EXPECT_NEAR(u.boundary_flux(0), -1.5 * M_PI, 1e-9);
}

TEST(ErrorIndicators, EstimateTheErrorOfASolve) {
  const auto mesh = box<2>(4);
  const auto exact = [](const Point<2> &x) { return std::log(x.distance({-0.15, -0.1})); };
  for (const NodeFamily family : {NodeFamily::chebyshev, NodeFamily::legendre})
    for (const unsigned p : {5, 6, 9, 12, 16}) {
      const auto u = Solver<2>(*mesh, {}, {p, family}).solve(0., exact);
      const dealii::Vector<float> indicators = u.error_indicators();
      ASSERT_EQ(indicators.size(), mesh->n_active_cells());
      const double ratio = std::sqrt(world().sum<double>(indicators.norm_sqr())) / u.l2_norm(exact);
      EXPECT_GT(ratio, 0.1) << p;
      EXPECT_LT(ratio, 10) << p;
      const double largest = world().max(indicators.linfty_norm());
      for (const auto &cell : mesh->active_cell_iterators())
        EXPECT_EQ(indicators[cell->active_cell_index()] == largest,
                  cell->is_locally_owned() && cell->vertex(0).norm() == 0);
    }
}

TEST(AsField, ServesAnotherSolverOnTheSameMeshOnly) {
  const auto mesh = refined_box<2>();
  const auto f = sampled<2>(*mesh, mixed<2>(13), [](const Point<2> &x) { return 5.69 * wave(x); });
  const auto g = sampled<2>(*mesh, {14}, wave<2>);
  const Field<2> source = f.as_field();
  const auto u = Solver<2>(*mesh, {}, {12, NodeFamily::legendre}).solve(source, g.as_field());
  EXPECT_LT(u.relative_error(wave<2>), 1e-11);

  const auto other = box<2>(2);
  EXPECT_TRUE(refuses([&] { sampled<2>(*other, {4}, source); }, "its own triangulation"));
  mesh->refine_global();
  EXPECT_TRUE(refuses([&] { sampled<2>(*mesh, {4}, source); }, "mesh has changed"));
  EXPECT_TRUE(refuses([&] { u.error_indicators(); }, "mesh has changed"));
  EXPECT_TRUE(refuses([&] { u.mapping(); }, "mesh has changed"));
  EXPECT_LT(u.l2_norm(wave<2>), 1e-11);
}

/// A fresh directory that all ranks share.
class Output : public testing::Test {
protected:
  Output() {
    std::string name = fs::temp_directory_path() / "steklov-XXXXXX";
    directory = world().first(world().rank() == 0 ? mkdtemp(name.data()) : "");
  }
  ~Output() override {
    MPI_Barrier(MPI_COMM_WORLD);
    if (world().rank() == 0)
      fs::remove_all(directory);
  }

  /// Each file's name and text.
  std::map<std::string, std::string> files() const {
    MPI_Barrier(MPI_COMM_WORLD);
    std::map<std::string, std::string> result;
    for (const auto &entry : fs::directory_iterator(directory))
      std::getline(std::ifstream(entry.path()), result[entry.path().filename()], '\0');
    MPI_Barrier(MPI_COMM_WORLD);
    return result;
  }

  fs::path directory;
};

// read_with_vtk.py runs this test, and checks what the files hold.
TEST_F(Output, WritesSamples) {
  const char *chosen = std::getenv("STEKLOV_SAMPLES");
  const fs::path place = chosen ? chosen : directory;
  const auto write = [&](const auto &u, const std::string &name, const OutputOptions &options) {
    const fs::path written = u.write_vtu(place / (name + ".vtu"), options);
    EXPECT_EQ(written, place / (name + (world().size() > 1 ? ".pvtu" : ".vtu")));
    EXPECT_GT(fs::file_size(written), 0U);
  };
  write(sampled<2>(*shell<2>(), mixed<2>(9), wave<2>, 0.123456789), "annulus", {});
  write(sampled<2>(*shell<2>(), {40}, wave<2>), "linear", {"u", false, 100});
  write(sampled<3>(*shell<3>(), {24}, wave<3>), "shell", {});
  write(sampled<3, Complex>(*refined_box<3>(), mixed<3>(7), complex_wave<3>), "complex", {});
  Settings<3> mirror(10);
  mirror.map = [](const Point<3> &x) { return Point<3>(x[1], x[0], x[2]); };
  write(sampled<3>(*box<3>(1), mirror, wave<3>), "a \"b\" & <c>", {"<é> & \"u\""});
}

TEST_F(Output, RefusesBadInputAndLeavesNothing) {
  const auto mesh = box<2>(2);
  const auto u = sampled<2>(*mesh, {4}, 1.);
  const std::string path = directory / "u.vtu";
  EXPECT_TRUE(refuses([&] { u.write_vtu(path, {""}); }, "empty"));
  EXPECT_TRUE(refuses([&] { u.write_vtu(path, {"a\nb"}); }, "control character"));
  EXPECT_TRUE(refuses([&] { u.write_vtu(path, {"caf\xe9"}); }, "UTF-8"));
  EXPECT_TRUE(refuses([&] { u.write_vtu(path, {"u", true, -1U}); }, "fewer subdivisions"));
  EXPECT_TRUE(refuses([&] { u.write_vtu(directory / "no" / "u.vtu"); }, "does not exist"));
  EXPECT_TRUE(refuses([&] { u.write_vtu(directory / ""); }, "no file name"));
  EXPECT_TRUE(refuses([&] { sampled<2>(*mesh, {4}, 1e40).write_vtu(path); }, "single precision"));
  EXPECT_TRUE(files().empty());
}

TEST_F(Output, KeepsTheOldFilesIfOneRankRunsOutOfSpace) {
  const auto mesh = box<2>(4);
  const std::string path = directory / "u.vtu";
  sampled<2>(*mesh, {4}, 1.).write_vtu(path);
  const auto before = files();

  const auto u = sampled<2>(*mesh, {30}, wave<2>);
  rlimit usual{};
  getrlimit(RLIMIT_FSIZE, &usual);
  const rlimit tight{2000, usual.rlim_max};
  const auto handler = std::signal(SIGXFSZ, SIG_IGN);
  if (world().rank() == world().size() - 1)
    setrlimit(RLIMIT_FSIZE, &tight);
  const auto result = refuses([&] { u.write_vtu(path); }, ".vtu\": File too large");
  setrlimit(RLIMIT_FSIZE, &usual);
  std::signal(SIGXFSZ, handler);
  EXPECT_TRUE(result);
  EXPECT_EQ(files(), before);
}

using SerialOutput = Output;

TEST_F(SerialOutput, FollowsLinksAndKeepsPermissions) {
  std::ofstream(directory / "target") << "old";
  fs::permissions(directory / "target", fs::perms::owner_read | fs::perms::owner_write);
  fs::create_symlink("target", directory / "link");
  internal::AtomicFile file(directory / "link");
  file.stream() << "new" << std::flush;
  EXPECT_EQ(files().at("target"), "old");
  file.commit();
  EXPECT_EQ(files(), (std::map<std::string, std::string>{{"link", "new"}, {"target", "new"}}));
  EXPECT_EQ(fs::status(directory / "target").permissions() & fs::perms::others_read,
            fs::perms::none);

  fs::create_symlink("loop", directory / "loop");
  EXPECT_TRUE(refuses([&] { internal::AtomicFile(directory / "loop"); }, "symbolic links"));
  EXPECT_TRUE(refuses([&] { internal::AtomicFile{directory}; }, "is a directory"));
}

} // namespace
} // namespace steklov::solution_samples
