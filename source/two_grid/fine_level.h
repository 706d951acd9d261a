// This folder holds the parts of the two-grid method that work at the full order: the equations
// without a matrix, their smoother, the way to the coarse order, and GMRES. Start at FineLevel
// below, which BlockGmres iterates on.

#pragma once

#include "two_grid/face_exchange.h"

namespace steklov::internal {

/**
 * The equations of all legendre leaves and their faces at once, applied without a matrix, and their
 * smoother. A vector consists of `n_parts` parts: the real one and, in a complex problem, the
 * imaginary one. Each part holds this rank's packs (see LeafPack), in the basis of Modes. All calls
 * but `for_packs` are collective.
 */
class FineLevel {
public:
  /// `robin` is as in LeafProblem.
  template <typename Number>
  FineLevel(const Communicator &communicator, const Skeleton &skeleton,
            const std::vector<LeafTopology> &topology,
            const std::vector<LeafPointer<Number>> &operators,
            const std::vector<std::vector<Number>> &robin);

  /// out = b + scale A x, with each side's own share of its face's load. An empty `b` is zero.
  void multiply(const Vectors &b, double scale, const Vectors &x, const Vectors &out) const;

  /// Switches to the transposed equations, or back to the plain ones.
  void transpose(const bool on) const { exchange->is_transposed = on; }

  /// See FaceExchange.
  void collect(const Vectors &loads) const { exchange->collect(parts_of(loads)); }
  void spread(const Vectors &values) const { exchange->spread(parts_of(values)); }

  /// Solves D u = r roughly, where D is LeafPack::definite, by a few steps of Chebyshev's
  /// iteration. That gets all but the smooth modes right. During the call, r is divided by each
  /// leaf's complex phase (LeafPack::angles), which halves GMRES's steps with a matched layer in
  /// 3D.
  void smooth(const Vectors &r, const Vectors &u, const Vectors &work,
              const Vectors &more_work) const;

  /// Calls `work(pack, k)` for each pack and each k < count, on all threads.
  void for_packs(std::size_t count,
                 const std::function<void(const LeafPack &, std::size_t)> &work) const;

  Vectors parts_of(const Vectors &whole) const;

  const Communicator communicator;
  const unsigned n_parts;
  std::vector<LeafPack> packs;
  std::size_t size = 0; ///< The length of one part of a vector.

  /// The factors on a load's entries in the norm of residuals. They give a residual the units of u,
  /// whatever a cell's size and coefficients are. Each is 1 / sqrt(d d_0), where d is the diagonal
  /// entry of the equations, and d_0 is the smallest one of that interior or face.
  Doubles weights;

private:
  void set_weights();
  void estimate_largest_eigenvalue();

  std::vector<std::size_t> first_packs{0}; ///< Each job's first pack, and then the total.
  std::optional<FaceExchange> exchange;
  bool is_turned = false;
  double largest = 0; ///< The largest eigenvalue of the local solve times D.
};

} // namespace steklov::internal
