// This folder holds a solution, and what can be read from it: point values, integrals and norms.
// Start at SolutionData below.

#pragma once

#include "leaf/leaf.h"
#include "problem/leaf_mesh.h"
#include "solution/closed_form.h"

namespace steklov::internal {

/// A cube in a leaf's reference coordinates, with a Gauss rule on it.
struct GaussBox {
  Vec3 centre;
  double half;       ///< Half the length of a side.
  unsigned n_points; ///< Along each axis.
};

/// How a solution differs from a richer one in a leaf. Each member is a root mean square.
struct LeafDifference {
  double top = 0;       ///< In the highest degrees, which the leaf's own resolution governs.
  double rest = 0;      ///< In the others, which come from the whole domain.
  double pollution = 0; ///< What a singularity adds to the error, beyond the difference.
};

template <typename Number>
struct SolutionData;

/// What an error estimate leaves behind, so that any number read from a solution can get an error.
template <typename Number>
struct Check {
  /// If several loads were checked together, this is the solution for their sum. Else it is null.
  std::shared_ptr<const SolutionData<Number>> sum;

  /// The same load's solution with more nodes. It may lack values in a matched layer.
  std::shared_ptr<const SolutionData<Number>> richer;

  std::vector<LeafDifference> leaves;
  double size = 0;        ///< The root mean square of u, outside any layer.
  double slowness = 1;    ///< The error of a flux or an integral, over its change with more nodes.
  double least_error = 0; ///< A relative error that both solutions share, as rounding's is.
  std::string cause;      ///< The likely cause of the error, and its cure.
};

/// What a Solution holds: a polynomial on each of this rank's leaves, and on some of them closed
/// forms that add to it.
template <typename Number>
struct SolutionData {
  /// Evaluates a leaf's values on `grid`.
  GridEvaluator evaluator(const std::size_t leaf, const TensorGrid &grid) const {
    return {mesh->geometry[leaf].basis(), mesh->dim, grid};
  }

  /// The whole solution on a grid in a leaf, and its physical gradient.
  std::vector<Number> values_on(std::size_t leaf, const TensorGrid &grid) const;
  std::vector<std::array<Number, 3>> gradients_on(std::size_t leaf, const TensorGrid &grid) const;

  /// The whole solution at any points x of a simplex. `modes` has a row for each point, with the
  /// values of a SimplexBasis of at least the leaf's degree.
  std::vector<Number> values_in_simplex(std::size_t leaf, const Matrix<double> &modes,
                                        const std::vector<Vec3> &x) const;

  /// The outward flux of a leaf's polynomial, as a boundary vector.
  std::vector<Number> flux(const std::size_t leaf) const {
    std::vector<Number> result = (*operators)[leaf]->flux(values[leaf].data());
    for (auto [part, end] = face_sources.equal_range(leaf); part != end; ++part)
      for (std::size_t i = 0; i < result.size(); ++i)
        result[i] -= part->second[i];
    return result;
  }

  /// The whole solution on a face, at the product of these coordinates. It comes from the face's
  /// own values, which are more accurate than the polynomial inside.
  std::vector<Number> trace(std::size_t leaf, unsigned face,
                            const std::vector<double> &nodes) const;

  /// Calls `add(i, factor, jet)` for each closed form and each point of a grid.
  void for_closed_forms(
      std::size_t leaf, const TensorGrid &grid,
      const std::function<void(std::size_t, Complex, const ClosedForm::Jet &)> &add) const;

  /// Whether a point source lies at this point of a leaf.
  bool has_pole_at(std::size_t leaf, const Vec3 &x) const;

  /// Calls `add(grid, weights)` for each part of a quadrature rule on a leaf, or on one of its
  /// faces, in the reference cell. The parts get smaller towards a point source.
  void
  integrate(std::size_t leaf, std::optional<unsigned> face,
            const std::function<void(const TensorGrid &, const std::vector<double> &)> &add) const;

  /// Some of the terms of the solution in a leaf, at the points of a quadrature rule.
  struct Piece {
    const TensorGrid &grid;
    const std::vector<double> &weights;
    bool has_polynomial;
    std::vector<Number> values; ///< With the polynomial's, if it is among the terms.
    std::vector<ClosedForm::Jet>
        jets; ///< On a face, these hold the closed forms' flux, if there are any.
  };

  /// As integrate(), for what is linear in the solution. Each point source's field gets a rule of
  /// its own, so the work is linear in the sources. The rules start from the `boxes`, if any are
  /// given.
  void integrate_terms(std::size_t leaf, std::optional<unsigned> face,
                       const std::function<void(const Piece &)> &add,
                       const std::vector<GaussBox> &boxes = {}) const;

  std::shared_ptr<const LeafMesh> mesh;

  /// Each leaf's polynomial at all its nodes, edges and corners included. For a simplex, its faces'
  /// own values may follow: see Leaf::complete().
  std::vector<std::vector<Number>> values;

  /// Each leaf's operator, whose flux() gives (a grad u) . n. Shared by all the
  /// solutions of one solver, and null in a sum of two solvers' solutions.
  std::shared_ptr<const std::vector<LeafPointer<Number>>> operators;

  /// Set in time stepping: the time at which fields are compared with the solution.
  std::optional<double> time;

  /// By leaf, the terms that add to its polynomial: a factor times a point source's field or an
  /// incident wave.
  std::multimap<std::size_t, std::pair<Complex, std::shared_ptr<const ClosedForm>>> closed_forms =
      {};

  /// By leaf, the part of a point source's load that lies on the faces, as a boundary vector.
  std::multimap<std::size_t, std::vector<Number>> face_sources = {};

  std::set<std::size_t> rough_leaves = {}; ///< See SolveReport::n_rough_cells.

  std::vector<Complex> entering = {}; ///< As in its load.

  SolveReport report = {};
  std::shared_ptr<const Check<Number>> check = {}; ///< Set if there is an estimate.
  Cache cache = {}; ///< For the objects that deal.II gets references to.
};

template <typename Number>
using SolutionPointer = std::shared_ptr<SolutionData<Number>>;

/// Throws unless the two meshes have the same cells, shapes and nodes. Collective.
void check_same_leaves(const LeafMesh &first, const LeafMesh &second);

/// Adds `factor` times a solution with no closed forms to one that has more nodes on the same
/// cells. Collective.
template <typename Number>
void add_coarser(Number factor, const SolutionData<Number> &coarse, SolutionData<Number> &fine);

/// `factor` times `u`, plus `other` if that is given. Collective.
template <typename Number>
SolutionPointer<Number> combine(Number factor, const SolutionData<Number> &u,
                                const SolutionData<Number> *other = nullptr);

} // namespace steklov::internal
