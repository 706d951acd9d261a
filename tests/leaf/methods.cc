#include "sample_leaves.h"

#include "geometry/leaf_geometry.h"
#include "leaf/interior/eigenbasis.h"
#include "support/resources.h"

#include <gtest/gtest.h>

#include <numeric>

namespace steklov::internal::samples {
namespace {

const ReferenceLeaf &box(const unsigned dim, const unsigned p, const bool cross_terms = false) {
  return ReferenceLeaf::get(dim, p, NodeFamily::chebyshev, cross_terms);
}

const ReferenceLeaf &weak(const unsigned dim, const unsigned p) {
  return ReferenceLeaf::get(dim, p, NodeFamily::legendre, false);
}

/// Helmholtz's equation in a medium with a bump, which no sum of 1D functions matches.
template <typename Number = double>
auto bump_leaf(const ReferenceLeaf &reference, const Number k_square) {
  auto leaf = helmholtz_leaf<Number>(reference, 0.);
  leaf->zeroth = sample<Number>(reference, [&](const Vec3 &r) {
    return -k_square * (1 - std::exp(-std::pow(std::hypot(r[0] - 0.3, r[1], r[2] + 0.2), 2)) / 2);
  });
  return leaf;
}

/// A uniform flow at a cell Peclet number, or a swirl.
auto flow_leaf(const ReferenceLeaf &reference, const double speed, const bool swirl) {
  auto leaf = helmholtz_leaf(reference, 0.);
  for (unsigned a = 0; a < 2; ++a)
    leaf->first[a] = sample<double>(reference, [&](const Vec3 &r) {
      return speed * (swirl ? (a == 0 ? r[1] : -r[0]) + 0.5 : 1.);
    });
  return leaf;
}

/// Holds the leaf's DtN map to the dense one, and a solve to its known answer.
template <typename Number>
LeafWork check_against_dense(const std::shared_ptr<TensorLeaf<Number>> &leaf,
                             const LeafMethod method = LeafMethod::automatic) {
  const auto backend = make_cpu_backend<Number>({unlimited, method});
  const auto dense = make_cpu_backend<Number>({0, LeafMethod::dense});
  EXPECT_LT(mismatch(dtn_maps<Number>(*backend, {leaf})[0], dtn_maps<Number>(*dense, {leaf})[0]),
            1e-12);
  EXPECT_EQ(dense->work().n_dense, 1U);
  std::mt19937 random(4);
  Manufactured<Number> problem(random, leaf, 2);
  backend->solve({problem.request()});
  EXPECT_LT(problem.error(), 1e-11);
  return backend->work();
}

template <typename Number>
class Methods : public testing::Test {
protected:
  std::mt19937 random{5};
};
using Numbers = testing::Types<double, Complex>;
TYPED_TEST_SUITE(Methods, Numbers, );

TYPED_TEST(Methods, SeparableLeavesNeedNoFactorization) {
  for (const auto *reference : {&box(2, 27), &box(3, 9), &box(2, 12, true), &box(3, 7, true),
                                &weak(2, 15), &weak(3, 8), &weak(3, 20).coarsened(8)})
    for (const auto variation : {Variation::constant, Variation::separable}) {
      const LeafWork work =
          check_against_dense(random_leaf<TypeParam>(this->random, *reference, variation));
      EXPECT_EQ(work.n_separable, 1U);
      EXPECT_EQ(work.n_factorizations, 0U);
    }
}

TYPED_TEST(Methods, IterationConvergesOnEveryKindOfTerm) {
  for (const auto *reference : {&box(2, 21), &box(3, 9), &box(2, 16, true), &box(3, 8, true),
                                &weak(2, 18), &weak(3, 9), &weak(3, 20).coarsened(8)}) {
    const LeafWork work =
        check_against_dense(random_leaf<TypeParam>(this->random, *reference, Variation::general),
                            LeafMethod::iterative);
    EXPECT_EQ(work.n_iterative, 1U);
    EXPECT_EQ(work.n_factorizations, 0U);
  }
}

TYPED_TEST(Methods, LargestLeavesSolveToRounding) {
  const auto backend = make_cpu_backend<TypeParam>({unlimited});
  for (const TensorLeafPointer<TypeParam> &leaf : std::vector<TensorLeafPointer<TypeParam>>{
           random_leaf<TypeParam>(this->random, box(3, 64), Variation::separable),
           random_leaf<TypeParam>(this->random, box(2, 64, true), Variation::general),
           bump_leaf<TypeParam>(box(3, 32), 20.)}) {
    Manufactured<TypeParam> problem(this->random, leaf, 1);
    backend->solve({problem.request()});
    EXPECT_LT(problem.error(), 1e-11);
  }
  EXPECT_EQ(backend->work().n_factorizations, 0U);
}

TEST(Separable, TakesSumsStretchesAndLayers) {
  const ReferenceLeaf &reference = box(3, 8);
  auto sum = helmholtz_leaf(reference, 0.);
  sum->zeroth = sample<double>(
      reference, [](const Vec3 &r) { return std::sin(r[0]) - 30 * r[1] * r[1] + std::exp(r[2]); });
  EXPECT_EQ(check_against_dense(sum).n_separable, 1U);

  auto stretched = helmholtz_leaf<Complex>(reference, -20.);
  stretched->second[1][1] = sample<Complex>(
      reference, [](const Vec3 &r) { return std::pow(Complex(1, std::pow(1 + r[1], 2) / 2), -2); });
  stretched->second[2][2].values = {std::pow(Complex(1, 2), -2)};
  EXPECT_EQ(check_against_dense(stretched).n_separable, 1U);

  // -div(exp(x) grad u) is separable once it is divided by exp(x).
  auto layered = helmholtz_leaf(reference, 1.);
  for (unsigned a = 0; a < 3; ++a)
    layered->second[a][a] = sample<double>(reference, [](const Vec3 &r) { return std::exp(r[0]); });
  layered->first[0] = sample<double>(reference, [](const Vec3 &r) { return -std::exp(r[0]); });
  EXPECT_EQ(check_against_dense(layered).n_separable, 1U);
}

TEST(Separable, TakesTheWeakFormOfLayers) {
  const ReferenceLeaf &reference = weak(3, 9);
  auto layered = helmholtz_leaf(reference, 1.);
  for (unsigned a = 0; a < 3; ++a)
    layered->second[a][a] = sample<double>(reference, [](const Vec3 &r) { return std::exp(r[0]); });
  EXPECT_EQ(check_against_dense(layered).n_separable, 1U);

  // The corner of a matched layer.
  const auto stretch = [](const double r) { return Complex(1, std::pow(1 + r, 2) / 2); };
  const auto volume = [&](const Vec3 &r) { return stretch(r[0]) * stretch(r[1]); };
  auto corner = helmholtz_leaf<Complex>(reference, 0.);
  corner->zeroth = sample<Complex>(reference, [&](const Vec3 &r) { return -20. * volume(r); });
  for (unsigned a = 0; a < 3; ++a)
    corner->second[a][a] = sample<Complex>(reference, [&](const Vec3 &r) {
      return a == 2 ? volume(r) : volume(r) / (stretch(r[a]) * stretch(r[a]));
    });
  EXPECT_EQ(check_against_dense(corner).n_separable, 1U);
}

TEST(Separable, DoesNotOverlookASmallVariation) {
  auto leaf = helmholtz_leaf(box(2, 24), 0.);
  leaf->zeroth = sample<double>(box(2, 24), [](const Vec3 &r) { return 1 + 1e-10 * r[0] * r[1]; });
  EXPECT_EQ(check_against_dense(leaf).n_iterative, 1U);
}

TEST(Convection, IsAccurateHoweverPoorTheEigenvectors) {
  for (const double speed : {2., 10., 25., 60., 400.})
    for (const bool swirl : {false, true})
      for (const auto *reference : {&box(2, 24), &box(3, 8)}) {
        SCOPED_TRACE(concat("speed ", speed, ", swirl ", swirl, ", ", reference->dim, 'D'));
        check_against_dense(flow_leaf(*reference, speed, swirl));
      }
}

TEST(Iteration, IsChosenForLargeLeavesOnly) {
  EXPECT_EQ(check_against_dense(bump_leaf(box(3, 12), 14.)).n_iterative, 1U);
  EXPECT_EQ(check_against_dense(bump_leaf(box(2, 6), 14.)).n_dense, 1U);
}

TEST(Iteration, CostsTheFourthPowerOfPAColumn) {
  const auto flops_per_column = [](const unsigned p) {
    auto leaf = bump_leaf(box(3, p), 14.);
    leaf->open_faces = {0};
    const auto backend = make_cpu_backend<double>({0});
    dtn_maps<double>(*backend, {leaf});
    return backend->work().flops / double(leaf->n_open());
  };
  EXPECT_LT(flops_per_column(22), std::pow(20. / 10., 4) * flops_per_column(12));
}

TEST(Iteration, IsNoSlowerAfterAProbe) {
  std::mt19937 random(7);
  const auto leaf = bump_leaf(box(3, 12), 50.);
  const auto fresh = make_cpu_backend<double>({unlimited}),
             probed = make_cpu_backend<double>({unlimited});
  probed->solve({Manufactured<double>(random, leaf, 1).request()});
  dtn_maps<double>(*probed, {leaf});
  dtn_maps<double>(*fresh, {leaf});
  EXPECT_LT(probed->work().flops, 1.01 * fresh->work().flops);
}

TEST(Iteration, TakesLargeAdditionsAtAFewNodes) {
  auto leaf = bump_leaf(box(3, 12), 14.);
  for (const std::size_t node : {333, 444, 555})
    leaf->zeroth.values[box(3, 12).inner_nodes[node]] += 200;
  EXPECT_EQ(check_against_dense(leaf, LeafMethod::iterative).n_iterative, 1U);
}

TEST(Iteration, FallsBackToDenseAndRemembers) {
  std::mt19937 random(6);
  auto leaf = helmholtz_leaf(box(2, 26), 0.);
  leaf->zeroth.values = random_vector<double>(random, box(2, 26).n_grid());
  for (double &value : leaf->zeroth.values)
    value *= 1e5;
  EXPECT_EQ(check_against_dense(leaf).n_dense, 1U);

  const auto backend = make_cpu_backend<double>({0}),
             dense = make_cpu_backend<double>({0, LeafMethod::dense});
  Manufactured<double> problem(random, leaf, 1);
  dense->solve({problem.request()});
  backend->solve({problem.request()});
  const double first = backend->work().flops;
  backend->solve({problem.request()});
  EXPECT_GT(first, 1.1 * dense->work().flops);
  EXPECT_NEAR(backend->work().flops - first, dense->work().flops, 1);
  EXPECT_LT(problem.error(), 1e-11);
}

/// The least real part of an eigenvalue of A_ii.
double lowest_eigenvalue(const TensorLeaf<double> &leaf) {
  Eigensystem system;
  EXPECT_TRUE(find_eigenpairs(Planar(interior_matrix(leaf)), system));
  return *std::min_element(system.values.part(0), system.values.part(0) + system.values.size());
}

TEST(Resonance, GivesAHugeAnswerWithASmallResidual) {
  const ReferenceLeaf &reference = box(2, 16);
  for (const auto &leaf : {helmholtz_leaf(reference, 0.), bump_leaf(reference, 3.)}) {
    const double shift = lowest_eigenvalue(*leaf) + 1e-11;
    for (double &value : leaf->zeroth.values)
      value -= shift;
    for (const auto method : {LeafMethod::automatic, LeafMethod::iterative, LeafMethod::dense}) {
      const std::vector<double> f(reference.n_inner(), 1);
      Matrix<double> u(f.size(), 1);
      make_cpu_backend<double>({0, method})
          ->solve({{leaf, 1, f.data(), nullptr, u.data(), nullptr}});
      const double size = norm(Planar(u));
      EXPECT_GT(size, 1e10);
      const Matrix<double> image = interior_matrix(*leaf) * u;
      EXPECT_LT(mismatch({image.data(), image.data() + f.size()}, f), 1e-12 * size);
    }
  }
}

TEST(Budget, DecidesHowOftenALeafIsFactored) {
  const ReferenceLeaf &reference = box(2, 12);
  const double bytes = sizeof(double) * std::pow(reference.n_inner(), 2);
  const std::vector<TensorLeafPointer<double>> leaves{
      bump_leaf(reference, 1.), bump_leaf(reference, 2.), bump_leaf(reference, 3.)};
  for (const std::size_t n_kept : {0, 2, 3}) {
    const auto backend = make_cpu_backend<double>({double(n_kept) * bytes, LeafMethod::dense});
    dtn_maps(*backend, leaves);
    dtn_maps(*backend, leaves);
    EXPECT_EQ(backend->work().n_factorizations, 6 - n_kept);
    for (const auto &leaf : leaves)
      backend->forget(leaf);
    dtn_maps(*backend, leaves);
    dtn_maps(*backend, leaves);
    EXPECT_EQ(backend->work().n_factorizations, 2 * (6 - n_kept));
  }
}

TEST(Budget, RefusesAMatrixThatCannotFit) {
  const auto leaf = helmholtz_leaf<Complex>(box(3, 64), Complex(0, 1));
  if (16 * std::pow(leaf->reference->n_inner(), 2) < available_memory())
    GTEST_SKIP() << "It fits.";
  EXPECT_THROW(make_cpu_backend<Complex>({0, LeafMethod::dense})->solve({{leaf}}), TooLarge);
}

TEST(Structure, SpectrumStaysPositiveUnderStrongCrossTerms) {
  for (const auto family : {NodeFamily::chebyshev, NodeFamily::legendre})
    for (const auto &[dim, p] : {std::pair(2U, 5U), {2, 10}, {2, 15}, {3, 7}})
      for (const double cross : {-0.95, 0.7, 0.95}) {
        auto leaf = helmholtz_leaf(ReferenceLeaf::get(dim, p, family, true), 0.);
        leaf->second[0][1].values = leaf->second[1][0].values = {cross};
        EXPECT_GT(lowest_eigenvalue(*leaf), 0) << dim << "D, p " << p << ", cross " << cross;
      }
}

// The Jacobian is a random shear, of up to 84 degrees, that changes from node to node.
TYPED_TEST(Methods, WeakLeavesAreSymmetricAndPositiveAtAnyShear) {
  using Number = TypeParam;
  for (unsigned trial = 0; trial < 12; ++trial) {
    const unsigned dim = 2 + trial % 2, p = 4 + this->random() % (dim == 2 ? 9 : 3);
    const ReferenceLeaf &reference = weak(dim, p + trial % 3 * 4).coarsened(p);
    auto leaf = helmholtz_leaf<Number>(reference, 0.);
    leaf->second = {};
    leaf->volume.values.clear();
    for (std::size_t node = 0; node < reference.n_grid(); ++node) {
      const auto x = random_vector<double>(this->random, 4);
      const Metric metric({{{1, 10 * x[0], x[1]}, {0, 1.5 + x[2], 3 * x[3]}, {0, 0, 1}}}, dim);
      leaf->volume.values.push_back(metric.determinant);
      for (unsigned i = 0; i < dim; ++i)
        for (unsigned j = 0; j < dim; ++j)
          leaf->second[i][j].values.push_back(std::inner_product(
              &metric.inverse[i][0], &metric.inverse[i][0] + dim, &metric.inverse[j][0], 0.));
    }
    leaf->open_faces = leaf->all_faces() - FaceSet{0}; // One Dirichlet face fixes the constant.
    ASSERT_TRUE(leaf->is_symmetric());

    auto t = dtn_maps<Number>(*make_cpu_backend<Number>({0}), {leaf})[0], mirrored = t;
    const auto weights = product_weights(dim - 1, reference.face_basis.weights);
    const std::size_t n = leaf->n_open();
    for (std::size_t j = 0; j < n; ++j)
      for (std::size_t i = 0; i < n; ++i)
        mirrored[j + i * n] = t[i + j * n] *= weights[i % weights.size()];
    EXPECT_LT(mismatch(t, mirrored), 1e-12) << "trial " << trial;
    Planar matrix;
    matrix.load(t.data(), {n, n, 1});
    Eigensystem system;
    ASSERT_TRUE(find_eigenpairs(matrix, system));
    EXPECT_GT(*std::min_element(system.values.part(0), system.values.part(0) + n), 0);
  }
}

TEST(Structure, WeightedDtnMapOfALegendreBoxIsSymmetric) {
  for (const unsigned dim : {2, 3})
    for (const auto method : {LeafMethod::automatic, LeafMethod::iterative, LeafMethod::dense})
      for (const bool variable : {false, true}) {
        const auto &reference = ReferenceLeaf::get(dim, 8, NodeFamily::legendre, false);
        auto leaf = variable ? bump_leaf(reference, 14.) : helmholtz_leaf(reference, -14.);
        leaf->second[1][1].values = {2.5};
        auto t = dtn_maps<double>(*make_cpu_backend<double>({0, method}), {leaf})[0], mirrored = t;
        const auto weights = product_weights(dim - 1, reference.face_basis.weights);
        const std::size_t n = leaf->n_open();
        for (std::size_t j = 0; j < n; ++j)
          for (std::size_t i = 0; i < n; ++i)
            mirrored[j + i * n] = t[i + j * n] *= weights[i % weights.size()];
        EXPECT_LT(mismatch(t, mirrored), 1e-13);
      }
}

} // namespace
} // namespace steklov::internal::samples
