#include "base/threads.h"
#include "exchange/cpu_kernels.h"
#include "exchange/simd.h"
#include "exchange/wave_backend.h"

#include <boost/core/noinit_adaptor.hpp>

namespace steklov::internal {
namespace {

using std::size_t;

class CpuWaves : public WaveBackend {
public:
  CpuWaves(const Network &network, const unsigned max_width)
      : network(network), steps(network), width(std::min(max_width, widest_simd())),
        n_floats(floats_for(network.n_waves)) {
    for (const Network::Member &member : network.members) {
      const Folding &folding = *member.box->kind.folding;
      std::array<const PackedAxis *, 3> &own = axes.emplace_back();
      for (unsigned a = 0; a < folding.dim; ++a) {
        const BoxAxis &axis = *member.box->axes[a];
        const auto [entry, is_new] = packed.try_emplace({&axis, a});
        for (unsigned k = 0; is_new && k < 2 * BoxAxis::n_matrices; ++k)
          entry->second[k / 2][k % 2] = {axis.matrices[k / 2], k % 2 == 1, a, width_for(folding)};
        own[a] = &entry->second;
      }
    }
  }

  void resize(const size_t n_vectors) override {
    vectors.resize(n_vectors);
    for (size_t v = 0; v < n_vectors; ++v)
      if (vectors[v].empty()) {
        vectors[v].resize(n_floats);
        add_up({}, v);
      }
  }

  void step(const size_t from, const size_t to, const StepData &data) override {
    for (const std::vector<size_t> &colour : network.colours)
      parallel_for(colour.size(), [&](const size_t k) { step_leaf(colour[k], from, to, data); });
  }

  // Each piece has its own sum, so that the result does not depend on the threads.
  std::vector<Complex> products(const std::vector<size_t> &others, const size_t vector,
                                const size_t n_entries) override {
    const size_t n = floats_for(n_entries);
    std::vector<Complex> parts(n_pieces(n) * others.size()), sums(others.size());
    for_pieces(n, [&](auto simd, const size_t begin, const size_t end) STEKLOV_ALWAYS_INLINE {
      using S = decltype(simd);
      for (size_t k = 0; k < others.size(); ++k) {
        const float *x = vectors[others[k]].data(), *y = vectors[vector].data();
        typename S::Vector real{}, imaginary{};
        for (size_t i = begin; i < end; i += S::width) {
          real += S::load(x + i) * S::load(y + i);
          imaginary += S::load(x + i) * S::swapped(S::load(y + i));
        }
        for (unsigned i = 0; i < S::width; ++i)
          parts[begin / piece * others.size() + k] +=
              Complex(real[i], i % 2 == 0 ? imaginary[i] : -imaginary[i]);
      }
    });
    for (size_t k = 0; k < parts.size(); ++k)
      sums[k % sums.size()] += parts[k];
    return sums;
  }

  void add_up(const std::vector<Term> &terms, const size_t out) override {
    for_pieces(n_floats,
               [&](auto simd, const size_t begin, const size_t end) STEKLOV_ALWAYS_INLINE {
                 using S = decltype(simd);
                 for (size_t i = begin; i < end; i += S::width) {
                   typename S::Vector sum{};
                   for (const Term &term : terms)
                     sum += S::times(S::factor(term.factor), S::load(&vectors[term.vector][i]));
                   S::store(&vectors[out][i], sum);
                 }
               });
  }

  Singles read(const size_t vector, const std::vector<WaveRange> &ranges) override {
    Singles values;
    for (const WaveRange &range : ranges)
      values.insert(values.end(), waves(vector) + range.offset,
                    waves(vector) + range.offset + range.size);
    return values;
  }

  void write(const size_t vector, const size_t offset, const Singles &values) override {
    std::copy(values.begin(), values.end(), waves(vector) + offset);
  }

private:
  /// The floats of a vector that a thread works on at once.
  static constexpr size_t piece = 8192;

  /// Vectors are padded with zeros to a whole number of the widest registers.
  static size_t floats_for(const size_t n_entries) { return (2 * n_entries + 15) / 16 * 16; }
  static size_t n_pieces(const size_t n) { return (n + piece - 1) / piece; }

  unsigned width_for(const Folding &folding) const { return std::min(width, 2 * folding.n_lanes); }

  Single *waves(const size_t vector) { return reinterpret_cast<Single *>(vectors[vector].data()); }

  template <typename Work>
  void for_pieces(const size_t n, const Work &work) const {
    parallel_for(n_pieces(n), [&](const size_t k) {
      [[maybe_unused]] const NoDenormals mode;
      vectorized(width, [&](auto simd) STEKLOV_ALWAYS_INLINE {
        work(simd, k * piece, std::min((k + 1) * piece, n));
      });
    });
  }

  void step_leaf(const size_t leaf, const size_t from, const size_t to, const StepData &data) {
    const Network::Member &member = network.members[leaf];
    const Folding &folding = *member.box->kind.folding;
    const LeafStep &step = steps.of(leaf, data.has_load(leaf), data.wants(leaf));
    thread_local Singles work;
    work.resize(std::max(work.size(), step.n_work + folding.size()));
    // No kernel writes to the coefficients or to the load.
    const CpuKernels kernels{
        member,
        axes[leaf],
        {work.data(), waves(from) + member.offset, waves(to) + member.offset,
         const_cast<Single *>(member.box->coefficients.data()),
         data.has_load(leaf) ? const_cast<Single *>((*data.loads)[leaf].data()) : nullptr,
         &work[step.n_work]},
        width_for(folding)};
    {
      [[maybe_unused]] const NoDenormals mode;
      for (const KernelCall &call : step.calls)
        std::visit(kernels, call);
    }
    if (data.wants(leaf))
      data.take(leaf, kernels.places[LeafArray::field]);
  }

  const Network &network;
  const LeafSteps steps;
  const unsigned width;
  const size_t n_floats;
  std::map<std::pair<const BoxAxis *, unsigned>, PackedAxis> packed;
  std::vector<std::array<const PackedAxis *, 3>> axes; ///< By leaf.

  /// The threads touch new vectors first.
  using Unset = boost::noinit_adaptor<boost::alignment::aligned_allocator<float, 64>>;
  std::vector<std::vector<float, Unset>> vectors;
};

} // namespace

std::unique_ptr<WaveBackend> make_cpu_waves(const Network &network, const unsigned max_width) {
  return std::make_unique<CpuWaves>(network, max_width);
}

} // namespace steklov::internal
