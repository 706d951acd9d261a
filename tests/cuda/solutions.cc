// Whole solutions through the stand-in, against the CPU's.

#include "stand_in/machine.h"

#include "leaf/simplex/simplex_backend.h"
#include "solver/tuning.h"

#include <cuda/backend.h>
#include <cuda/gpu_eliminator.h>
#include <steklov/time_stepper.h>

#include <deal.II/grid/grid_generator.h>

#include <gtest/gtest.h>

#include <numeric>

namespace steklov::internal {
namespace {

using dealii::Point;
constexpr double tolerance = 1e-10;

template <int dimension, typename Scalar>
struct Kind {
  static constexpr int dim = dimension;
  using Number = Scalar;
};

template <typename K>
class Solutions : public testing::Test {
protected:
  static constexpr int dim = K::dim;
  using Number = typename K::Number;

  /// 25 or 8 cells, in batches of 3.
  Solutions() {
    dealii::GridGenerator::subdivided_hyper_cube(mesh, dim == 2 ? 5 : 2);
    settings.nodes = dim == 2 ? 9 : 6;
    settings.device = Device::cpu;
    settings.family = NodeFamily::chebyshev;
    settings.method = Method::direct;
    limits.leaves_per_batch = 3;
    std::get<is_complex<Number> ? 1 : 0>(tuning.backend) = [this] {
      auto made = cuda::make_gpu_backend<Number>(0, shares ? make_cpu_backend<Number>({}) : nullptr,
                                                 limits);
      backend = made.get();
      return made;
    };
    op.diffusion = [](const Point<dim> &x) { return 1 + x[0] * x[1]; };
    op.convection = [](const Point<dim> &x) { return dealii::Tensor<1, dim>(x); };
    op.reaction = [](const Point<dim> &x) { return twisted(2 + x[dim - 1]); };
  }

  static Number twisted(const double x) {
    if constexpr (is_complex<Number>)
      return x * Complex(0.8, 0.6);
    else
      return x;
  }

  static Field<dim, Number> wave(const double k) {
    return [k](const Point<dim> &x) { return twisted(std::cos(k * x[0] + x[dim - 1] * x[1])); };
  }

  Settings<dim> emulated() const {
    Settings<dim> result = settings;
    result.tuning = &tuning;
    return result;
  }

  /// The largest relative difference between the two back ends' solutions, for three loads.
  double difference() {
    const std::vector<Load<dim, Number>> loads{{wave(1), wave(2)}, {{}, wave(3)}, {wave(4), {}}};
    const Solver<dim, Number> gpu(mesh, op, emulated());
    EXPECT_TRUE(shares || gpu.statistics().device == Device::cuda);
    const auto actual = gpu.solve(loads);
    n_unknowns = gpu.statistics().n_interface_unknowns;
    const auto expected = Solver<dim, Number>(mesh, op, settings).solve(loads);
    double largest = 0;
    for (std::size_t i = 0; i < loads.size(); ++i) {
      const double error = actual[i].relative_error(expected[i].as_field());
      EXPECT_TRUE(std::isfinite(error));
      largest = std::max(largest, error);
    }
    return largest;
  }

  void bend() {
    settings.map = [](Point<dim> x) {
      x[0] += 0.2 * std::sin(2 * x[1]) + 0.1 * x[dim - 1];
      return x;
    };
  }

  dealii::Triangulation<dim> mesh;
  Operator<dim, Number> op;
  Settings<dim> settings;
  cuda::Limits limits;
  Tuning tuning;
  const LeafBackend<Number> *backend = nullptr;
  std::size_t n_unknowns = 0;
  bool shares = false; ///< With the CPU, as under Device::automatic.
};

using Kinds = testing::Types<Kind<2, double>, Kind<3, double>, Kind<2, Complex>, Kind<3, Complex>>;
TYPED_TEST_SUITE(Solutions, Kinds);

TYPED_TEST(Solutions, WithoutCrossTerms) {
  EXPECT_LT(this->difference(), tolerance);
}

TYPED_TEST(Solutions, WithCrossTerms) {
  this->bend();
  EXPECT_LT(this->difference(), tolerance);
  this->limits.batched_rows = 0;
  EXPECT_LT(this->difference(), tolerance);
}

TYPED_TEST(Solutions, InWeakFormByBothMethods) {
  this->settings.family = NodeFamily::legendre;
  for (const bool cross_terms : {false, true})
    for (const Method method : {Method::direct, Method::two_grid}) {
      if (cross_terms)
        this->bend();
      this->settings.method = method;
      EXPECT_LT(this->difference(), tolerance);
    }
}

TYPED_TEST(Solutions, OnWholeSimplices) {
  using Number = typename TypeParam::Number;
  this->mesh.clear();
  dealii::GridGenerator::subdivided_hyper_cube_with_simplices(this->mesh, 4 - TypeParam::dim);
  this->settings.family = NodeFamily::legendre;
  this->settings.nodes_of_cell = [](const auto &cell) { return 4 + cell->active_cell_index() % 2; };
  std::get<is_complex<Number> ? 1 : 0>(this->tuning.backend) = [this] {
    return make_simplex_backend<Number>({}, cuda::make_gpu_eliminator(0, this->limits));
  };
  EXPECT_LT(this->difference(), tolerance);
}

TYPED_TEST(Solutions, WithMixedNodesAndHangingFaces) {
  this->mesh.begin_active()->set_refine_flag();
  this->mesh.execute_coarsening_and_refinement();
  this->settings.nodes_of_cell = [](const auto &cell) { return 5 + cell->active_cell_index() % 3; };
  this->limits.batched_rows = 20;
  EXPECT_LT(this->difference(), tolerance);
}

TYPED_TEST(Solutions, InMemoryThatFitsOneLeaf) {
  stand_in::Machine &machine = stand_in::machine();
  for (const bool cross_terms : {false, true}) {
    if (cross_terms)
      this->bend();
    for (machine.setup.memory = 30000;; machine.setup.memory += machine.setup.memory / 4)
      try {
        machine.record.batched_factorizations.clear();
        EXPECT_LT(this->difference(), tolerance);
        break;
      } catch (const TooLarge &) {
        ASSERT_LT(machine.setup.memory, 1000000);
      }
    EXPECT_GT(machine.setup.memory, 30000);
    EXPECT_EQ(machine.record.batched_factorizations.at(0), 1);
    EXPECT_EQ(machine.record.n_refusals, 0) << "It asked for more than the limit.";
  }
}

TYPED_TEST(Solutions, OfTimeStepsNeedNoNewFactors) {
  using Stepper = TimeStepper<TestFixture::dim, typename TestFixture::Number>;
  const auto data = this->wave(1);
  Stepper gpu(this->mesh, this->op, data, 0.01, TimeScheme::sdirk4, this->emulated());
  Stepper cpu(this->mesh, this->op, data, 0.01, TimeScheme::sdirk4, this->settings);
  const std::size_t n_factorizations = this->backend->work().n_factorizations;
  EXPECT_EQ(n_factorizations, this->mesh.n_active_cells());
  for (int step = 0; step < 3; ++step) {
    gpu.advance(data, data);
    cpu.advance(data, data);
  }
  EXPECT_LT(gpu.solution().relative_error(cpu.solution().as_field()), tolerance);
  EXPECT_EQ(this->backend->work().n_factorizations, n_factorizations);
}

using PlaneSolutions = Solutions<Kind<2, double>>;

TEST_F(PlaneSolutions, AutoLeavesSeparableLeavesOnTheCpu) {
  shares = true;
  op = {};
  const auto factored_on_gpu = [&] {
    auto &batches = stand_in::machine().record.batched_factorizations;
    batches.clear();
    EXPECT_LT(difference(), tolerance);
    return std::accumulate(batches.begin(), batches.end(), 0);
  };
  EXPECT_EQ(factored_on_gpu(), 0);
  op.reaction = [](const Site<2> &site) {
    return site.cell->active_cell_index() < 4 ? std::sin(9 * site.point[0] * site.point[1]) : 1.;
  };
  EXPECT_EQ(factored_on_gpu(), 4);
}

// The middle cell has the Dirichlet eigenvalue 2 (5 pi)^2. The whole domain does not resonate.
TEST_F(PlaneSolutions, WithAResonantLeaf) {
  op = {};
  settings.nodes = 16;
  const auto count_unknowns = [&](const double factor) {
    op.reaction = [factor](const Site<2> &site) {
      return site.cell->active_cell_index() == 12 ? -factor * M_PI * M_PI : 1.;
    };
    EXPECT_LT(difference(), tolerance);
    return n_unknowns;
  };
  EXPECT_EQ(count_unknowns(50), count_unknowns(30) + 1) << "A resonant leaf has a pin.";
}

} // namespace
} // namespace steklov::internal
