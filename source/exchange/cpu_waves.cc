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
        n_floats((2 * network.n_waves + 15) / 16 * 16), n_pieces((n_floats + piece - 1) / piece) {}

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
  std::vector<Complex> products(const std::vector<size_t> &others, const size_t vector) override {
    std::vector<Complex> parts(n_pieces * others.size()), sums(others.size());
    for_pieces([&](auto simd, const size_t begin, const size_t end) STEKLOV_ALWAYS_INLINE {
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
    for_pieces([&](auto simd, const size_t begin, const size_t end) STEKLOV_ALWAYS_INLINE {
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

  Single *waves(const size_t vector) { return reinterpret_cast<Single *>(vectors[vector].data()); }

  template <typename Work>
  void for_pieces(const Work &work) const {
    parallel_for(n_pieces, [&](const size_t k) {
      [[maybe_unused]] const NoDenormals mode;
      vectorized(width, [&](auto simd) STEKLOV_ALWAYS_INLINE {
        work(simd, k * piece, std::min((k + 1) * piece, n_floats));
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
        {work.data(), waves(from) + member.offset, waves(to) + member.offset,
         const_cast<Single *>(member.box->coefficients.data()),
         data.has_load(leaf) ? const_cast<Single *>((*data.loads)[leaf].data()) : nullptr,
         &work[step.n_work]},
        std::min(width, 2 * folding.n_lanes)};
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
  const size_t n_floats, n_pieces;

  /// The threads touch new vectors first.
  using Unset = boost::noinit_adaptor<boost::alignment::aligned_allocator<float, 64>>;
  std::vector<std::vector<float, Unset>> vectors;
};

} // namespace

std::unique_ptr<WaveBackend> make_cpu_waves(const Network &network, const unsigned max_width) {
  return std::make_unique<CpuWaves>(network, max_width);
}

} // namespace steklov::internal
