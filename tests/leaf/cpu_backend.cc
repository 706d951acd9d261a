#include "backend_suite.h"

namespace steklov::internal::samples {
namespace {

BackendFactory cpu(const std::string &name, const LeafMethod method) {
  return {name,
          [=](const double budget) {
            return make_cpu_backend<double>({budget, method});
          },
          [=](const double budget) {
            return make_cpu_backend<Complex>({budget, method});
          }};
}

INSTANTIATE_TEST_SUITE_P(Cpu, BackendSuite,
                         testing::Values(cpu("automatic", LeafMethod::automatic),
                                         cpu("dense", LeafMethod::dense),
                                         cpu("iterative", LeafMethod::iterative)),
                         testing::PrintToStringParamName());

} // namespace
} // namespace steklov::internal::samples
