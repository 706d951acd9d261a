#pragma once

#include "exchange/network.h"
#include "exchange/step.h"

namespace steklov::internal {

/// The loads that a step takes, and the fields that it gives. Both are whole leaves, as in Folding,
/// and in the units of their boxes.
struct StepData {
  const std::vector<Singles> *loads = nullptr; ///< By leaf; an empty one is zero.
  const std::vector<char> *wanted = nullptr;   ///< Marks the leaves whose field is wanted.
  std::function<void(std::size_t, const Single *)> take; ///< Threads call it side by side.

  bool has_load(const std::size_t leaf) const { return loads && !(*loads)[leaf].empty(); }
  bool wants(const std::size_t leaf) const { return wanted && (*wanted)[leaf] != 0; }
};

/// Keeps numbered vectors of a Network's waves, and works on them. No call communicates.
class WaveBackend {
public:
  /// No caller keeps more vectors than this.
  static constexpr std::size_t most_vectors = 23;

  virtual ~WaveBackend() = default;

  /// Keeps this many vectors. Any new ones are zero.
  virtual void resize(std::size_t n_vectors) = 0;

  /// Runs each leaf's LeafStep, colour by colour. It leaves the imports of `to` as they are.
  virtual void step(std::size_t from, std::size_t to, const StepData &data) = 0;

  /// For each of the vectors `others`, the sum of its conjugate times `vector`, over the first
  /// `n_entries`.
  virtual std::vector<Complex> products(const std::vector<std::size_t> &others, std::size_t vector,
                                        std::size_t n_entries) = 0;

  /// `out` gets the sum of the factors times the vectors, which may include it.
  struct Term {
    Single factor;
    std::size_t vector;
  };
  virtual void add_up(const std::vector<Term> &terms, std::size_t out) = 0;

  /// The entries of some ranges, one after the other.
  virtual Singles read(std::size_t vector, const std::vector<WaveRange> &ranges) = 0;
  virtual void write(std::size_t vector, std::size_t offset, const Singles &values) = 0;

  /// If the vectors lie in a GPU's memory, the number of them that it has room for.
  virtual std::optional<std::size_t> room_on_device() const { return {}; }

  std::string warning; ///< Tells the user why a GPU is not used.
};

/// The steps of a network's leaves, each written once for all leaves of a kind.
class LeafSteps {
public:
  explicit LeafSteps(const Network &network);

  const LeafStep &of(const std::size_t leaf, const bool has_load, const bool gives_field) const {
    return (*by_leaf[leaf])[(has_load ? 2 : 0) + (gives_field ? 1 : 0)];
  }

private:
  std::map<BoxKind, std::vector<LeafStep>> distinct;
  std::vector<const std::vector<LeafStep> *> by_leaf;
};

/// `network` must outlive the back end. Tests may limit the vectors to `max_width` floats.
std::unique_ptr<WaveBackend> make_cpu_waves(const Network &network, unsigned max_width = 16);

/// The back end for `device`. `rank_on_host` spreads a host's MPI ranks over its GPUs.
std::unique_ptr<WaveBackend> make_waves(const Network &network, Device device,
                                        unsigned rank_on_host);

/// Throws unless a step of `backend` gives what the CPU's does.
void compare_with_cpu(const Network &network, WaveBackend &backend);

} // namespace steklov::internal

/// The CUDA module exports this. The caller owns the result. Throws Error if no GPU is usable.
extern "C" steklov::internal::WaveBackend *
steklov_cuda_waves(const steklov::internal::Network &network, unsigned rank_on_host);
