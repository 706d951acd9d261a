#include "gpu_waves.h"

#include "wave_step.h"

#include "base/threads.h"
#include "exchange/wave_iteration.h"

#include <iomanip>
#include <numeric>

namespace steklov::internal::cuda {
namespace {

using std::size_t;

static_assert(std::extent_v<decltype(DeviceLeaf::numbers)> == BoxNumbers::count &&
              AddWaves::most_terms >= WaveBackend::most_vectors && sizeof(Wave) == sizeof(Single));

constexpr size_t n_product_parts = 32768;
constexpr double spared_for_code = 1. / 32; ///< The share of the device that no vector may take.

Wave to_wave(const Single x) {
  return {x.real(), x.imag()};
}

template <typename T = Wave>
T *reserve(Memory &memory, const size_t count) {
  if (!memory.reserve(count * sizeof(T)))
    throw TooLarge(concat("The GPU has no room for another ", std::setprecision(2),
                          double(count * sizeof(T)) / 1e9,
                          " GB. Use fewer nodes, more GPUs, or the device 'cpu'."));
  return reinterpret_cast<T *>(memory.data());
}

Wave *entries_of(const Memory &memory) {
  return reinterpret_cast<Wave *>(memory.data());
}

class GpuWaves final : public WaveBackend {
public:
  /// `number` must be the current device.
  GpuWaves(const Network &network, const int number, const size_t work_bytes)
      : network(network), steps(network), number(number), blas(stream) {
    try {
      // An empty launch shows whether the module holds code that this device can run.
      check(launch(stream.get(), 0, AddWaves{}), "a kernel's launch");
      stream.synchronize();
      form_batches(work_bytes);
      upload_leaves();
    } catch (const Error &) {
      stream.drain();
      throw;
    }
    reserve<cuDoubleComplex>(parts, n_product_parts);
    const size_t vector_bytes = sizeof(Wave) * std::max<size_t>(network.n_waves, 1);
    room = std::min(free_device_memory(spared_for_code) / vector_bytes, most_vectors);
    if (room < WaveIteration::fewest_vectors)
      fail("it has no room for ", std::setprecision(2),
           double(WaveIteration::fewest_vectors * vector_bytes) / 1e9, " GB of waves");
  }

  ~GpuWaves() override {
    cudaSetDevice(number);
    stream.drain();
  }

  // Dropping vectors never throws, as an iteration frees its vectors in its destructor.
  void resize(const size_t n_vectors) override {
    cudaSetDevice(number);
    stream.drain();
    while (vectors.size() > n_vectors)
      vectors.pop_back();
    while (vectors.size() < n_vectors) {
      reserve(vectors.emplace_back(Memory::Side::device), network.n_waves);
      add_up({}, vectors.size() - 1);
    }
  }

  void step(const size_t from, const size_t to, const StepData &data) override {
    select_device(number);
    for (const Batch &batch : batches) {
      const LeafBox &model = *network.members[order[batch.first]].box;
      const Folding &folding = *model.kind.folding;
      const bool has_load = upload_loads(batch, folding.size(), data);
      const QueuedStep kernels{stream,
                               blas,
                               model,
                               {{reinterpret_cast<const DeviceLeaf *>(leaves.data()) + batch.first},
                                folding.dim,
                                folding.half,
                                folding.n_lanes},
                               batch.size,
                               {entries_of(work), entries_of(vectors[from]),
                                entries_of(vectors[to]), entries_of(coefficients),
                                entries_of(loads), entries_of(fields)},
                               entries_of(matrices),
                               entries_of(spread)};
      for (const KernelCall &call :
           steps.of(order[batch.first], has_load, data.wanted != nullptr).calls)
        std::visit(kernels, call);
      if (!data.wanted)
        continue;
      const Single *all = download<Single>(fields.data(), batch.size * folding.size());
      parallel_for(batch.size, [&](const size_t k) {
        if (data.wants(order[batch.first + k]))
          data.take(order[batch.first + k], all + k * folding.size());
      });
    }
  }

  std::vector<Complex> products(const std::vector<size_t> &others, const size_t vector,
                                const size_t n_entries) override {
    select_device(number);
    const size_t n_parts = std::min(n_product_parts, n_entries / 16 + 1);
    std::vector<Complex> sums;
    for (const size_t other : others) {
      check(launch(stream.get(), n_parts,
                   MultiplyWaves{{entries_of(vectors[other])},
                                 {entries_of(vectors[vector])},
                                 n_entries,
                                 n_parts,
                                 {reinterpret_cast<cuDoubleComplex *>(parts.data())}}),
            "a kernel's launch");
      const Complex *all = download<Complex>(parts.data(), n_parts);
      sums.push_back(std::accumulate(all, all + n_parts, Complex()));
    }
    return sums;
  }

  void add_up(const std::vector<Term> &terms, const size_t out) override {
    select_device(number);
    AddWaves kernel{terms.size(), {}, {}, {entries_of(vectors[out])}};
    for (size_t k = 0; k < terms.size(); ++k) {
      kernel.factors[k] = to_wave(terms[k].factor);
      kernel.vectors[k] = {entries_of(vectors[terms[k].vector])};
    }
    check(launch(stream.get(), network.n_waves, kernel), "a kernel's launch");
  }

  Singles read(const size_t vector, const std::vector<WaveRange> &ranges) override {
    size_t n = 0;
    for (const WaveRange &range : ranges)
      n += range.size;
    if (n == 0)
      return {};
    select_device(number);
    Single *const first = stage<Single>(n), *next = first;
    for (const WaveRange &range : ranges) {
      stream.download(next, entries_of(vectors[vector]) + range.offset, range.size * sizeof(Wave));
      next += range.size;
    }
    stream.synchronize();
    return {first, next};
  }

  void write(const size_t vector, const size_t offset, const Singles &values) override {
    select_device(number);
    upload(entries_of(vectors[vector]) + offset, values);
  }

  std::optional<size_t> room_on_device() const override { return room; }

private:
  /// Leaves of one colour and one kind, which follow each other in `order`.
  struct Batch {
    size_t first, size;
  };

  void form_batches(const size_t work_bytes) {
    size_t n_work = 0, n_whole = 0, n_spread = 0;
    for (const std::vector<size_t> &colour : network.colours) {
      std::map<BoxKind, std::vector<size_t>> by_kind;
      for (const size_t leaf : colour)
        by_kind[network.members[leaf].box->kind].push_back(leaf);
      for (const auto &[kind, members] : by_kind) {
        const size_t own_work = steps.of(members[0], true, true).n_work;
        const size_t size =
            std::clamp<size_t>(work_bytes / sizeof(Wave) / own_work, 1, members.size());
        for (size_t first = 0; first < members.size(); first += size)
          batches.push_back({order.size() + first, std::min(size, members.size() - first)});
        order.insert(order.end(), members.begin(), members.end());
        n_work = std::max(n_work, size * own_work);
        n_whole = std::max(n_whole, size * kind.folding->size());
        n_spread = std::max(n_spread, size * kind.folding->n_lanes * power(kind.folding->half, 2));
      }
    }
    reserve(work, n_work);
    reserve(loads, n_whole);
    reserve(fields, n_whole);
    reserve(spread, n_spread);
  }

  void upload_leaves() {
    std::map<const LeafBox *, size_t> box_starts;
    std::map<const BoxAxis *, size_t> axis_starts;
    size_t n_coefficients = 0;
    Singles pool;
    std::vector<DeviceLeaf> all;
    for (const size_t leaf : order) {
      const Network::Member &member = network.members[leaf];
      const LeafBox &box = *member.box;
      if (box_starts.emplace(&box, n_coefficients).second)
        n_coefficients += box.coefficients.size();
      DeviceLeaf &own = all.emplace_back(DeviceLeaf{member.offset, box_starts[&box], {}, {}, {}});
      for (unsigned a = 0; a < box.kind.folding->dim; ++a) {
        if (axis_starts.emplace(box.axes[a], pool.size()).second)
          for (const FoldedMatrix &blocks : box.axes[a]->matrices)
            for (const Matrix<Complex> &block : blocks)
              pool.insert(pool.end(), block.data(), block.data() + block.size());
        own.matrices[a] = axis_starts[box.axes[a]];
      }
      std::transform(box.numbers.begin(), box.numbers.end(), own.numbers, to_wave);
      for (size_t face = 0; face < member.links.size(); ++face) {
        const Link &link = member.links[face];
        own.faces[face] = {link.source,
                           link.is_new,
                           link.swapped,
                           {},
                           to_wave(link.reflection),
                           to_wave(link.transmission)};
        std::copy(link.lanes.begin(), link.lanes.end(), own.faces[face].lanes);
      }
    }
    upload(reserve<DeviceLeaf>(leaves, all.size()), all);
    upload(reserve(matrices, pool.size()), pool);
    reserve(coefficients, n_coefficients);
    for (const auto &[box, start] : box_starts)
      upload(entries_of(coefficients) + start, box->coefficients);
  }

  /// Returns whether any of the batch's leaves has a load. The others then get zeros.
  bool upload_loads(const Batch &batch, const size_t leaf_size, const StepData &data) {
    const auto first = order.begin() + std::ptrdiff_t(batch.first);
    if (std::none_of(first, first + std::ptrdiff_t(batch.size),
                     [&](auto leaf) { return data.has_load(leaf); }))
      return false;
    Singles all(batch.size * leaf_size);
    for (size_t k = 0; k < batch.size; ++k) {
      const Singles &own = (*data.loads)[order[batch.first + k]];
      std::copy(own.begin(), own.end(), &all[k * leaf_size]);
    }
    upload(loads.data(), all);
    return true;
  }

  /// Pinned memory for one transfer. Each transfer waits until it is done, so the next may reuse
  /// it.
  template <typename T>
  T *stage(const size_t count) {
    return reserve<T>(pinned, count);
  }

  template <typename Values>
  void upload(void *const device, const Values &values) {
    auto *const host = stage<typename Values::value_type>(values.size());
    std::copy(values.begin(), values.end(), host);
    stream.upload(device, host, values.size() * sizeof *host);
    stream.synchronize();
  }

  template <typename T>
  const T *download(const void *const device, const size_t count) {
    T *const host = stage<T>(count);
    stream.download(host, device, count * sizeof(T));
    stream.synchronize();
    return host;
  }

  const Network &network;
  const LeafSteps steps;
  const int number;
  const Stream stream;
  const Blas blas;
  std::vector<size_t> order; ///< The leaves, batch by batch.
  std::vector<Batch> batches;
  size_t room = 0;

  static constexpr Memory::Side on_device = Memory::Side::device;
  Memory leaves{on_device}, matrices{on_device}, coefficients{on_device};
  Memory work{on_device}, loads{on_device}, fields{on_device}, spread{on_device}, parts{on_device};
  Memory pinned{Memory::Side::host};
  std::vector<Memory> vectors;
};

} // namespace

std::unique_ptr<WaveBackend> make_gpu_waves(const Network &network, const unsigned rank_on_host,
                                            const size_t work_bytes) {
  std::unique_ptr<WaveBackend> backend;
  use_some_device(rank_on_host, [&](const int number) {
    backend = std::make_unique<GpuWaves>(network, number, work_bytes);
  });
  return backend;
}

} // namespace steklov::internal::cuda
