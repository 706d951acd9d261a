#pragma once

#include "base/dense.h"
#include "two_grid/lanes.h"

namespace steklov::internal {

/// What the entries along a line are.
enum class LineKind {
  nodes, ///< Values at the inner nodes.
  ended, ///< Values at the inner nodes and at the two ends, which are stored apart.
  modes  ///< Coefficients of even functions, then of as many odd ones, or one fewer.
};

/// The lines along one index of a tensor of Lanes, and where a matrix puts their images.
struct Lines {
  std::size_t before, after; ///< The products of the extents of the other indices.
  const Lanes *in;
  Lanes *out; ///< May be `in`, if the matrix is square.

  /// For `ended` lines: all first ends, then all second ones.
  const Lanes *in_ends = nullptr;
  Lanes *out_ends = nullptr;

  bool add = false;
  double scale = 1;
};

/// A 1D matrix that commutes or anticommutes with the reflection of a line about its middle. It
/// acts on the even and the odd part of a line separately, which takes half the operations.
struct LineMatrix {
  LineMatrix() = default;

  /// `parity` is 1 if even lines stay even, and -1 if they become odd.
  LineMatrix(const Matrix<double> &matrix, LineKind from, LineKind to, double parity = 1);

  void apply(const Lines &lines) const;

  /// Applies the matrix along each of the first `n_axes` indices of `count` tensors.
  void apply_to_all(unsigned n_axes, std::size_t count, const Lanes *in, Lanes *out,
                    bool add = false, double scale = 1) const;

  LineKind from = LineKind::nodes, to = LineKind::nodes;
  double parity = 1;
  std::size_t n_in = 0, n_out = 0; ///< Without the ends.

  /// Two factors for each pair of mirrored rows and each pair of mirrored columns: one for the even
  /// part and one for the odd part. The pair of the two ends comes last.
  std::vector<double> halves;
};

} // namespace steklov::internal
