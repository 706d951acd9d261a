// This folder applies a tensor leaf's blocks A_ii, A_ib, A_bi and A_bb to vectors quickly, without
// forming them. Start at LeafAction below; planar.h has the tensors that it works on.

#pragma once

#include "leaf/action/planar.h"
#include "leaf/tensor/tensor_leaf.h"

namespace steklov::internal {

/// A reference leaf's 1D matrices, cut into blocks by the nodes of a grid line: the inner ones, the
/// two ends, or the whole grid. The arrays are indexed by the order of the derivative.
struct LeafMatrices {
  explicit LeafMatrices(const ReferenceLeaf &leaf);
  static const LeafMatrices &get(const ReferenceLeaf &leaf);

  std::array<Planar, 3> from_inner, from_ends, from_grid;         ///< To the inner nodes.
  Planar inner_to_ends, ends_to_ends, grid_to_ends, grid_to_grid; ///< First derivatives.
  Planar to_grid, to_face;
  Planar top_inner, top_ends;      ///< A legendre leaf's `top_mode`, as rows.
  Planar outward;                  ///< The diagonal matrix of the two ends' normals.
  Planar flux_slope, flux_to_ends; ///< Of the polynomial through the inner nodes alone.
  Planar share;                    ///< `ReferenceLeaf::share`, for two faces.
};

/// A coefficient times a derivative, at the inner nodes.
struct Term {
  std::array<unsigned, 3> orders; ///< Of the derivative along each axis.
  Planar coefficient;             ///< One entry if it is constant.
};

/// Applies the sum of the terms to an inner vector, with zero boundary values.
void apply_terms(const std::vector<Term> &terms, const LeafMatrices &matrices, const Planar &u,
                 Planar &out, Into into = Into::replace, double scale = 1);

/// TensorLeaf::top_correction along one axis, at the lines' inner nodes and at their ends.
struct TopCorrection {
  Planar inner, ends;
  Planar means; ///< G_aa's mean on each line. Empty if there is no correction.
};

/// Data on the two faces of each axis; the last index is the side. An empty tensor is zero.
using FacePairs = std::array<Planar, 3>;

/**
 * A leaf's four blocks A_ii, A_ib, A_bi and A_bb, applied without their matrices.
 *
 * For a legendre leaf, G (see TensorLeaf) is split in two. The first part is the mean of G_aa on
 * each line along axis a, and acts as in the strong form. The rest is the `deviation`. Times the
 * gradient it gives a flux F at the inner nodes, whose interpolant adds -div F / volume to A u, and
 * F . n to q. The top correction adds a matrix of rank two on each line.
 */
class LeafAction {
public:
  template <typename Number>
  explicit LeafAction(const TensorLeaf<Number> &leaf);

  Extents inner_extents() const { return cube(reference.dim, reference.p - 2); }
  Extents pair_extents() const { return pair_of(reference.face_basis.size()); }

  /// Whether A_ii is real.
  bool is_real() const;

  bool has_deviation() const { return !inverse_volume.empty(); }

  /// `out` gets `scale` A_ii u.
  void apply(const Planar &u, Planar &out, Into into = Into::replace, double scale = 1) const;

  /// f -= A_ib g.
  void subtract_boundary(const FacePairs &g, Planar &f) const;

  /// q = A_bi u + A_bb g, for each axis that has a face in `faces`.
  void flux(const Planar &u, const FacePairs &g, FaceSet faces, FacePairs &q) const;

  const ReferenceLeaf &reference;
  const LeafMatrices &matrices;
  std::vector<Term> terms; ///< A_ii without the deviation. No two have the same orders.
  std::array<std::array<Planar, 3>, 3> deviation; ///< An empty tensor is zero.
  std::array<TopCorrection, 3> corrections;
  Planar inverse_volume; ///< Empty if there is neither a deviation nor a correction.

  /// [a][j] multiplies d_j u in the flux through the faces of axis a: at their own nodes or, with
  /// cross terms, at their grid nodes.
  std::array<FacePairs, 3> conormal;

private:
  using Gradient = std::array<Planar, 3>; ///< An empty tensor is zero.

  template <typename Number>
  void set_strong_form(const TensorLeaf<Number> &leaf);
  template <typename Number>
  void set_weak_form(const TensorLeaf<Number> &leaf);

  /// The gradient at the inner nodes. Either of u and g may be null.
  void gradient(const Planar *u, const FacePairs *g, Gradient &slopes) const;

  /// One component of F. False if it is zero.
  bool deviating_flux(unsigned axis, const Gradient &slopes, Planar &out) const;

  /// What the top correction along one axis adds to the equations, at the inner nodes or at the
  /// ends. Either of u and g may be null.
  void correction_rows(unsigned axis, const Planar *u, const FacePairs *g, bool at_ends,
                       Planar &out) const;

  /// Adds `scale` times the deviation's share of A u.
  void add_deviation(const Planar *u, const FacePairs *g, Planar &out, double scale) const;

  Extents pair_of(const std::size_t n) const { return {n, reference.dim == 3 ? n : 1, 2}; }

  /// Applies `matrix` along each coordinate of two faces.
  void across(const Planar &matrix, const Planar &pair, Planar &out) const;

  /// The part of the grid's boundary values that comes from the data on two faces.
  void lift(const Planar &pair, Planar &out) const;

  void cross_flux(const Planar &u, const FacePairs &g, FaceSet faces, FacePairs &q) const;
};

} // namespace steklov::internal
