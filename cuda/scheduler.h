#pragma once

#include "backend.h"
#include "buffers.h"

namespace steklov::internal::cuda {

/// So much work space, and so many columns at once, are assumed to keep a device busy.
inline constexpr std::size_t ample_bytes = 1 << 30, ample_columns = 256;

template <typename T>
std::size_t device_bytes(const Demand &demand, const Plan &plan) {
  return Buffers<T>(demand, plan).device_bytes;
}

/// One leaf at a time, and nothing overlaps.
inline Plan smallest_plan(const Demand &demand) {
  return {1, demand.unit_boundary ? demand.widest : 1, 1, 1};
}

/// The bytes to work in, out of `available`. Most are left to the factors that are kept, since
/// wider batches soon stop paying; but a large leaf gets what it needs to keep the device busy.
template <typename T>
std::size_t working_budget(const Demand &demand, const std::size_t available) {
  const Plan modest{
      1, demand.unit_boundary ? demand.widest : std::min<std::size_t>(demand.widest, ample_columns),
      1, 2};
  const std::size_t usual = std::min(available / 4, ample_bytes);
  return std::min(available, std::max(usual, device_bytes<T>(demand, modest)));
}

/// A plan that fills `budget` bytes of device memory, or the smallest if none fits.
template <typename T>
Plan choose_plan(const Demand &demand, const Limits &limits, const std::size_t budget) {
  const auto fits = [&](const Plan &plan) {
    const Buffers<T> buffers(demand, plan);
    return buffers.device_bytes <= budget && buffers.slot_bytes <= limits.transfer_bytes;
  };
  const std::size_t narrowest = smallest_plan(demand).columns_per_batch;
  const auto columns_for = [&](const std::size_t n_leaves) {
    return std::max(narrowest, std::min({n_leaves * demand.widest, demand.n_columns,
                                         limits.columns_per_batch}));
  };

  // The first level. Fewer leaves go before fewer columns, because a leaf's factors are larger.
  const std::size_t most = demand.batched ? std::min(demand.n_leaves, limits.leaves_per_batch) : 1;
  Plan plan{most, columns_for(most), 1, 2};
  while (!fits(plan) && plan.leaves_per_batch > 1) {
    plan.leaves_per_batch = (plan.leaves_per_batch + 1) / 2;
    plan.columns_per_batch = columns_for(plan.leaves_per_batch);
  }
  while (!fits(plan) && plan.columns_per_batch > narrowest)
    plan.columns_per_batch = (plan.columns_per_batch + 1) / 2;

  // The second level. A slot takes at most half of the batches, so that the slots overlap.
  const std::size_t n_batches = 1 + std::max((demand.n_leaves - 1) / plan.leaves_per_batch,
                                             (demand.n_columns - 1) / plan.columns_per_batch);
  if (n_batches == 1 || device_bytes<T>(demand, plan) > budget)
    plan.n_slots = 1;
  for (std::size_t too_many = (n_batches + 1) / 2 + 1; plan.batches_per_transfer + 1 < too_many;) {
    Plan longer = plan;
    longer.batches_per_transfer = (plan.batches_per_transfer + too_many) / 2;
    if (fits(longer))
      plan = longer;
    else
      too_many = longer.batches_per_transfer;
  }
  return plan;
}

} // namespace steklov::internal::cuda
