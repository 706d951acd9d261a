#include "gpu_eliminator.h"

#include "algebra.h"

#include "base/threads.h"

namespace steklov::internal::cuda {
namespace {

/// The share of the device that a batch leaves free.
constexpr double unused_share = 0.1;

/// Where one leaf's blocks lie, in numbers from its first. `sides` is [1 K_ib], and becomes
/// [K_ii^-1 S]. `product` becomes K_bi S. Only those two come back.
struct LeafBlocks {
  LeafBlocks(const std::size_t n, const std::size_t m)
      : n(n), m(m), lower(n * n), sides(lower + m * n), product(sides + n * (n + m)),
        size(product + m * m) {}

  std::size_t n, m; ///< The inner modes, and the faces' modes.
  std::size_t lower, sides, product, size;
};

template <typename Entry>
class DeviceEliminator {
  using T = Scalar<Entry>;

public:
  /// `number` must be the current device.
  DeviceEliminator(const int number, const Limits &limits) : number(number), limits(limits) {}
  ~DeviceEliminator() { cudaSetDevice(number); }

  void run(const std::vector<Elimination<Entry> *> &all) {
    select_device(number);
    const LeafBlocks blocks(all[0]->n_inner, all[0]->matrix.rows() - all[0]->n_inner);
    const std::size_t bytes =
        blocks.size * sizeof(T) + 2 * sizeof(T *) + (blocks.n + 1) * sizeof(int);
    const std::size_t room =
        std::min(limits.transfer_bytes, free_device_memory(unused_share) + device.size());
    std::size_t count =
        std::clamp<std::size_t>(room / bytes, 1, std::min(all.size(), limits.leaves_per_batch));
    while (!device.reserve(count * bytes) || !pinned.reserve(count * bytes))
      if ((count /= 2) == 0)
        throw TooLarge(concat("A simplex is too large for the GPU: it needs ", bytes / 1000000 + 1,
                              " MB there. Use fewer nodes, or the device 'auto' or 'cpu'."));
    try {
      for (std::size_t first = 0; first < all.size(); first += count)
        run_batch(&all[first], std::min(count, all.size() - first), blocks);
    } catch (...) {
      stream.drain(); // The next call reuses the buffers.
      throw;
    }
  }

private:
  /// The arrays of a batch, which lie alike on the host and on the device.
  struct Arrays {
    Arrays(char *memory, const std::size_t count, const LeafBlocks &blocks)
        : numbers(reinterpret_cast<T *>(memory)),
          starts(reinterpret_cast<T **>(numbers + count * blocks.size)),
          status(reinterpret_cast<int *>(starts + 2 * count)), pivots(status + count) {}

    T *numbers;
    T **starts; ///< Of each leaf's K_ii, and then of each leaf's `sides`.
    int *status, *pivots;
  };

  void run_batch(Elimination<Entry> *const *leaves, const std::size_t count,
                 const LeafBlocks &blocks) {
    const Arrays here(pinned.data(), count, blocks), there(device.data(), count, blocks);
    const std::size_t n = blocks.n, m = blocks.m;
    const auto own = [&](const std::size_t k) {
      return reinterpret_cast<Entry *>(here.numbers + k * blocks.size);
    };
    parallel_for(count, [&](const std::size_t k) { pack(leaves[k]->matrix, blocks, own(k)); });
    for (std::size_t k = 0; k < count; ++k) {
      here.starts[k] = there.numbers + k * blocks.size;
      here.starts[count + k] = here.starts[k] + blocks.sides;
      stream.upload(here.starts[k], own(k), blocks.product * sizeof(T));
    }
    stream.upload(there.starts, here.starts, 2 * count * sizeof(T *));

    algebra.factor_batch(n, count, there.starts, there.pivots, there.status);
    algebra.solve_batch(n, n + m, count, there.starts, there.pivots, there.starts + count);
    for (std::size_t k = 0; k < count; ++k) {
      T *const leaf = here.starts[k];
      algebra.multiply(m, m, n, leaf + blocks.lower, leaf + blocks.sides + n * n,
                       leaf + blocks.product);
      stream.download(own(k) + blocks.sides, leaf + blocks.sides,
                      (blocks.size - blocks.sides) * sizeof(T));
    }
    stream.download(here.status, there.status, count * sizeof(int));
    stream.synchronize();

    parallel_for(count, [&](const std::size_t k) {
      if (here.status[k] < 0)
        fail("The GPU's LU refused its argument ", -here.status[k], '.');
      leaves[k]->is_singular = here.status[k] > 0;
      unpack(own(k), blocks, leaves[k]->matrix);
    });
  }

  static void pack(const Matrix<Entry> &matrix, const LeafBlocks &blocks, Entry *to) {
    const std::size_t n = blocks.n, m = blocks.m;
    std::fill_n(to + blocks.sides, n * n, Entry(0));
    for (std::size_t j = 0; j < n; ++j) {
      std::copy_n(matrix.column(j), n, to + j * n);
      std::copy_n(&matrix(n, j), m, to + blocks.lower + j * m);
      to[blocks.sides + j * n + j] = 1;
    }
    for (std::size_t j = n; j < n + m; ++j)
      std::copy_n(matrix.column(j), n, to + blocks.sides + j * n);
  }

  static void unpack(const Entry *from, const LeafBlocks &blocks, Matrix<Entry> &matrix) {
    const std::size_t n = blocks.n, m = blocks.m;
    for (std::size_t j = 0; j < n + m; ++j)
      std::copy_n(from + blocks.sides + j * n, n, matrix.column(j));
    for (std::size_t j = 0; j < m; ++j)
      for (std::size_t i = 0; i < m; ++i)
        matrix(n + i, n + j) -= from[blocks.product + j * m + i];
  }

  const int number;
  const Limits limits;
  Stream stream;
  Algebra<T> algebra{stream};
  Memory device{Memory::Side::device}, pinned{Memory::Side::host};
};

template <typename Entry>
BatchEliminator::Run<Entry> eliminator_on(const int number, const Limits &limits) {
  return [own = std::make_shared<DeviceEliminator<Entry>>(number, limits)](const auto &batch) {
    own->run(batch);
  };
}

} // namespace

BatchEliminator make_gpu_eliminator(const unsigned rank_on_host, const Limits &limits) {
  BatchEliminator eliminator;
  use_some_device(rank_on_host, [&](const int number) {
    eliminator.runs = {eliminator_on<double>(number, limits),
                       eliminator_on<Complex>(number, limits)};
  });
  return eliminator;
}

} // namespace steklov::internal::cuda
