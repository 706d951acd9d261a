// `make_backend` where there is no GPU. CTest hides any that the machine has, and names in
// STEKLOV_EXPECTED_REASON what the error must say.

#include "leaf/backend.h"

#include <gtest/gtest.h>

#include <dlfcn.h>

#include <cstdlib>

namespace steklov::internal {
namespace {

TEST(DeviceChoice, CpuLoadsNothingOfCuda) {
  EXPECT_EQ(make_backend<double>(Device::cpu, {0}, 0)->device(), Device::cpu);
  EXPECT_EQ(dlsym(RTLD_DEFAULT, "cublasCreate_v2"), nullptr);
  EXPECT_EQ(dlopen("libcuda.so.1", RTLD_LAZY | RTLD_NOLOAD), nullptr);
}

TEST(DeviceChoice, AutomaticTakesTheCpu) {
  EXPECT_EQ(make_backend<double>(Device::automatic, {0}, 0)->device(), Device::cpu);
  EXPECT_EQ(make_backend<Complex>(Device::automatic, {0}, 3)->device(), Device::cpu);
}

TEST(DeviceChoice, CudaSaysWhatIsMissing) {
  const char *const reason = std::getenv("STEKLOV_EXPECTED_REASON");
  ASSERT_NE(reason, nullptr) << "Run this test through CTest.";
  try {
    make_backend<double>(Device::cuda, {0}, 0);
    ADD_FAILURE() << "No error.";
  } catch (const Error &error) {
    EXPECT_PRED_FORMAT2(testing::IsSubstring, reason, error.what());
  }
}

} // namespace
} // namespace steklov::internal
