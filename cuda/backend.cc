#include "backend.h"

#include "pipeline.h"
#include "scheduler.h"

#include <map>

namespace steklov::internal::cuda {
namespace {

/// The share of the device that is left for the runtime and the libraries to load their code into.
constexpr double spared = 1. / 32;

/// cuSOLVER's indices have 32 bits, and A_ii has the square of this many entries.
constexpr std::size_t max_rows = 46340;

template <typename Number>
class GpuBackend final : public LeafBackend<Number> {
  using T = Scalar<Number>;
  using Jobs = std::vector<Job<Number>>;

public:
  /// `number` must be the current device.
  GpuBackend(const int number, const Limits &limits)
      : number(number), limits(limits), context(limits.factor_bytes) {
    // An empty launch shows whether the module holds code that this device can run.
    check(launch(context.compute.get(), 0, FormUnitColumns<T>{}), "a kernel's launch");
    context.compute.synchronize();
  }

  ~GpuBackend() override { cudaSetDevice(number); }

  void solve(const std::vector<LeafRequest<Number>> &requests) override {
    select_device(number);
    std::map<std::tuple<unsigned, unsigned, unsigned, NodeFamily, bool, bool, bool>, Jobs> groups;
    Jobs for_host;
    for (std::size_t i = 0; i < requests.size(); ++i) {
      const LeafRequest<Number> &request = requests[i];
      const ReferenceLeaf &leaf = *request.leaf->as_tensor().reference;
      if (request.n_columns > 0 && (request.inner || request.flux))
        (fallback && !fallback->needs_dense_lu(request.leaf)
             ? for_host
             : groups[{leaf.dim, leaf.p, leaf.fine_p, leaf.family, leaf.cross_terms,
                       request.unit_boundary, request.inner_rows != nullptr}])
            .push_back({request, i});
    }

    // The largest leaves go first, before the others' factors fill the memory.
    std::size_t first_singular = for_host.empty() ? none : on_host(for_host);
    for (auto group = groups.rbegin(); group != groups.rend(); ++group) {
      Jobs &jobs = group->second;
      Demand demand = demand_of(jobs);
      const std::optional<Plan> plan = prepare(demand);
      if (!plan && !fallback)
        refuse(demand);
      first_singular =
          std::min(first_singular, plan ? on_device(jobs, demand, *plan) : on_host(jobs));
    }
    if (first_singular != none)
      throw SingularLeaf(first_singular);
  }

  void forget(const LeafPointer<Number> &leaf) override {
    select_device(number);
    context.cache.erase(leaf.get());
    if (fallback)
      fallback->forget(leaf);
  }

  bool needs_dense_lu(const LeafPointer<Number> &) override { return true; }

  Device device() const override {
    return used_fallback && context.work.flops == 0 ? Device::cpu : Device::cuda;
  }

  LeafWork work() const override {
    LeafWork sum = fallback ? fallback->work() : LeafWork();
    sum.flops += context.work.flops;
    sum.n_factorizations += context.work.n_factorizations;
    sum.n_dense += context.work.n_dense;
    return sum;
  }

  std::unique_ptr<LeafBackend<Number>> fallback;

private:
  static constexpr std::size_t none = Pipeline<Number>::none;

  /// Completes `demand`, chooses a plan and allocates its buffers. Nothing if no plan fits.
  std::optional<Plan> prepare(Demand &demand) {
    const std::size_t n = demand.reference->n_inner();
    if (n > max_rows)
      return std::nullopt;
    demand.batched = n <= limits.batched_rows;
    demand.n_workspace = demand.batched ? 0 : context.algebra.workspace_size(n);
    if (const auto plan = allocate(demand))
      return plan;
    if (context.cache.bytes() == 0 || least_bytes(demand) > available() + context.cache.bytes())
      return std::nullopt;
    context.cache.clear();
    return allocate(demand);
  }

  std::optional<Plan> allocate(const Demand &demand) {
    const std::size_t least = least_bytes(demand);
    std::size_t budget = std::max(context.device.size(), working_budget<T>(demand, available()));
    // Free memory may be in fragments, or another process may take it first.
    while (budget >= least) {
      const Plan plan = choose_plan<T>(demand, limits, budget);
      const Buffers<T> buffers(demand, plan);
      if (context.device.reserve(buffers.device_bytes) &&
          context.pinned.reserve(buffers.host_bytes))
        return plan;
      budget = buffers.device_bytes > least ? std::max(least, buffers.device_bytes / 2) : 0;
    }
    return std::nullopt;
  }

  std::size_t available() const { return free_device_memory(spared) + context.device.size(); }

  static std::size_t least_bytes(const Demand &demand) {
    return device_bytes<T>(demand, smallest_plan(demand));
  }

  std::size_t on_device(Jobs &jobs, const Demand &demand, const Plan &plan) {
    // Equal widths share their library calls.
    std::stable_sort(jobs.begin(), jobs.end(),
                     [](const auto &a, const auto &b) { return a.n_columns > b.n_columns; });
    std::vector<std::shared_ptr<const void>> leaves;
    for (const Job<Number> &job : jobs)
      leaves.push_back(job.leaf);
    context.cache.admit(leaves, factor_bytes<T>(demand.reference->n_inner()));
    try {
      return Pipeline<Number>(context, demand, plan, jobs).run();
    } catch (...) {
      // The next call reuses the buffers, and must not trust factors whose status nobody read.
      context.compute.drain();
      for (const Stream &stream : context.transfers)
        stream.drain();
      for (const auto &leaf : leaves)
        context.cache.erase(leaf.get());
      throw;
    }
  }

  std::size_t on_host(const Jobs &jobs) {
    used_fallback = true;
    try {
      fallback->solve({jobs.begin(), jobs.end()});
    } catch (const SingularLeaf &singular) {
      return jobs.at(singular.index).index;
    }
    return none;
  }

  [[noreturn]] void refuse(const Demand &demand) const {
    const ReferenceLeaf &leaf = *demand.reference;
    const std::size_t least = least_bytes(demand), room = available() + context.cache.bytes();
    std::string reason;
    if (leaf.n_inner() > max_rows)
      reason = "its matrix is past cuSOLVER's 32-bit indices";
    else if (least > room)
      reason = concat("it needs ", (least + 999999) / 1000000, " MB there, and ", room / 1000000,
                      " MB are available");
    else
      reason = "its buffers could not be allocated, on the device or in pinned memory";
    throw TooLarge(concat("A leaf with ", leaf.p, " nodes per direction is too large for the GPU: ",
                          reason, ". Use fewer nodes per cell, or the device 'auto' or 'cpu'."));
  }

  const int number;
  const Limits limits;
  Context<T> context;
  bool used_fallback = false;
};

} // namespace

template <typename Number>
std::unique_ptr<LeafBackend<Number>> make_gpu_backend(const unsigned rank_on_host,
                                                      std::unique_ptr<LeafBackend<Number>> fallback,
                                                      const Limits &limits) {
  std::unique_ptr<GpuBackend<Number>> backend;
  use_some_device(rank_on_host, [&](const int number) {
    backend = std::make_unique<GpuBackend<Number>>(number, limits);
  });
  backend->fallback = std::move(fallback);
  return backend;
}

STEKLOV_FOR_NUMBERS(make_gpu_backend);

} // namespace steklov::internal::cuda
