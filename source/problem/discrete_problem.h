// This folder turns the user's equation into discrete equations on the leaves. Start at
// DiscreteProblem below. It is made from a LeafMesh and an Equation, whose fields are Samplers.

#pragma once

#include "problem/continuation.h"
#include "problem/equation.h"
#include "solver/free_constant.h"

namespace steklov::internal {

/// A constant scalar a and a constant c, with no b and no layer.
struct UniformMedium {
  bool operator==(const UniformMedium &other) const { return a == other.a && c == other.c; }

  Complex a, c;
};

/// An equation, sampled on this rank's leaves. It refers to none of the user's fields, and never
/// changes once it is made, so solvers and solutions share it.
template <typename Number>
struct DiscreteProblem {
  /// Places the nodes with `shaper`, in the given family or, if that is automatic, in the one that
  /// suits the convection, and samples the equation. `skeleton` must have the same leaves and open
  /// faces. Collective.
  DiscreteProblem(LeafMesh leaves, const LeafMesh::Shaper &shaper, NodeFamily family,
                  const Equation<Number> &equation, std::shared_ptr<const LazySkeleton> skeleton);

  const Leaf<Number> &op(const std::size_t leaf) const { return *(*operators)[leaf]; }

  /// Whether c / a is negative anywhere outside the layers, as it is for waves. Collective.
  bool carries_waves() const;

  /// The bytes that the largest rank's coefficients and shapes would take if the leaves had the
  /// orders of these. Collective.
  double bytes_with(const std::vector<LeafTopology> &leaves) const;

  std::shared_ptr<const LeafMesh> mesh;

  /// Each leaf's equation. Congruent leaves share one.
  std::shared_ptr<const std::vector<LeafPointer<Number>>> operators;

  /// What a solver gets: the leaves' equations, the Robin terms and, if the constant is free, an
  /// anchor.
  SystemPointer<Number> system;
  std::optional<Anchor> anchor;

  std::set<unsigned> flux_ids;  ///< As Equation::flux_ids() gives them.
  std::set<unsigned> robin_ids; ///< The ports, and the Robin boundaries whose alpha is not zero.
  std::vector<FaceSet> open;    ///< Each leaf's faces that are not Dirichlet.
  std::vector<std::optional<UniformMedium>> media;
  std::vector<double> widths;          ///< Each leaf's LeafGeometry::width().
  double least_diffusion = 0;          ///< A lower bound on the size of a on this rank.
  bool has_negative_diffusion = false; ///< On any rank.
  /// The largest peclet_number() of all ranks' leaves, if the family was left to be chosen.
  double peclet = 0;
  LayerTrend layer_trend;
  std::string warning; ///< Any warning about the cells' shapes.
};

/// Each leaf's faces that are not Dirichlet. Throws if the equation's boundary ids do not fit the
/// mesh.
template <typename Number>
std::vector<FaceSet> find_open_faces(const LeafMesh &mesh, const Equation<Number> &equation);

/// The skeleton of these leaves, with the equation's open faces.
template <typename Number>
std::shared_ptr<const LazySkeleton> skeleton_of(const LeafMesh &mesh,
                                                const Equation<Number> &equation);

} // namespace steklov::internal
