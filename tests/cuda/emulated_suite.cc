// The suite that every back end passes, through the stand-in.

#include "../leaf/backend_suite.h"

#include <cuda/backend.h>

namespace steklov::internal::samples {
namespace {

BackendFactory emulated(const std::string &name, const cuda::Limits &limits) {
  const auto with_budget = [limits](const double budget) {
    cuda::Limits result = limits;
    result.factor_bytes = static_cast<std::size_t>(std::min(budget, 1e18));
    return result;
  };
  return {
      name,
      [=](double budget) { return cuda::make_gpu_backend<double>(0, {}, with_budget(budget)); },
      [=](double budget) { return cuda::make_gpu_backend<Complex>(0, {}, with_budget(budget)); }};
}

cuda::Limits never_batched() {
  cuda::Limits limits;
  limits.batched_rows = 0;
  return limits;
}

cuda::Limits tight() {
  cuda::Limits limits;
  limits.leaves_per_batch = 2;
  limits.columns_per_batch = 5;
  limits.transfer_bytes = 50000;
  return limits;
}

} // namespace

INSTANTIATE_TEST_SUITE_P(StandIn, BackendSuite,
                         testing::Values(emulated("cublas", {}),
                                         emulated("cusolver", never_batched()),
                                         emulated("small_batches", tight())),
                         testing::PrintToStringParamName());

} // namespace steklov::internal::samples
