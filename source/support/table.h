#pragma once

#include "support/text.h"

namespace steklov::internal {

/// Numbers in rows, as spreadsheets and scripts save them: with any common separator, decimal
/// points or commas, quotes, a title and a header.
struct Table {
  /// Throws, naming the line, unless all rows have numbers in the same columns.
  explicit Table(const std::string &text);

  /// The column whose name is this, perhaps with a unit.
  std::optional<std::size_t> column(const std::string &name) const;

  std::size_t n_columns = 0;      ///< Columns of labels are not counted.
  std::vector<std::string> names; ///< One for each column, or none.
  std::vector<double> values;     ///< Row by row.

  /// Empty cells and marks such as "n/a" are skipped if they fill a whole row or column. This is
  /// the number of a line where that happened, or zero.
  std::size_t line_with_gaps = 0;
};

} // namespace steklov::internal
