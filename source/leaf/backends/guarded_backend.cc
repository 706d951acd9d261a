#include "leaf/backends/guarded_backend.h"

#include "leaf/tensor/pull_back.h"

#include <iomanip>

namespace steklov::internal {
namespace {

constexpr double largest_mismatch = 1e-8;

/// A leaf that magnifies its data more than this is too near a resonance for a fair comparison.
constexpr double most_gain = 1e3;

template <typename Number>
class GuardedBackend final : public LeafBackend<Number> {
  using Backend = LeafBackend<Number>;
  using Requests = std::vector<LeafRequest<Number>>;

public:
  GuardedBackend(std::unique_ptr<Backend> gpu, const LeafPlan &plan, const bool insists)
      : gpu(std::move(gpu)), cpu(make_cpu_backend<Number>(plan)), insists(insists) {}

  void solve(const Requests &requests) override {
    if (gpu)
      try {
        for (auto request = requests.begin(); !is_checked && request != requests.end(); ++request)
          if (insists || cpu->needs_dense_lu(request->leaf)) // Any other stays on the CPU.
            check(request->leaf);
        return gpu->solve(requests);
      } catch (const SingularLeaf &) {
        cpu->solve(requests); // If the leaf is to blame, this throws too.
        give_up("it took a regular leaf for singular");
      } catch (const TooLarge &error) {
        if (insists)
          throw;
        give_up(error.what());
      } catch (const Error &error) {
        give_up(error.what());
      }
    cpu->solve(requests);
  }

  void forget(const LeafPointer<Number> &leaf) override {
    cpu->forget(leaf);
    try {
      if (gpu)
        gpu->forget(leaf);
    } catch (const Error &error) {
      give_up(error.what());
    }
  }

  bool needs_dense_lu(const LeafPointer<Number> &leaf) override {
    return (gpu ? gpu : cpu)->needs_dense_lu(leaf);
  }
  Device device() const override { return (gpu ? gpu : cpu)->device(); }
  LeafWork work() const override { return (gpu ? gpu : cpu)->work(); }

private:
  /// What both stages give on the leaf: a solution for random data, its flux, and the DtN map.
  static std::array<NodalField<Number>, 3> results(Backend &backend,
                                                   const LeafPointer<Number> &leaf) {
    std::vector<Number> f(leaf->n_inner()), g(leaf->n_boundary());
    fill_with_noise(f.data(), f.size(), 1);
    fill_with_noise(g.data(), g.size(), 2);
    for (Number &value : f)
      value *= largest(leaf->second[0][0]);
    const std::size_t n = leaf->n_open();
    std::vector<Number> u(f.size()), q(g.size()), map(n * n);
    backend.solve({{leaf, 1, f.data(), g.data(), u.data(), q.data()},
                   {leaf, n, nullptr, nullptr, nullptr, map.data(), true}});
    return {{{std::move(u)}, {std::move(q)}, {std::move(map)}}};
  }

  void check(const LeafPointer<Number> &leaf) {
    const auto wanted = results(*cpu, leaf);
    cpu->forget(leaf);
    if (largest(wanted[0]) > most_gain)
      return;
    const auto found = results(*gpu, leaf);
    for (std::size_t k = 0; k < wanted.size(); ++k) {
      const double size = largest(wanted[k]);
      for (std::size_t i = 0; i < wanted[k].values.size(); ++i)
        if (const double gap = magnitude(found[k][i] - wanted[k][i]) / size;
            !(gap <= largest_mismatch))
          fail("its result for a leaf differs from the CPU's, by ", std::setprecision(2), gap);
    }
    is_checked = true;
  }

  void give_up(const std::string &reason) {
    if (insists)
      fail("The device 'cuda' was asked for, but the GPU failed: ", reason,
           ". The devices 'auto' and 'cpu' need no GPU.");
    gpu.reset();
    this->warning = concat("The leaves run on the CPU, as the GPU failed: ", reason, '.');
  }

  std::unique_ptr<Backend> gpu; ///< Null once it has failed.
  const std::unique_ptr<Backend> cpu;
  const bool insists;
  bool is_checked = false;
};

} // namespace

template <typename Number>
std::unique_ptr<LeafBackend<Number>> guard(std::unique_ptr<LeafBackend<Number>> gpu,
                                           const LeafPlan &plan, const bool insists) {
  return std::make_unique<GuardedBackend<Number>>(std::move(gpu), plan, insists);
}

STEKLOV_FOR_NUMBERS(guard);

} // namespace steklov::internal
