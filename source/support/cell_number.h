#pragma once

#include "support/text.h"

namespace steklov::internal {

/// The real or complex number in a table's cell, as spreadsheets and scripts write it: 1.5, 1,5,
/// 1 500, 1D3, 150%, 2+3i or (2+3j). `decimal` is the mark that is decimal in a cell such as 1,040
/// or 2.000, where it might also separate thousands.
std::optional<Complex> number_in(std::string_view cell, char decimal = '.');

/// What the cells of one table show about its points and commas.
class DecimalMarks {
public:
  /// Takes note of a cell that holds a number.
  void add(std::string_view cell);

  /// Takes over what other cells of the table make sure.
  void learn_from(const DecimalMarks &others) { sure = others.sure; }

  bool is_known() const { return !sure[0].empty() || !sure[1].empty(); }

  /// The decimal mark, in a table with this separator. Throws if the cells contradict each other
  /// or leave it open. A mere guess adds a remark.
  char decide(char separator, std::vector<std::string> &remarks) const;

private:
  /// For the point and for the comma: a cell in which it is surely decimal, and one in which it may
  /// separate thousands.
  std::array<std::string, 2> sure, open;
  bool has_hundreds = false;     ///< Whether a cell is a whole number of three digits or more.
  bool has_padded_point = false; ///< Whether a cell of `open` ends in a zero, as 1.500 does.
};

} // namespace steklov::internal
