#pragma once

#include "exchange/wave_backend.h"
#include "solver/linear_solver.h"

namespace steklov::internal {

/// One load's solution while the exchange improves it, in double precision. Its residual is that of
/// the leaves' own equations, so nothing that the steps round or leave out can hide in it. All
/// calls are collective.
template <typename Number>
class ExchangeField {
public:
  /// Starts from the guess for load k, or else from zero. The references must outlive the field.
  ExchangeField(const LinearSystem<Number> &system, const Network &network,
                const NodalLoads<Number> &loads, std::size_t k);

  /// The residual as loads for the boxes, by leaf. It sets `scale`.
  std::vector<Singles> residual();

  /// Adds `scale` times a field from a step to a leaf. Threads may call it side by side.
  void add(std::size_t leaf, const Single *field);

  /// The norm that the field's waves have, over `scale`.
  double size() const;

  /// The same for the fields that were added last, in all leaves that are wanted.
  double last_change() const { return system.communicator.norm(changes); }

  /// The relative error of the polynomials in a typical leaf, as their spectra show it.
  double discretization_error() const;

  /// Passes the solution to the loads' `take`, and frees each leaf's values as it goes.
  void hand_over();

  std::vector<char> wanted; ///< The leaves whose solution is needed.
  double scale = 0; ///< The residual's largest entry, by which it is divided to fit a float.

private:
  /// Takes each side's residual of the flux, and replaces it by what its values lack of the face's.
  void join_sides(LeafVectors<Complex> &on_faces) const;

  /// A leaf's residual: at the inner nodes times the volume, and then on the faces. At a boundary
  /// it is what the values lack already, as join_sides() gives it.
  std::vector<Complex> leaf_residual(std::size_t leaf);

  /// The root of the mean square of a leaf's inner values.
  double mean_size(std::size_t leaf) const;

  void for_leaves(const std::function<void(std::size_t)> &work) const;

  const LinearSystem<Number> &system;
  const Network &network;
  const NodalLoads<Number> &loads;
  const std::size_t k;
  LeafVectors<Number> values;       ///< An inner and then a boundary vector.
  std::vector<char> may_have_load;  ///< The other leaves' loads need not be sampled again.
  std::vector<double> changes;      ///< Each leaf's share of last_change().
  std::vector<std::size_t> counted; ///< The leaves outside the layers.
};

} // namespace steklov::internal
