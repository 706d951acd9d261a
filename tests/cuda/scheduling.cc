// Batches, transfers and memory.

#include "workload.h"

#include <gtest/gtest.h>

namespace steklov::internal::samples {
namespace {

using stand_in::machine;
constexpr double tolerance = 1e-10;

/// To within 1%, the least device memory with which the workload's DtN maps are built.
template <typename Number>
std::size_t least_memory(const Workload<Number> &workload) {
  for (std::size_t bytes = 1024;; bytes += bytes / 100) {
    machine().setup.memory = bytes;
    if (message_of<TooLarge>([&] {
          dtn_maps(*emulated_gpu<Number>(), {workload.leaves[0]});
        }).empty())
      return bytes;
  }
}

/// Calls `test(workload)` in 2D and 3D, with and without cross terms, real and complex.
template <typename Test>
void for_each_kind(const std::size_t n_leaves, const Test &test) {
  for (const unsigned dim : {2, 3})
    for (const bool cross_terms : {false, true}) {
      SCOPED_TRACE(concat(dim, "D, cross terms ", cross_terms));
      machine() = {};
      test(Workload<double>(dim, dim == 2 ? 11 : 6, cross_terms, n_leaves), double());
      EXPECT_TRUE(machine().record.faults.empty());
      machine() = {};
      test(Workload<Complex>(dim, dim == 2 ? 8 : 5, cross_terms, n_leaves), Complex());
      EXPECT_TRUE(machine().record.faults.empty());
    }
}

TEST(Scheduling, BatchesNeedNotDivideTheLeaves) {
  for_each_kind(11, [](auto workload, auto zero) {
    cuda::Limits limits;
    limits.leaves_per_batch = 3;
    EXPECT_LT(workload.error(*emulated_gpu<decltype(zero)>(limits)), tolerance);
    EXPECT_EQ(machine().record.batched_factorizations, (std::vector{3, 3, 3, 2}));
    EXPECT_EQ(machine().record.most_streams_downloading, 2);
  });
}

TEST(Scheduling, WorksInMemoryThatFitsOneLeaf) {
  for_each_kind(3, [](auto workload, auto zero) {
    const std::size_t limit = least_memory(workload);
    machine().record = {};
    EXPECT_LT(workload.error(*emulated_gpu<decltype(zero)>()), tolerance);
    const stand_in::Record &record = machine().record;
    EXPECT_EQ(std::vector(record.batched_factorizations.begin(),
                          record.batched_factorizations.begin() + 3),
              (std::vector{1, 1, 1}));
    EXPECT_GT(record.peak_memory, limit * 9 / 10);
    EXPECT_LE(record.peak_memory, limit);
    EXPECT_EQ(record.n_refusals, 0) << "It asked for more than the limit.";
  });
}

TEST(Scheduling, NeverAsksForMoreThanIsFree) {
  std::mt19937 random(5);
  std::vector<Workload<double>> workloads{{2, 7, true, 23, 7}, {3, 4, false, 9, 40}};
  const auto least = static_cast<double>(least_memory(workloads[1]));
  for (int trial = 0; trial < 30; ++trial) {
    SCOPED_TRACE(trial);
    machine().setup.memory = static_cast<std::size_t>(least * std::pow(1.15, trial + 1));
    machine().record.n_refusals = 0;
    cuda::Limits limits;
    limits.batched_rows = trial % 3 == 0 ? 0 : 512;
    limits.leaves_per_batch = 1 + random() % 12;
    limits.columns_per_batch = 1 + random() % 300;
    limits.transfer_bytes = random() % 500000;
    const auto backend = emulated_gpu(limits);
    for (auto &workload : workloads)
      EXPECT_LT(workload.error(*backend), tolerance);
    EXPECT_LT(workloads[0].solve_error(*backend), tolerance);
    EXPECT_EQ(machine().record.n_refusals, 0);
  }
}

TEST(Scheduling, SeveralLargeLeavesShareATransfer) {
  const Workload<double> workload(2, 25, false, 6);
  const auto backend = emulated_gpu();
  machine().record = {};
  EXPECT_LT(workload.build_error(*backend), tolerance);
  EXPECT_EQ(machine().record.n_single_factorizations, 6);
  EXPECT_TRUE(machine().record.batched_factorizations.empty());
  EXPECT_EQ(machine().record.n_synchronizations, 2 * 3) << "Two transfers, with three each.";
}

TEST(Scheduling, SendsCoefficientsAndNoMatrices) {
  const Workload<double> workload(3, 8, false, 4);
  EXPECT_LT(workload.build_error(*emulated_gpu()), tolerance);
  // Eight fields and a short table for each leaf, against 46656 entries of A_ii.
  EXPECT_LT(machine().record.uploaded_bytes, 4 * 9 * power(8, 3) * sizeof(double));
}

TEST(Scheduling, ShrinksWhenAnAllocationFails) {
  Workload<double> workload(2, 10, true, 40);
  for (const bool on_device : {true, false}) {
    machine().setup = {};
    (on_device ? machine().setup.largest_block : machine().setup.pinned_memory) = 200000;
    machine().record.n_refusals = 0;
    machine().record.batched_factorizations.clear();
    EXPECT_LT(workload.error(*emulated_gpu()), tolerance);
    EXPECT_GT(machine().record.n_refusals, 0);
    EXPECT_LT(machine().record.batched_factorizations.at(0), 40);
  }
}

TEST(Scheduling, CutsAWideRequestAndFactorsOnce) {
  Workload<double> workload(2, 8, false, 2, 3001);
  machine().setup.memory = 100000; // The right-hand sides alone take 1.7 MB.
  cuda::Limits limits;
  limits.factor_bytes = 0;
  const auto backend = emulated_gpu(limits);
  EXPECT_LT(workload.solve_error(*backend), tolerance);
  EXPECT_EQ(backend->work().n_factorizations, 2);
}

TEST(Factors, StayUntilForgotten) {
  Workload<double> workload(2, 8, false, 7);
  const auto backend = emulated_gpu();
  EXPECT_LT(workload.error(*backend), tolerance);
  EXPECT_LT(workload.solve_error(*backend), tolerance);
  EXPECT_EQ(backend->work().n_factorizations, 7);
  backend->forget(workload.leaves[2]);
  EXPECT_LT(workload.solve_error(*backend), tolerance);
  EXPECT_EQ(backend->work().n_factorizations, 8);

  const std::size_t before = machine().used(stand_in::Machine::Side::device);
  for (const auto &leaf : workload.leaves)
    backend->forget(leaf);
  EXPECT_GE(before - machine().used(stand_in::Machine::Side::device), 7 * power(6, 4) * 8);
}

TEST(Factors, WithoutRoomAreRecomputed) {
  Workload<double> workload(2, 12, false, 30);
  machine().setup.memory = 2000000; // The factors take 2.4 MB.
  const auto backend = emulated_gpu();
  EXPECT_LT(workload.error(*backend), tolerance);
  EXPECT_GT(backend->work().n_factorizations, 30);
  EXPECT_LT(backend->work().n_factorizations, 50);
}

TEST(Factors, MakeWayForALargerLeaf) {
  Workload<double> small(2, 12, false, 30), large(3, 7, false, 1);
  machine().setup.memory = least_memory(large) * 11 / 10;
  const auto backend = emulated_gpu();
  EXPECT_LT(small.error(*backend), tolerance);
  EXPECT_LT(large.error(*backend), tolerance);
  EXPECT_LT(small.solve_error(*backend), tolerance);
}

} // namespace
} // namespace steklov::internal::samples
