#pragma once

#include "leaf/leaf.h"

#include <steklov/options.h>

namespace steklov::internal {

/// Solves A_ii u_i = f - A_ib g on one leaf (see Leaf), for `n_columns` contiguous columns.
/// Congruent leaves come as further columns of one request.
template <typename Number>
struct LeafRequest {
  LeafPointer<Number> leaf;
  std::size_t n_columns = 1;
  const Number *source = nullptr;   ///< f, inner vectors; null for zero.
  const Number *boundary = nullptr; ///< g, boundary vectors; null for zero.
  Number *inner = nullptr;          ///< Gets u_i, unless null.
  Number *flux = nullptr;           ///< Gets A_bi u_i + A_bb g on all faces, unless null.

  /// Asks for the DtN map, in place of giving f and g. Then g runs through the `n_open()` unit
  /// vectors of the open faces, and `flux` gets those faces only.
  bool unit_boundary = false;

  /// If set, `inner` gets only these entries of each column.
  const std::vector<unsigned> *inner_rows = nullptr;
};

/// A leaf's A_ii has a zero pivot, or gave a result that is not finite.
class SingularLeaf : public Error {
public:
  explicit SingularLeaf(const std::size_t index)
      : Error("A leaf's interior problem is singular."), index(index) {}

  std::size_t index; ///< Its place in the list that the back end was given.
};

/// There is a GPU, but it cannot be used.
class UnfitGpu : public Error {
  using Error::Error;
};

/// The work that a back end has done since it was made.
struct LeafWork {
  double flops = 0;
  std::size_t n_factorizations = 0;                          ///< Dense LUs, repeated ones included.
  std::size_t n_separable = 0, n_iterative = 0, n_dense = 0; ///< DtN maps, by their method.
};

/// The batched interface between the solver and the leaves' dense algebra. A batch may mix leaves
/// of any shape. One thread calls at a time. A back end may keep a leaf's factors, and the leaf,
/// from one call to the next.
template <typename Number>
class LeafBackend {
public:
  virtual ~LeafBackend() = default;

  virtual void solve(const std::vector<LeafRequest<Number>> &requests) = 0;

  /// Drops whatever is kept for `leaf`.
  virtual void forget(const LeafPointer<Number> &leaf) = 0;

  /// Whether this back end expects to need a dense LU of the leaf's A_ii, for lack of a faster
  /// method.
  virtual bool needs_dense_lu(const LeafPointer<Number> &leaf) = 0;

  virtual Device device() const = 0;
  virtual LeafWork work() const = 0;

  std::string warning; ///< Tells the user why a GPU is not used.
};

/// Anything but `automatic` is for tests and benchmarks. `iterative` still falls back to `dense`.
enum class LeafMethod { automatic, dense, iterative };

/// What the CPU back end needs to know to choose each leaf's method.
struct LeafPlan {
  double factor_budget = 0; ///< The bytes of dense factors to keep. The others are recomputed.
  LeafMethod method = LeafMethod::automatic;
  double n_further_solves = 6; ///< The columns to come for each leaf; a load takes two.
  double n_sharing = 1;        ///< How many of those columns come in one request.
  bool has_simplices = false;  ///< A back end serves either simplices or tensor leaves.
};

template <typename Number>
std::unique_ptr<LeafBackend<Number>> make_cpu_backend(const LeafPlan &plan);

/// The back end for `device`. `rank_on_host` spreads a host's MPI ranks over its GPUs.
template <typename Number>
std::unique_ptr<LeafBackend<Number>> make_backend(Device device, const LeafPlan &plan,
                                                  unsigned rank_on_host);

} // namespace steklov::internal
