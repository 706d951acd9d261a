// The suite that every back end passes, on a real GPU.

#include "../leaf/backend_suite.h"

#include <iostream>

namespace steklov::internal::samples {
namespace {

/// Null without a GPU. A module that fails to load is an error, and no reason to skip.
template <typename Number>
std::unique_ptr<LeafBackend<Number>> make_on_gpu(const double budget) {
  try {
    return make_backend<Number>(Device::cuda, {budget}, 0);
  } catch (const Error &error) {
    const std::string message = error.what();
    if (message.find("no usable GPU") == std::string::npos &&
        message.find("no CUDA support") == std::string::npos)
      throw;
    std::cout << message << '\n';
    return nullptr;
  }
}

} // namespace

INSTANTIATE_TEST_SUITE_P(Gpu, BackendSuite,
                         testing::Values(BackendFactory{"cuda", make_on_gpu<double>,
                                                        make_on_gpu<Complex>}),
                         testing::PrintToStringParamName());

// The suite's leaves are all small enough for batched cuBLAS.
TEST_P(BackendSuite, LargeLeavesMatchTheCpu) {
  for_both([&](auto &backend, auto zero) {
    using Number = decltype(zero);
    std::vector<TensorLeafPointer<Number>> leaves;
    for (const bool cross_terms : {false, true, true})
      leaves.push_back(
          random_leaf<Number>(random, ReferenceLeaf::get(3, 11, NodeFamily::chebyshev, cross_terms),
                              Variation::general));
    const auto maps = dtn_maps(backend, leaves);
    const auto expected = dtn_maps(*make_cpu_backend<Number>({0, LeafMethod::dense}), leaves);
    for (std::size_t i = 0; i < leaves.size(); ++i)
      EXPECT_LT(mismatch(maps[i], expected[i]), 1e-10);
    check_solves(backend, leaves);
  });
}

} // namespace steklov::internal::samples
