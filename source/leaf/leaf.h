// This folder holds the discrete equation on one leaf, and the solves with its block A_ii. Start at
// Leaf below, and then read LeafBackend in backend.h, through which all those solves go.

#pragma once

#include "geometry/face_set.h"
#include "leaf/tensor/reference_leaf.h"

#include <memory>

namespace steklov::internal {

/// A coefficient on a leaf's grid: no entry if it is zero, one if it is constant, else p^dim.
template <typename Number>
struct NodalField {
  bool is_zero() const { return values.empty(); }
  bool is_constant() const { return values.size() <= 1; }
  Number operator[](const std::size_t node) const {
    return is_zero() ? Number(0) : values[is_constant() ? 0 : node];
  }

  std::vector<Number> values;
};

template <typename Number>
struct TensorLeaf;

/**
 * The equation on one leaf, which is a TensorLeaf or a SimplexLeaf.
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
struct Leaf {
  virtual ~Leaf() = default;
  virtual std::shared_ptr<Leaf> clone() const = 0;

  virtual bool is_simplex() const = 0;

  /// For code that works on a tensor leaf only. A simplex throws an Error.
  virtual const TensorLeaf<Number> &as_tensor() const = 0;

  FaceSet all_faces() const { return faces_of(reference->dim, is_simplex()); }
  std::size_t n_inner() const { return reference->n_inner(); }
  std::size_t n_on_face() const { return reference->n_per_face(); }
  std::size_t n_boundary() const { return all_faces().size() * n_on_face(); }

  /// Where a face's values start in a boundary vector.
  std::size_t face_offset(const unsigned face) const {
    return (all_faces() & FaceSet::all(face)).size() * n_on_face();
  }

  /// The DtN map's rows for one face, where an open face's rows start, and all its rows. They are
  /// the face's nodes or, for a simplex, its modes.
  virtual std::size_t n_face_rows() const { return n_on_face(); }
  std::size_t open_offset(const unsigned face) const {
    return (open_faces & FaceSet::all(face)).size() * n_face_rows();
  }
  std::size_t n_open() const { return open_faces.size() * n_face_rows(); }

  /// Takes the flux at one face's nodes to that face's rows of the DtN map.
  virtual void to_face_rows(const Number *flux, Number *rows) const {
    std::copy_n(flux, n_on_face(), rows);
  }

  /// The quadrature weights that turn the equations into a bilinear form: those of an inner vector,
  /// which include the volume, followed by those of a boundary vector.
  virtual std::vector<double> weights() const = 0;

  /// Whether that bilinear form is symmetric.
  bool is_symmetric() const;
  bool has_cross_terms() const;

  /// A solution's values, from its two vectors. They start with its polynomial on the whole grid.
  virtual std::vector<Number> complete(const Number *inner, const Number *boundary) const = 0;

  /// The transpose of complete(), for weights on the grid, which it may overwrite.
  virtual void complete_transposed(Number *grid, Number *inner, Number *boundary) const = 0;

  /// The two vectors of a function that is given on the grid.
  void split(const Number *grid, Number *inner, Number *boundary) const;

  /// A solution's values, for a function that is given on the grid.
  virtual std::vector<Number> from_grid(std::vector<Number> grid) const { return grid; }

  /// A u at the inner nodes, and q on all faces, from a solution's values. These are the plain
  /// definitions, which the back ends are tested against.
  virtual std::vector<Number> apply(const Number *values) const = 0;
  virtual std::vector<Number> flux(const Number *values) const = 0;

  /// A_ib^T times an inner vector, and A_bi^T times a boundary vector.
  virtual std::vector<Number> apply_ib_transposed(const Number *inner) const = 0;
  virtual std::vector<Number> apply_bi_transposed(const Number *boundary) const = 0;

  /// Some leaves need a penalty term in A_bb, which the back ends leave out. These two add it to
  /// the flux of one boundary vector, and to the leading rows and columns of a DtN map.
  virtual void add_penalty(const Number * /*boundary*/, Number * /*flux*/) const {}
  virtual void add_penalty(Matrix<Number> & /*dtn_map*/) const {}

  const ReferenceLeaf *reference = nullptr; ///< Its nodes.

  /// The coefficients of the derivatives of each order, in the leaf's own coordinates.
  std::array<std::array<NodalField<Number>, 3>, 3> second;
  std::array<NodalField<Number>, 3> first;
  NodalField<Number> zeroth;
  NodalField<double> volume; ///< |det J|, for those coordinates.

  FaceSet open_faces; ///< The faces whose values are unknown, which the DtN map covers.
};

template <typename Number>
using LeafPointer = std::shared_ptr<const Leaf<Number>>;

} // namespace steklov::internal
