// The stand-in must catch what it claims to, or the other tests show nothing.

#include "stand_in/machine.h"

#include <cuda/algebra.h>
#include <cuda/launch.h>
#include <steklov/error.h>

#include <gtest/gtest.h>

#include <unistd.h>

#include <array>
#include <cmath>
#include <utility>

namespace steklov::internal::cuda {
namespace {

using stand_in::machine;

class StandIn : public testing::Test {
protected:
  static constexpr std::size_t bytes = 16 * sizeof(double);

  void SetUp() override {
    ASSERT_TRUE(device.reserve(bytes) && pinned.reserve(2 * bytes));
    on_device = reinterpret_cast<double *>(device.data());
    on_host = reinterpret_cast<double *>(pinned.data());
  }

  /// Whether the first fault so far speaks of `words`. Forgets them all.
  static bool faulted(const std::string &words) {
    const auto faults = std::exchange(machine().record.faults, {});
    return !faults.empty() && faults[0].find(words) != std::string::npos;
  }

  Stream first, second;
  Memory device{Memory::Side::device}, pinned{Memory::Side::host};
  double *on_device = nullptr, *on_host = nullptr;
};

TEST_F(StandIn, StartsWithNaNAndDelaysWork) {
  on_host[0] = 1;
  on_host[16] = on_host[17] = 0;
  first.upload(on_device, on_host, sizeof(double));
  first.download(on_host + 16, on_device, bytes);
  second.synchronize();
  EXPECT_EQ(on_host[16], 0);
  first.synchronize();
  EXPECT_EQ(on_host[16], 1);
  EXPECT_TRUE(std::isnan(on_host[17]));
}

TEST_F(StandIn, KeepsTheHostOutOfDeviceMemory) {
  // A system call reports what would be a segmentation fault.
  std::array<int, 2> ends{};
  ASSERT_EQ(pipe(ends.data()), 0);
  EXPECT_EQ(write(ends[1], on_host, 1), 1);
  EXPECT_EQ(write(ends[1], on_device, 1), -1);
  close(ends[0]);
  close(ends[1]);
}

TEST_F(StandIn, EnforcesItsLimit) {
  machine().setup.memory = 3 * bytes;
  Memory more(Memory::Side::device);
  EXPECT_FALSE(more.reserve(2 * bytes + 1));
  EXPECT_TRUE(more.reserve(2 * bytes));
}

TEST_F(StandIn, ChecksSidesAndBounds) {
  std::array<double, 16> pageable{};
  EXPECT_THROW(first.upload(on_device, pageable.data(), bytes), Error);
  EXPECT_TRUE(faulted("outside pinned"));
  EXPECT_THROW(first.download(on_host, on_device + 1, bytes), Error);
  EXPECT_TRUE(faulted("outside device"));

  Algebra<double>(first).multiply(2, 2, 2, on_device, on_host, on_device + 4);
  EXPECT_THROW(first.synchronize(), Error);
  EXPECT_TRUE(faulted("outside device"));

  for (const auto &[target, count] : {std::pair(on_device + 1, 16), {on_host, 1}}) {
    launch(first.get(), count, FormFaceMatrix<double>{2, 4, 4, {on_device}, {}, {target}});
    EXPECT_THROW(first.synchronize(), Error);
    EXPECT_TRUE(faulted("outside device"));
  }
}

TEST_F(StandIn, ChecksLeadingDimensions) {
  cublasHandle_t handle = nullptr;
  cublasCreate(&handle);
  cublasSetStream(handle, first.get());
  const double one = 1;
  EXPECT_NE(cublasDgemm(handle, CUBLAS_OP_N, CUBLAS_OP_N, 2, 2, 2, &one, on_device, 1, on_device, 2,
                        &one, on_device + 4, 2),
            CUBLAS_STATUS_SUCCESS);
  EXPECT_TRUE(faulted("leading dimension"));
  cublasDestroy(handle);
}

TEST_F(StandIn, SeesARaceEvenInTheLuckyOrder) {
  first.upload(on_device, on_host, bytes);
  second.download(on_host + 16, on_device, bytes);
  first.synchronize();
  EXPECT_THROW(second.synchronize(), Error);
  EXPECT_TRUE(faulted("race"));
}

TEST_F(StandIn, SeesABufferChangedInFlight) {
  first.upload(on_device, on_host, bytes);
  on_host[3] = 1;
  EXPECT_THROW(first.synchronize(), Error);
  EXPECT_TRUE(faulted("changed a buffer"));
}

} // namespace
} // namespace steklov::internal::cuda
