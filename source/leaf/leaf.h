// This folder holds the discrete equation on one leaf, and the solves with its block A_ii. Start at
// Leaf below, and then read LeafBackend in backend.h, through which all those solves go.

#pragma once

#include "base/dense.h"
#include "geometry/face_set.h"

#include <memory>

namespace steklov::internal {

template <typename Number>
struct TensorLeaf;

/**
 * What the direct method needs of a leaf, whatever its shape.
 *
 * A leaf has an inner vector u_i, and a boundary vector u_b that holds face 0's values, then face
 * 1's, and so on. Its equation and its outward flux are
 *
 *     A_ii u_i + A_ib u_b = f,    q = A_bi u_i + A_bb u_b.
 *
 * A LeafBackend solves the first and evaluates the second. The leaf's Dirichlet-to-Neumann (DtN)
 * map is T = A_bb - A_bi A_ii^-1 A_ib, restricted to the open faces.
 */
template <typename Number>
class Leaf {
public:
  virtual ~Leaf() = default;

  virtual unsigned n_faces() const = 0;
  virtual std::size_t n_inner() const = 0;
  virtual std::size_t n_on_face(unsigned face) const = 0;

  /// Where a face's values start in a boundary vector.
  std::size_t face_offset(const unsigned face) const { return n_on(FaceSet::all(face)); }
  std::size_t n_boundary() const { return n_on(all_faces()); }
  FaceSet all_faces() const { return FaceSet::all(n_faces()); }

  /// Where an open face's rows start in the DtN map, and the number of all its rows.
  std::size_t open_offset(const unsigned face) const {
    return n_on(open_faces & FaceSet::all(face));
  }
  std::size_t n_open() const { return n_on(open_faces); }

  /// The quadrature weights that turn the equations into a bilinear form: those of an inner vector,
  /// which include the volume, followed by those of a boundary vector.
  virtual std::vector<double> weights() const = 0;

  /// Whether that bilinear form is symmetric.
  virtual bool is_symmetric() const = 0;

  /// A_ib^T times an inner vector, and A_bi^T times a boundary vector.
  virtual std::vector<Number> apply_ib_transposed(const Number *inner) const = 0;
  virtual std::vector<Number> apply_bi_transposed(const Number *boundary) const = 0;

  /// Some leaves need a penalty term in A_bb, which the back ends leave out. These two add it to
  /// the flux of one boundary vector, and to the leading rows and columns of a DtN map.
  virtual void add_penalty(const Number *boundary, Number *flux) const = 0;
  virtual void add_penalty(Matrix<Number> &dtn_map) const = 0;

  /// For code that works on a tensor grid only. Any other kind of leaf throws an Error.
  virtual const TensorLeaf<Number> &as_tensor() const = 0;

  FaceSet open_faces; ///< The faces whose values are unknown, which the DtN map covers.

private:
  std::size_t n_on(const FaceSet faces) const {
    std::size_t n = 0;
    for (unsigned face = 0; face < FaceSet::capacity; ++face)
      n += faces.contains(face) ? n_on_face(face) : 0;
    return n;
  }
};

template <typename Number>
using LeafPointer = std::shared_ptr<const Leaf<Number>>;

} // namespace steklov::internal
