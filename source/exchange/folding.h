#pragma once

#include "base/tensor_product.h"

#include <boost/align/aligned_allocator.hpp>

namespace steklov::internal {

using Single = std::complex<float>;
using Singles = std::vector<Single, boost::alignment::aligned_allocator<Single, 64>>;

/**
 * How the exchange stores a leaf's values. The leaf is folded along each axis, so that a node lies
 * together with its 2^dim mirror images. These are the node's lanes, and bit a of a lane's number
 * says that it is mirrored along axis a. In 3D the lanes fill one AVX-512 register, whatever p is.
 *
 * The sums and differences of the lanes are the field's even and odd parts, which no box couples.
 * That halves the work of each contraction.
 *
 * The two faces of an axis fold onto each other, and form a pair: an array with one node along that
 * axis. All values carry the root of their quadrature weight, so that plain sums are integrals. A
 * middle node is stored twice, each time with half of its weight.
 */
struct Folding {
  /// For a leaf with m inner nodes a direction. It is built once and kept for ever.
  static const Folding &get(unsigned dim, unsigned m);
  Folding(unsigned dim, unsigned m);

  Extents inner_extents() const { return cube(dim, half); }
  Extents pair_extents(const unsigned axis) const {
    Extents extents = inner_extents();
    extents[axis] = 1;
    return extents;
  }

  /// A whole leaf has its inner entries first, and then the pair of each axis.
  std::size_t pair_offset(const unsigned axis) const { return n_inner + axis * n_pair; }
  std::size_t size() const { return pair_offset(dim); }

  /// Whether an entry is a mirror image along an axis.
  static bool is_mirrored(const std::size_t entry, const unsigned axis) {
    return (entry >> axis & 1) != 0;
  }

  unsigned dim, m, half, n_lanes;
  std::size_t n_inner, n_pair; ///< The numbers of entries, lanes included.

  /// For each entry of a whole leaf: its index in a NodalVector, the root of its weight, and the
  /// factor with which it adds to that node's value again.
  std::vector<unsigned> nodes;
  std::vector<double> roots, back;
};

/// A matrix that acts along one axis: its block for the even part, and that for the odd one.
using FoldedMatrix = std::array<Matrix<Complex>, 2>;

/// The even and the odd block of a matrix that a mirror leaves as it is. If the mirror negates the
/// matrix, as it does a derivative, the blocks give results whose mirrored lanes are negated.
FoldedMatrix split_by_parity(const Matrix<double> &matrix);

} // namespace steklov::internal
