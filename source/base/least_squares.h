#pragma once

#include "support/numbers.h"

#include <vector>

namespace steklov::internal {

/// GMRES's small problem, min |beta e_1 - H y|, for a Hessenberg matrix that grows by columns.
class LeastSquares {
public:
  void restart(double beta);

  /// Appends a column to H: `size() + 1` entries, and the real one below them. Returns false if H
  /// loses its full rank.
  bool add_column(const Complex *column, double below);

  std::size_t size() const { return rotations.size(); }
  double residual() const { return std::abs(rhs.back()); }
  std::vector<Complex> solution() const;

private:
  /// Takes (x, y) to (conj(c) x + s y, c y - s x).
  struct Rotation {
    Complex c;
    double s;
  };

  std::vector<Rotation> rotations;
  std::vector<Complex> triangle; ///< H's R factor, packed by columns.
  std::vector<Complex> rhs;
};

} // namespace steklov::internal
