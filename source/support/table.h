#pragma once

#include "support/text.h"

namespace steklov::internal {

/// Rows of cells, as spreadsheets and scripts save them: with any common separator, decimal points
/// or commas, quotes, a title and a header. A column is checked only when it is asked for, so the
/// others may hold anything.
class Table {
public:
  /// What a first row 0,1,2 is taken for. pandas writes such a header over columns with no names.
  enum class Counters { guess, data, labels };

  /// Throws if the text has no rows of numbers.
  explicit Table(std::string given, Counters counters = Counters::guess);
  Table(const Table &) = delete;

  std::size_t n_rows() const { return rows.size(); }

  /// The name of a column in lower case, which is empty if there is none.
  std::string name(const std::size_t column) const {
    return column < header.size() ? lower(header[column]) : "";
  }

  /// The numbers of these columns, row by row. Throws, naming the line, unless each cell has one.
  template <typename Number = double>
  std::vector<Number> values(const std::vector<std::size_t> &chosen);

  /// The cells of a column as they stand.
  std::vector<std::string> texts(std::size_t column) const;

  std::vector<std::string> first_row() const;

  /// Whether the first column counts the rows, from 0 or from 1.
  bool counts_rows() const;

  /// Whether all cells of the columns from `first` on have a point or an exponent, as pandas writes
  /// real numbers.
  bool has_only_decimals(std::size_t first) const;

  std::vector<std::string> header;  ///< It is empty if the columns have no names.
  bool has_index = false;           ///< Whether the first column has the rows' names, and no data.
  std::vector<std::size_t> columns; ///< Those that hold numbers as a rule, without an index.
  std::vector<std::string> remarks; ///< What had to be guessed, in whole sentences.

  /// Empty cells and marks such as "n/a" are passed over if they fill a whole row or column. After
  /// values(), this is the number of a line where that happened, or zero.
  std::size_t line_with_gaps = 0;

private:
  using Line = std::pair<std::size_t, std::string_view>; ///< With its number.

  void find_layout(const std::vector<Line> &lines);
  void find_header_in(const std::vector<Line> &comments);
  void take_counters_as_header(Counters counters);

  const std::string text;
  std::vector<Line> rows;
  char separator = 0;
};

} // namespace steklov::internal
