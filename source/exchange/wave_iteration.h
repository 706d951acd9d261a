#pragma once

#include "exchange/wave_backend.h"

namespace steklov::internal {

/**
 * Finds the waves x = T x + b that a step leaves as they are, in single precision. Repeating the
 * step would get there, since no step adds power. Restarted GMRES gets there sooner. Each of its
 * products is several steps, which keeps its vectors few, and its own work small beside theirs.
 * All calls are collective.
 */
class WaveIteration {
public:
  /// The fewest and the most vectors of waves that it can use.
  static constexpr std::size_t fewest_vectors = 4, most_vectors = 23;

  /// Takes the first step, from no waves at all. The two references must outlive the iteration.
  WaveIteration(const Network &network, WaveBackend &backend, const StepData &first);
  ~WaveIteration();
  WaveIteration(const WaveIteration &) = delete;

  /// Runs one cycle of GMRES with this many vectors, or part of one if the residual falls to
  /// `enough`.
  void cycle(std::size_t n_vectors, double enough);

  /// Gives the field of the current waves. The whole field is that plus the first step's.
  void give_field(const StepData &data);

  unsigned n_steps = 0;
  double size = 0;     ///< The norm of the waves.
  double residual = 0; ///< The norm of their change in a product's steps.

  /// The most that the waves have changed in a cycle, over the change of the residual. Times the
  /// residual, that is about the waves' error.
  double amplification = 0;

private:
  void step(std::size_t from, std::size_t to, const StepData &data = {});

  /// `out` gets T^n times `in`, for the n steps of a product.
  void multiply(std::size_t in, std::size_t out);
  std::vector<Complex> products(const std::vector<std::size_t> &others, std::size_t vector);
  double norm_of(std::size_t vector);

  const Network &network;
  WaveBackend &backend;
  bool has_begun = false;
};

} // namespace steklov::internal
