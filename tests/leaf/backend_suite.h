#pragma once

#include "sample_leaves.h"

#include <gtest/gtest.h>

/**
 * The contract of `LeafBackend`, as tests. Include this in one file of a test program, and write
 *
 *     INSTANTIATE_TEST_SUITE_P(Mine, BackendSuite, testing::Values(BackendFactory{...}),
 *                              testing::PrintToStringParamName());
 */
namespace steklov::internal::samples {

struct BackendFactory {
  /// Takes the factor budget. A null result skips the tests.
  template <typename Number>
  using Make = std::function<std::unique_ptr<LeafBackend<Number>>(double)>;

  std::string name;
  Make<double> make_real;
  Make<Complex> make_complex;

  friend std::ostream &operator<<(std::ostream &out, const BackendFactory &factory) {
    return out << factory.name;
  }
};

class BackendSuite : public testing::TestWithParam<BackendFactory> {
protected:
  static constexpr double tolerance = 1e-11;

  void SetUp() override {
    if (!GetParam().make_real(0))
      GTEST_SKIP() << "The back end " << GetParam() << " cannot run here.";
  }

  /// Calls `test(backend, Number())` for real and for complex numbers.
  template <typename Test>
  void for_both(const Test &test, const double budget = unlimited) {
    test(*GetParam().make_real(budget), double());
    SCOPED_TRACE("complex");
    test(*GetParam().make_complex(budget), Complex());
  }

  /// Small leaves of every kind, with the shapes interleaved.
  template <typename Number>
  std::vector<TensorLeafPointer<Number>> mixed_batch() {
    std::vector<TensorLeafPointer<Number>> leaves;
    for (const auto variation : {Variation::general, Variation::constant, Variation::separable})
      for (const auto &[dim, p] : {std::pair(2U, 4U), {3, 4}, {2, 7}, {3, 5}, {2, 13}, {3, 7}})
        for (const ReferenceLeaf *reference :
             {&ReferenceLeaf::get(dim, p, NodeFamily::chebyshev, random() % 2 == 0),
              &ReferenceLeaf::get(dim, p + random() % 2 * 5, NodeFamily::legendre, false)
                   .coarsened(p)})
          leaves.push_back(random_leaf<Number>(random, *reference, variation));
    return leaves;
  }

  /// Solves one batch with a few columns for each leaf, and checks the answers.
  template <typename Number>
  void check_solves(LeafBackend<Number> &backend,
                    const std::vector<TensorLeafPointer<Number>> &leaves,
                    const bool with_boundary = true) {
    std::vector<Manufactured<Number>> problems;
    std::vector<LeafRequest<Number>> requests;
    problems.reserve(leaves.size());
    requests.reserve(leaves.size());
    for (const auto &leaf : leaves)
      requests.push_back(
          problems.emplace_back(random, leaf, 1 + random() % 3, with_boundary).request());
    backend.solve(requests);
    for (std::size_t i = 0; i < problems.size(); ++i)
      EXPECT_LT(problems[i].error(), tolerance) << "leaf " << i;
  }

  std::mt19937 random{1};
};

TEST_P(BackendSuite, DtnMapsMatchTheirDefinition) {
  for_both([&](auto &backend, auto zero) {
    auto leaves = mixed_batch<decltype(zero)>();
    auto closed = std::make_shared<TensorLeaf<decltype(zero)>>(*leaves[0]);
    closed->open_faces = {};
    leaves.insert(leaves.begin() + 2, closed);
    const auto maps = dtn_maps(backend, leaves);
    for (std::size_t i = 0; i < leaves.size(); ++i)
      EXPECT_LT(mismatch(maps[i], plain_dtn_map(*leaves[i])), tolerance) << "leaf " << i;
    const LeafWork work = backend.work();
    EXPECT_EQ(work.n_separable + work.n_iterative + work.n_dense, leaves.size() - 1);
    EXPECT_GT(work.flops, 0);
  });
}

// u = exp(k.r) solves -Laplace u + |k|^2 u = 0, and its flux is +-k_a u.
TEST_P(BackendSuite, DtnMapGivesTheFluxOfAnExponential) {
  const Vec3 k{0.3, -0.2, 0.1};
  for_both([&](auto &backend, auto zero) {
    using Number = decltype(zero);
    for (const unsigned dim : {2, 3})
      for (const bool cross_terms : {false, true}) {
        const auto &reference = ReferenceLeaf::get(dim, 10, NodeFamily::chebyshev, cross_terms);
        const auto u = sample<Number>(reference, [&](const Vec3 &r) {
          return std::exp(k[0] * r[0] + k[1] * r[1] + k[2] * r[2]);
        });
        const std::size_t n = reference.n_boundary();
        std::vector<Number> g(n), q(n), exact(n);
        reference.trace(u.values.data(), g.data());
        const double square = k[0] * k[0] + k[1] * k[1] + (dim - 2) * k[2] * k[2];
        const auto t = dtn_maps<Number>(backend, {helmholtz_leaf<Number>(reference, square)})[0];
        gemm<Number>('N', 'N', n, 1, n, 1., t.data(), n, g.data(), n, 0., q.data(), n);
        for (std::size_t i = 0; i < n; ++i) {
          const std::size_t face = i / reference.n_per_face();
          exact[i] = (face % 2 == 0 ? -1 : 1) * k[face / 2] * g[i];
        }
        EXPECT_LT(mismatch(q, exact), 1e-9) << dim << "D, cross terms " << cross_terms;
      }
  });
}

TEST_P(BackendSuite, SolvesWithAndWithoutCondensingUnderAnyBudget) {
  for (const double budget : {0., 1e5, unlimited})
    for_both(
        [&](auto &backend, auto zero) {
          auto leaves = mixed_batch<decltype(zero)>();
          dtn_maps<decltype(zero)>(backend, {leaves.begin(), leaves.begin() + 17});
          check_solves(backend, leaves);
          backend.forget(leaves[3]);
          backend.forget(leaves[3]);
          leaves.push_back(leaves.back());
          check_solves(backend, leaves, false);
        },
        budget);
}

TEST_P(BackendSuite, NullPointersMeanZeroDataAndNoOutput) {
  for_both([&](auto &backend, auto zero) {
    for (const auto &leaf : mixed_batch<decltype(zero)>()) {
      Manufactured problem(random, leaf, 2);
      auto other_inner = problem.exact_inner, other_flux = problem.exact_flux;
      const auto *f = problem.source.data(), *g = problem.boundary.data();
      const auto outputs = problem.request();
      backend.solve({{leaf, 2, f, nullptr, outputs.inner, nullptr},
                     {leaf, 2, f, nullptr, nullptr, outputs.flux},
                     {leaf, 2, nullptr, g, other_inner.data(), other_flux.data()}});
      for (std::size_t i = 0; i < other_inner.size(); ++i)
        problem.inner[i] += other_inner[i];
      for (std::size_t i = 0; i < other_flux.size(); ++i)
        problem.flux[i] += other_flux[i];
      EXPECT_LT(problem.error(), tolerance);

      backend.solve({{leaf, 2, nullptr, nullptr, outputs.inner, outputs.flux}});
      EXPECT_EQ(problem.inner, decltype(other_inner)(other_inner.size()));
      EXPECT_EQ(problem.flux, decltype(other_flux)(other_flux.size()));
    }
  });
}

TEST_P(BackendSuite, GivesChosenRowsOfTheInnerSolution) {
  for_both([&](auto &backend, auto zero) {
    for (const auto &leaf : mixed_batch<decltype(zero)>()) {
      Manufactured problem(random, leaf, 2);
      const std::vector<unsigned> rows{3, 0};
      const auto &u = problem.exact_inner;
      std::vector<decltype(zero)> picked(4);
      auto request = problem.request();
      request.inner = picked.data();
      request.inner_rows = &rows;
      backend.solve({request});
      EXPECT_LT(mismatch(picked, {u[3], u[0], u[u.size() / 2 + 3], u[u.size() / 2]}), 1e-9);
    }
  });
}

TEST_P(BackendSuite, SolvesAWideRequest) {
  for_both([&](auto &backend, auto zero) {
    using Number = decltype(zero);
    const auto &reference = ReferenceLeaf::get(3, 6, NodeFamily::chebyshev, false);
    for (const auto variation : {Variation::constant, Variation::general}) {
      Manufactured<Number> problem(random, random_leaf<Number>(random, reference, variation), 1031);
      backend.solve({problem.request()});
      EXPECT_LT(problem.error(), tolerance);
    }
  });
}

TEST_P(BackendSuite, TakesEmptyBatches) {
  for_both([&](auto &backend, auto) {
    backend.solve({});
    EXPECT_EQ(backend.work().flops, 0);
  });
}

TEST_P(BackendSuite, NamesASingularLeafAndCarriesOn) {
  for_both([&](auto &backend, auto zero) {
    using Number = decltype(zero);
    const auto &reference = ReferenceLeaf::get(2, 6, NodeFamily::chebyshev, false);
    const auto sound = helmholtz_leaf<Number>(reference, 1.);
    const auto singular = helmholtz_leaf<Number>(reference, 0.);
    singular->second[0][0].values = singular->second[1][1].values = {0.};
    Manufactured<Number> good(random, sound, 1), bad(random, singular, 1);
    const auto culprit = [](const auto &call) {
      try {
        call();
      } catch (const SingularLeaf &error) {
        return static_cast<int>(error.index);
      }
      return -1;
    };
    EXPECT_EQ(culprit([&] { dtn_maps<Number>(backend, {sound, sound, singular}); }), 2);
    EXPECT_EQ(culprit([&] { backend.solve({good.request(), bad.request()}); }), 1);
    check_solves<Number>(backend, {sound});
  });
}

} // namespace steklov::internal::samples
