#pragma once

#include "exchange/leaf_box.h"

#include <optional>
#include <variant>

namespace steklov::internal {

/// One of a leaf's folded arrays. A back end may store the `work` arrays in any order.
struct LeafArray {
  enum Place : unsigned {
    work,
    old_waves,
    new_waves,
    coefficients,
    load,  ///< A whole leaf, as in Folding. Its faces hold waves that enter.
    field, ///< A whole leaf.
    n_places
  };

  std::size_t n_nodes() const { return extents[0] * extents[1] * extents[2]; }

  Place place;
  std::size_t offset; ///< In entries, from the start of the leaf's share of that place.
  Extents extents;    ///< In nodes.
};

// The five kernels that a back end must have.
namespace kernel {

/// `out` gets the waves that enter through the two faces of an axis; see Link.
struct Gather {
  unsigned axis;
  LeafArray out;
};

/// Takes mirror images to even and odd parts, or back, and multiplies by one of the BoxNumbers.
struct Fold {
  unsigned factor;
  LeafArray in, out;
  bool adds;
};

/// Applies one of the box's matrices along its axis. Both arrays are work arrays.
struct Contract {
  BoxAxis::Name matrix;
  unsigned axis;
  bool is_transposed;
  LeafArray in, out;
  bool adds;
};

/// Solves the box in its modes. `inner` has the load, if there is one, and gets u, if that is
/// wanted. `loads` are those on the faces, and `ends` get u on the faces. All are work arrays.
struct Divide {
  LeafArray inner;
  bool has_load, wants_inner;
  std::array<LeafArray, 3> loads, ends;
};

/// out = scale factor (in - less) + other_scale other, entry by entry.
struct Combine {
  float scale;
  std::optional<LeafArray> factor;
  LeafArray in;
  std::optional<LeafArray> less;
  float other_scale;
  std::optional<LeafArray> other;
  LeafArray out;
};

} // namespace kernel

using KernelCall =
    std::variant<kernel::Gather, kernel::Fold, kernel::Contract, kernel::Divide, kernel::Combine>;

/// What a step does beside turning old waves into new ones.
struct StepOptions {
  bool has_load = false, gives_field = false, is_transposed = false;
};

/// The step of any leaf of one kind, as calls of the kernels. It solves the leaf's box with the
/// waves that enter it, and gives those that leave. The CPU runs it for one leaf at a time, which
/// then stays in the cache, and a GPU for a batch.
struct LeafStep {
  LeafStep(const BoxKind &kind, const StepOptions &options);

  std::vector<KernelCall> calls;
  std::size_t n_work = 0; ///< The entries of a leaf's work arrays.
  double flops = 0;
};

} // namespace steklov::internal
