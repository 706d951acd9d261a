#pragma once

#include <vector>

namespace steklov::internal {

/// What the adaptive loop knows of one cell's error.
struct CellError {
  unsigned p = 0;
  double indicator = 0; ///< Its share in the whole error, up to a factor common to all cells.
  double decay = 0;     ///< As in Spectrum.
  bool at_rounding_level = false;
  bool may_split = true; ///< Not so at the deepest level.

  /// Next to a point source its own error says nothing, so it only keeps up with the others.
  bool follows = false;
  double width = 0;
};

/// What becomes of a cell.
struct CellPlan {
  unsigned p = 0; ///< Its own, or its children's.
  bool split = false;
};

/// One entry for each cell, meant to multiply the error by `reduction`, below 1. It changes no cell
/// if refining can gain little.
std::vector<CellPlan> plan_refinement(unsigned dim, const std::vector<CellError> &cells,
                                      double reduction);

} // namespace steklov::internal
