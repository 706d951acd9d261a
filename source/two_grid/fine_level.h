#pragma once

#include "two_grid/face_exchange.h"

namespace steklov::internal {

/**
 * The equations of all weak leaves and their faces at once, applied without a matrix, and their
 * smoother. A whole vector is `n_parts` real ones, each of which holds this rank's packs in the
 * modes. All calls but `for_packs` are collective.
 */
class FineLevel {
public:
  /// `robin` is as in LeafProblem.
  template <typename Number>
  FineLevel(const Communicator &communicator, const Skeleton &skeleton,
            const std::vector<LeafTopology> &topology,
            const std::vector<TensorLeafPointer<Number>> &operators,
            const std::vector<std::vector<Number>> &robin);

  /// out = b + scale A x, with each side's own share of its face's load. An empty `b` is zero.
  void multiply(const Vectors &b, double scale, const Vectors &x, const Vectors &out) const;

  /// Makes it the transposed equations, or the plain ones again.
  void transpose(const bool on) const { exchange->is_transposed = on; }

  /// See FaceExchange.
  void collect(const Vectors &loads) const { exchange->collect(parts_of(loads)); }
  void spread(const Vectors &values) const { exchange->spread(parts_of(values)); }

  /// u = a Chebyshev polynomial in the sweep, times r: about the inverse of the definite form, on
  /// all but the smooth modes. Meanwhile r is turned back by each leaf's angle, which
  /// halves the steps with a matched layer in 3D.
  void smooth(const Vectors &r, const Vectors &u, const Vectors &work,
              const Vectors &more_work) const;

  /// Calls `work(pack, k)` for each pack and each k < count, on all threads.
  void for_packs(std::size_t count,
                 const std::function<void(const LeafPack &, std::size_t)> &work) const;

  Vectors parts_of(const Vectors &whole) const;

  const Communicator communicator;
  const unsigned n_parts;
  std::vector<LeafPack> packs;
  std::size_t size = 0; ///< Of a real vector.

  /// They take a collected load to about the root of its solution's energy, relative to that of a
  /// leaf's lowest mode. That is in the units of u, whatever a cell's size and coefficients are.
  Doubles weights;

private:
  void set_weights();
  void estimate_largest_eigenvalue();

  std::vector<std::size_t> first_packs{0}; ///< Of the threads' jobs, and their end.
  std::optional<FaceExchange> exchange;
  bool is_turned = false;
  double largest = 0; ///< Eigenvalue of the sweep times the definite form.
};

} // namespace steklov::internal
