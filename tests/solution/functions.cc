// deal.II's functions, in both directions.

#include "problems.h"
#include "refuses.h"

#include <deal.II/dofs/dof_handler.h>
#include <deal.II/fe/fe_q.h>
#include <deal.II/fe/mapping_q.h>
#include <deal.II/numerics/fe_field_function.h>

namespace steklov::tests {
namespace {

using Function = dealii::Function<2>;
using Points = std::vector<Point<2>>;

template <int dim>
void check_second_derivatives() {
  Triangulation<dim> mesh;
  dealii::GridGenerator::hyper_shell(mesh, {}, 0.5, 1, 6);
  const auto wave = standing_wave<dim>(2);
  const auto u = Solver<dim, Complex>(mesh, helmholtz<dim, Complex>(2), {20}).solve(0., wave);
  const Point<dim> x(0.8 * oblique<dim>());
  const Tensor<2, dim, Complex> hessian = u.as_function().hessian(x);
  EXPECT_LT((hessian + 4 * wave(x) * outer_product(oblique<dim>(), oblique<dim>())).norm(), 1e-5);
  dealii::Vector<Complex> laplacian(1);
  u.as_function().vector_laplacian(x, laplacian);
  EXPECT_LT(std::abs(laplacian[0] + 4 * wave(x)), 1e-5);
}

TEST(SerialFunctions, ASolutionHasSecondDerivatives) {
  check_second_derivatives<2>();
  check_second_derivatives<3>();
}

struct ByList : Function {
  void value_list(const Points &x, std::vector<double> &values, unsigned) const override {
    std::transform(x.begin(), x.end(), values.begin(), [](auto &at) { return at[0]; });
  }
};

struct ByVector : Function {
  using Function::Function;
  void vector_value(const Point<2> &x, dealii::Vector<double> &values) const override {
    for (unsigned i = 0; i < n_components; ++i)
      values[i] = x[i];
  }
};

struct Other {
  virtual ~Other() = default;
};

struct ByVectorList : Other, Function {
  void vector_value_list(const Points &x, std::vector<dealii::Vector<double>> &all) const override {
    for (std::size_t i = 0; i < x.size(); ++i)
      all[i][0] = x[i][0];
  }
};

struct TensorByList : dealii::TensorFunction<1, 2> {
  void value_list(const Points &x, std::vector<Tensor<1, 2>> &values) const override {
    std::copy(x.begin(), x.end(), values.begin());
  }
};

TEST(SerialFunctions, AreReadThroughWhatTheyOverride) {
  Triangulation<2> mesh;
  make_box(mesh, 2);
  const auto exact = [](const Point<2> &x) { return x[0]; };
  const auto expect_read = [&](const Function &function) {
    EXPECT_LT(Solver<2>(mesh, {}).solve(0., function).relative_error(exact), 1e-12);
  };
  expect_read(ByList());
  expect_read(ByVector());
  expect_read(ByVectorList());
  for (const auto &op : {Operator<2>{1., TensorByList()}, Operator<2>{1., ByVector(2)}})
    EXPECT_LT(Solver<2>(mesh, op).solve(exact, exact).relative_error(exact), 1e-12);
  const auto z = Solver<2, Complex>(mesh, {}).solve(0., ByVector(2));
  EXPECT_LT(std::abs(z.value({0.3, 0.4}) - Complex(0.3, 0.4)), 1e-12);

  struct Empty : Function {};
  struct EmptyTensor : dealii::TensorFunction<2, 2> {};
  EXPECT_TRUE(refuses([&] { expect_read(Empty()); }, "overrides none"));
  EXPECT_TRUE(refuses([&] { Solver<2>(mesh, {EmptyTensor()}); }, "overrides none"));
  EXPECT_TRUE(refuses([&] { Solver<2>(mesh, {1., ByList()}); }, "dim, for a vector"));
}

TEST(SerialFunctions, AFieldFunctionIsToldOfItsMapping) {
  Triangulation<2> mesh;
  dealii::GridGenerator::hyper_ball(mesh);
  dealii::DoFHandler<2> dofs(mesh);
  dofs.distribute_dofs(dealii::FE_Q<2>(1));
  const dealii::Vector<double> vector(dofs.n_dofs());
  const dealii::Functions::FEFieldFunction<2> function(dofs, vector);
  EXPECT_TRUE(refuses([&] { Solver<2>(mesh, {}).solve(function, 0.); }, "its mapping"));
}

} // namespace
} // namespace steklov::tests
