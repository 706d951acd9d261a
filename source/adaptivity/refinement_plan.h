#pragma once

#include <vector>

namespace steklov::internal {

/// What the adaptive loop knows of one cell's error.
struct CellError {
  unsigned p = 0;
  double indicator = 0; ///< Its share in the whole error, up to a factor common to all cells.
  double decay = 0;     ///< As in Spectrum.
  bool at_rounding_level = false;
  bool may_split = true; ///< False at the deepest level.

  /// Set next to a spread point source. The cell's own error says nothing there, so it only follows
  /// the refinement of the other cells.
  bool follows = false;
  double width = 0;
  bool is_simplex = false; ///< It is never split, and its p has a lower limit.
};

/// What becomes of a cell.
struct CellPlan {
  unsigned p = 0; ///< The cell's p or, if it is split, its children's.
  bool split = false;
};

/// One entry for each cell, meant to multiply the error by `reduction`, below 1. It changes no cell
/// if refining can gain little.
std::vector<CellPlan> plan_refinement(unsigned dim, const std::vector<CellError> &cells,
                                      double reduction);

} // namespace steklov::internal
