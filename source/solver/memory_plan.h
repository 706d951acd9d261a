#pragma once

#include "exchange/leaf_box.h"
#include "support/communicator.h"

namespace steklov::internal {

/**
 * The bytes that a rank may use, what each part of a solver needs, and how the rest is shared out.
 * Every prediction of a solver's memory is made here, so that the choice of a method and the later
 * builds agree on what fits.
 */
class MemoryPlan {
public:
  MemoryPlan() = default;

  /// Plans with the free memory, but no more than a positive `limit_gb`. Collective.
  MemoryPlan(const Communicator &communicator, double limit_gb);

  /// The plan once `used` more bytes are taken.
  MemoryPlan after(double used) const;

  /// The plan cut to what is still free now. The exchange `reuses_heap`, as it frees and takes
  /// arrays of like sizes. MUMPS's one large array would not fit into those gaps. Collective.
  MemoryPlan updated(const Communicator &communicator, bool reuses_heap = false) const;

  double available() const { return bytes; }
  bool fits(const double needed) const { return needed <= bytes; }

  /// Throws TooLarge, which names `what`, unless the `needed` bytes fit.
  void require(const std::string &what, double needed) const;

  /// The least that the allowed methods need for one leaf, which has this many faces that are not
  /// Dirichlet. It takes no geometry and no coefficients, so that a problem that is far too large
  /// can be refused at once.
  static double least_leaf_bytes(unsigned dim, unsigned p, std::size_t n_open_faces,
                                 std::size_t number_size, Method method, NodeFamily family);

  static double least_simplex_bytes(unsigned dim, unsigned p, std::size_t n_open_faces,
                                    std::size_t number_size);

  /// What a rank needs to hold `n_entries` of the interface matrix and to factor it, if LU on one
  /// rank would hold `peak_entries` at once.
  static double interface_bytes(double n_entries, double peak_entries, std::size_t number_size,
                                bool symmetric, bool single_precision, unsigned n_ranks);

  /// The fewest bytes that the two-grid method needs for this many unknowns. Leaves that are boxes
  /// store fewer coefficients than others.
  static double iteration_bytes(double n_unknowns, std::size_t number_size, unsigned dim,
                                bool is_box);

  /// What the exchange needs on one rank.
  struct ExchangeBytes {
    /// Counts leaves of this kind.
    void add(const BoxKind &kind, std::size_t number_size, double n_leaves);

    /// The peak of a solve with this many vectors, without the boxes. A residual lives beside two.
    double solve(const double n_vectors) const {
      return field + std::max(n_vectors * vector, residual + 2 * vector);
    }

    double boxes = 0, field = 0, residual = 0, vector = 0;
  };

  /// The vectors of waves that the exchange may keep.
  std::size_t for_waves(const ExchangeBytes &needs) const;

  /// The shares for the leaves' factors, and for the DtN maps that are formed together.
  double for_leaf_factors() const { return std::max(share_for_factors * bytes, 0.); }
  double for_dtn_maps() const { return share_for_maps * bytes; }

  /// GMRES's steps between two restarts, and the number of loads that it iterates on together.
  struct Gmres {
    unsigned cycle_length = 0;
    std::size_t n_loads = 0;
  };

  /// Sizes GMRES for vectors of `vector_bytes` each, beside coarse factors of `factor_bytes`.
  /// Collective.
  Gmres for_gmres(const Communicator &communicator, double vector_bytes, double factor_bytes) const;

private:
  /// The shares of the spare memory for the leaves' factors, for a batch of DtN maps, and for the
  /// vectors of GMRES. The solutions need the rest.
  static constexpr double share_for_factors = 0.6, share_for_maps = 0.1, share_for_vectors = 0.7;

  double bytes = 0;
  double taken = 0; ///< What after() has taken away. A refusal counts it, to give the whole need.
};

} // namespace steklov::internal
