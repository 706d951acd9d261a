#pragma once

#include "base/dense.h"

#include <steklov/options.h>

namespace steklov::internal {

/// The error estimate solves again with this many more nodes. One more would not do, because a
/// symmetric solution may have nothing in the next degree.
inline constexpr unsigned added_nodes = 2;
inline constexpr unsigned most_nodes = max_nodes + added_nodes;

/// The Lagrange polynomials on a set of ascending nodes in [-1, 1]. The static functions build each
/// basis once and keep it, so equal bases have equal addresses.
class Basis {
public:
  explicit Basis(std::vector<double> ascending_nodes);

  /// A leaf's p nodes, ends included.
  static const Basis &leaf(NodeFamily family, unsigned p);
  /// The p-2 nodes of a leaf's line that lie between its ends.
  static const Basis &inner(NodeFamily family, unsigned p);
  static const Basis &gauss(unsigned n);

  unsigned size() const { return static_cast<unsigned>(nodes.size()); }

  /// The matrix that takes values at the nodes to values at `points`.
  Matrix<double> interpolation(const std::vector<double> &points) const;

  std::vector<double> nodes;
  std::vector<double> weights; ///< Of the interpolatory quadrature rule.
  std::vector<double> scales;  ///< For each node, 1 over the product of its gaps to the others.
  Matrix<double> derivative, second_derivative;
  Matrix<double> to_legendre; ///< Values to coefficients of the L2-normalized Legendre polynomials.

private:
  std::vector<long double> barycentric;
};

/// Takes values at the points of a quadrature rule to those of their L2 projection, on the
/// polynomials with `n` coefficients, at the `targets`.
Matrix<double> l2_projection(const std::vector<double> &points, const std::vector<double> &weights,
                             unsigned n, const std::vector<double> &targets);

} // namespace steklov::internal
