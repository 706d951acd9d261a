#pragma once

#include "exchange/folding.h"

namespace steklov::internal {

/**
 * The matrices of a box along one axis. A line has the stiffness K, and at its two ends the
 * condition u' . n + zeta u = g. Eliminating the ends leaves a complex symmetric matrix on the
 * inner nodes, V diag(eigenvalues) V^T, whose columns V are the modes.
 */
struct BoxAxis {
  /// For m inner nodes. It rounds zeta by a few percent, so that many leaves share the result, and
  /// keeps that for ever.
  static const BoxAxis &get(unsigned m, Complex zeta);
  BoxAxis(unsigned m, Complex zeta);

  enum Name : unsigned {
    modes,
    eigenvalues,  ///< A column.
    coupling,     ///< A column. It takes g to the modes' loads, and the modes to u at the ends.
    end_response, ///< One entry: u at the ends for g = 1, if the inner values are zero.
    inner_to_slopes,
    ends_to_slopes,
    inner_to_top, ///< To the slope's top mode, which has the shape of a pair.
    ends_to_top,
    line_sum, ///< Adds up each line, with `top_sign` on its mirrored half. It gives a pair too.
    n_matrices
  };

  Complex zeta;
  double top_sign; ///< The top mode of a mirrored line, over that of the line.
  std::array<FoldedMatrix, n_matrices> matrices;
};

/// Takes a row that acts on a line's p values and ignores constants, such as a top correction, to
/// the row that has the same effect on the slopes at the m inner nodes.
const Matrix<double> &row_for_slopes(unsigned m);

} // namespace steklov::internal
