#pragma once

#include "exchange/wave_backend.h"

namespace steklov::internal {

/**
 * Finds the waves x = T x + b that a step leaves as they are, by restarted GMRES in single
 * precision. A product may take two steps at once, which halves GMRES's own work on the vectors.
 * It is then blind to any wave whose sign a step reverses, which can happen in a matched layer.
 * All calls are collective.
 */
class WaveIteration {
public:
  /// The vectors of waves that it needs, and those beyond which an easy problem gains nothing.
  static constexpr std::size_t fewest_vectors = 4, usual_vectors = 7;

  /// Takes the first step, from no waves at all. The two references must outlive the iteration.
  WaveIteration(const Network &network, WaveBackend &backend, const StepData &first);
  ~WaveIteration();
  WaveIteration(const WaveIteration &) = delete;

  /// Runs one cycle of GMRES with this many vectors, or part of one if the residual falls to
  /// `enough`.
  void cycle(std::size_t n_vectors, double enough);

  /// Gives the field of the current waves. The whole field is that plus the first step's.
  void give_field(const StepData &data);

  /// The norm of the waves, and that of their change in a product, outside the layers.
  double size_outside_layers() { return norm_of(wave_vector, network.n_outside_layers); }
  double residual_outside_layers() { return norm_of(residual_vector, network.n_outside_layers); }

  bool takes_two_steps = true; ///< It must not change after the first cycle.
  unsigned n_steps = 0;
  double residual = 0; ///< The norm of the waves' change in a product.

  /// The most that the waves have changed in a cycle, over the change of the residual. Times the
  /// residual, that is about the waves' error.
  double amplification = 1;

private:
  /// The first vectors: the residual, one for the steps in between, and the waves. The others
  /// continue the basis that the residual starts.
  static constexpr std::size_t residual_vector = 0, spare_vector = 1, wave_vector = 2;
  static std::size_t basis_vector(const std::size_t j) {
    return j == 0 ? residual_vector : wave_vector + j;
  }

  void step(std::size_t from, std::size_t to, const StepData &data = {});

  std::vector<Complex> products(const std::vector<std::size_t> &others, std::size_t vector,
                                std::size_t n_entries);
  double norm_of(std::size_t vector, std::size_t n_entries);
  double norm_of(const std::size_t vector) { return norm_of(vector, network.n_waves); }

  const Network &network;
  WaveBackend &backend;
  bool has_begun = false;
};

} // namespace steklov::internal
