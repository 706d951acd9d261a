// Errors, devices that cannot be used, and leaves that are too large or singular.

#include "workload.h"

#include "leaf/backends/guarded_backend.h"

#include <gtest/gtest.h>

#include <thread>

namespace steklov::internal::samples {
namespace {

using stand_in::machine;
using testing::IsSubstring;
constexpr double tolerance = 1e-10;

/// Several transfers in each stage, through cuBLAS or through cuSOLVER.
cuda::Limits many_transfers(const bool batched) {
  cuda::Limits limits;
  limits.batched_rows = batched ? 512 : 0;
  limits.transfer_bytes = 8000;
  return limits;
}

TEST(Failures, EveryDroppedSynchronizationIsCaught) {
  Workload<double> workload(2, 6, true, 7);
  for (const bool batched : {true, false})
    for (std::size_t dropped = 0;; ++dropped) {
      machine() = {};
      bool is_right = false;
      {
        const auto backend = emulated_gpu(many_transfers(batched));
        machine().record.n_synchronizations = 0;
        machine().setup.dropped_synchronization = dropped;
        message_of<Error>([&] { is_right = workload.error(*backend) < tolerance; });
      }
      if (dropped >= machine().record.n_synchronizations) {
        EXPECT_TRUE(is_right && machine().record.faults.empty());
        EXPECT_GE(dropped, 18);
        break;
      }
      EXPECT_FALSE(is_right) << "Number " << dropped;
    }
}

TEST(Failures, EveryStatusIsChecked) {
  Workload<Complex> workload(2, 5, true, 3);
  for (const bool batched : {true, false})
    for (std::size_t failing = 0;; ++failing) {
      machine() = {};
      machine().setup.failing_call = failing;
      std::unique_ptr<LeafBackend<Complex>> backend;
      const std::string message = message_of<Error>([&] {
        backend = emulated_gpu<Complex>(many_transfers(batched));
        workload.error(*backend);
      });
      if (failing >= machine().record.n_calls) {
        EXPECT_GT(failing, 50);
        break;
      }
      ASSERT_NE(message, "") << "Call " << failing;
      if (backend) {
        EXPECT_LT(workload.error(*backend), tolerance) << "After call " << failing;
      }
      backend.reset();
      ASSERT_TRUE(machine().is_clean() && machine().record.faults.empty()) << "Call " << failing;
    }
}

TEST(Failures, TheFirstSingularLeafIsNamedEveryTime) {
  for (const bool batched : {true, false}) {
    auto leaves = Workload<double>(2, 6, false, 7).leaves;
    const auto infinite = helmholtz_leaf(*leaves[0]->reference, unlimited);
    infinite->volume.values = {unlimited};
    const auto zero = helmholtz_leaf(ReferenceLeaf::get(2, 7, NodeFamily::legendre, false), 0.);
    zero->second = {};
    const auto backend = emulated_gpu(many_transfers(batched));
    for (const auto &[first, second] : {std::pair(infinite, zero), {zero, infinite}}) {
      leaves[3] = first;
      leaves[5] = second;
      try {
        dtn_maps(*backend, leaves);
        ADD_FAILURE() << "No error.";
      } catch (const SingularLeaf &error) {
        EXPECT_EQ(error.index, 3);
      }
    }
  }
}

TEST(Failures, ANearlySingularLeafGivesItsHugeAnswer) {
  // The lowest Dirichlet eigenvalue of [-1, 1]^2 is pi^2 / 2.
  const auto &reference = ReferenceLeaf::get(2, 16, NodeFamily::chebyshev, false);
  const auto leaf = helmholtz_leaf(reference, -M_PI * M_PI / 2 + 1e-9);
  const auto map = dtn_maps<double>(*emulated_gpu(), {leaf})[0];
  EXPECT_LT(*std::min_element(map.begin(), map.end()), -1e7);
}

TEST(TooLargeLeaves, AreRefused) {
  const Workload<double> workload(3, 7, false, 1);
  machine().setup.memory = 100000;
  EXPECT_PRED_FORMAT2(IsSubstring, "7 nodes per direction is too large for the GPU: it needs",
                      message_of<TooLarge>([&] { workload.build_error(*emulated_gpu()); }));

  machine().setup = {};
  machine().setup.pinned_memory = 1000;
  EXPECT_PRED_FORMAT2(IsSubstring, "could not be allocated",
                      message_of<TooLarge>([&] { workload.build_error(*emulated_gpu()); }));

  const auto huge = helmholtz_leaf(ReferenceLeaf::get(3, 38, NodeFamily::chebyshev, false), 1.);
  EXPECT_PRED_FORMAT2(IsSubstring, "32-bit",
                      message_of<TooLarge>([&] { dtn_maps<double>(*emulated_gpu(), {huge}); }));
}

TEST(TooLargeLeaves, GoToTheFallback) {
  Workload<double> workload(3, 7, true, 2), small(2, 6, false, 3);
  machine().setup.memory = 100000;
  const auto backend =
      cuda::make_gpu_backend(0, make_cpu_backend<double>({unlimited, LeafMethod::dense}), {});
  EXPECT_LT(workload.error(*backend), tolerance);
  EXPECT_EQ(backend->device(), Device::cpu);

  const auto insert = [](auto &to, const auto &more) {
    to.insert(to.begin() + 1, more.begin(), more.end());
  };
  insert(workload.leaves, small.leaves);
  insert(workload.problems, small.problems);
  insert(workload.maps, small.maps);
  EXPECT_LT(workload.error(*backend), tolerance);
  EXPECT_EQ(backend->device(), Device::cuda);
  EXPECT_EQ(backend->work().n_dense, 2 + 5);

  const auto zero = helmholtz_leaf(*workload.leaves[0]->reference, 0.);
  zero->second = {};
  try {
    dtn_maps<double>(*backend, {small.leaves[0], small.leaves[1], zero});
    ADD_FAILURE() << "No error.";
  } catch (const SingularLeaf &error) {
    EXPECT_EQ(error.index, 2);
  }
}

/// As `auto` makes it, or `cuda`.
template <typename Number>
std::unique_ptr<LeafBackend<Number>> guarded_gpu(const bool insists) {
  const LeafPlan plan{unlimited, LeafMethod::dense};
  return guard(
      cuda::make_gpu_backend<Number>(0, insists ? nullptr : make_cpu_backend<Number>(plan), {}),
      plan, insists);
}

TEST(Guard, ASoundGpuIsUsed) {
  Workload<double> workload(2, 6, true, 3);
  for (const bool insists : {false, true}) {
    const auto backend = guarded_gpu<double>(insists);
    EXPECT_LT(workload.error(*backend), tolerance);
    EXPECT_EQ(backend->device(), Device::cuda);
    EXPECT_EQ(backend->warning, "");
  }
}

TEST(Guard, AWrongResultIsCaught) {
  Workload<Complex> workload(3, 5, false, 3);
  for (const double error : {1e-5, std::nan("")}) {
    machine().setup.solve_error = error;
    const auto backend = guarded_gpu<Complex>(false);
    EXPECT_LT(workload.error(*backend), tolerance);
    EXPECT_EQ(backend->device(), Device::cpu);
    EXPECT_PRED_FORMAT2(IsSubstring, "run on the CPU, as the GPU failed", backend->warning);
    EXPECT_PRED_FORMAT2(IsSubstring, "'cuda' was asked for, but the GPU failed",
                        message_of<Error>([&] { workload.error(*guarded_gpu<Complex>(true)); }));
  }
}

TEST(Guard, AnyFailedCallLeavesTheCpuOrAnError) {
  Workload<double> workload(2, 5, true, 3);
  for (const bool insists : {false, true})
    for (std::size_t failing = 0;; ++failing) {
      machine() = {};
      const auto backend = guarded_gpu<double>(insists);
      const std::size_t number = machine().setup.failing_call = machine().record.n_calls + failing;
      double error = 0;
      const std::string message = message_of<Error>([&] { error = workload.error(*backend); });
      if (number >= machine().record.n_calls) {
        EXPECT_GT(failing, 50);
        break;
      }
      ASSERT_LT(error, tolerance) << "Call " << failing;
      ASSERT_EQ(message.empty(), !insists) << "Call " << failing;
      ASSERT_EQ(backend->warning.empty(), insists) << "Call " << failing;
    }
}

TEST(Devices, AreSharedOutByRank) {
  Workload<double> workload(2, 5, false, 2);
  machine().setup.n_devices = 3;
  machine().setup.too_old = {1};
  for (const auto &[rank, device] : {std::pair(0, 0), {1, 2}, {2, 2}, {3, 0}, {5, 2}}) {
    machine().record.devices_with_memory.clear();
    auto backend = cuda::make_gpu_backend<double>(rank, nullptr, {});
    // The current device is a thread's own.
    std::thread([&] { EXPECT_LT(workload.error(*backend), tolerance); }).join();
    std::thread([&] { backend.reset(); }).join();
    EXPECT_EQ(machine().record.devices_with_memory, std::set{device});
  }
}

TEST(Devices, SayWhyNoneIsUsable) {
  const auto reason = [] { return message_of<Error>([] { emulated_gpu(); }); };
  machine().setup.too_old = {0};
  EXPECT_PRED_FORMAT2(IsSubstring, "no kernel image", reason());
  EXPECT_THROW(emulated_gpu(), UnfitGpu) << "Device::automatic warns of this kind.";
  machine().setup.n_devices = 0;
  EXPECT_PRED_FORMAT2(IsSubstring, "no usable GPU: no device", reason());
  machine().setup.count_status = cudaErrorInsufficientDriver;
  EXPECT_PRED_FORMAT2(IsSubstring, "no usable GPU: the driver", reason());
}

} // namespace
} // namespace steklov::internal::samples
