#include "data/table.h"

#include <algorithm>
#include <charconv>

namespace steklov::internal {
namespace {

using Row = std::vector<std::string>;

Row split_row(const std::string_view line, const char separator) {
  Row cells(1);
  bool in_quotes = false;
  for (const char c : line)
    if (c == '"')
      in_quotes = !in_quotes;
    else if (in_quotes || (c != separator && (separator != ' ' || c != '\t')))
      cells.back() += c;
    else if (separator != ' ' || !cells.back().empty())
      cells.emplace_back();
  std::transform(cells.begin(), cells.end(), cells.begin(), trim);
  while (!cells.empty() && cells.back().empty())
    cells.pop_back();
  return cells;
}

/// Of a point and a comma, the last is the decimal one.
std::optional<double> number_in(std::string cell) {
  if (const std::size_t comma = cell.rfind(','), point = cell.rfind('.');
      comma != std::string::npos && point != std::string::npos)
    cell.erase(std::remove(cell.begin(), cell.end(), comma < point ? ',' : '.'), cell.end());
  std::replace(cell.begin(), cell.end(), ',', '.');
  std::replace_if(
      cell.begin(), cell.end(), [](const char c) { return c == 'D' || c == 'd'; }, 'e');
  double x = 0;
  const char *end = cell.data() + cell.size();
  const auto read = std::from_chars(cell.data() + (starts_with(cell, "+") ? 1 : 0), end, x);
  return read.ec == std::errc() && read.ptr == end ? std::optional(x) : std::nullopt;
}

std::size_t count_numbers(const Row &row) {
  return std::count_if(row.begin(), row.end(),
                       [](auto &cell) { return number_in(cell).has_value(); });
}

/// The lines that are no comments, with their numbers.
std::vector<std::pair<std::size_t, std::string_view>> lines_of(std::string_view text) {
  std::vector<std::pair<std::size_t, std::string_view>> lines;
  for (std::size_t number = 1; !text.empty(); ++number) {
    const std::string_view line = text.substr(0, text.find('\n'));
    text.remove_prefix(std::min(line.size() + 1, text.size()));
    if (const std::size_t first = line.find_first_not_of(" \t,;|\"");
        first != std::string::npos && line[first] != '%' &&
        (line[first] != '#' || line.substr(first, 4) == "#N/A"))
      lines.emplace_back(number, line);
  }
  return lines;
}

} // namespace

Table::Table(const std::string &text) {
  if (text.find('\0') != std::string::npos)
    fail("it is not plain text. Save a spreadsheet as CSV.");
  const auto lines = lines_of(text);
  char separator = ';';
  std::size_t most = 0;
  for (const char candidate : {';', '\t', '|', ',', ' '}) {
    std::size_t count = 0;
    for (std::size_t k = 0; k < lines.size(); k += 1 + lines.size() / 20)
      count += count_numbers(split_row(lines[lines.size() - 1 - k].second, candidate));
    if (count > most)
      std::tie(separator, most) = std::pair(candidate, count);
  }
  if (most == 0)
    fail("it has no rows of numbers.");

  const std::size_t usual = count_numbers(
      split_row(lines[(lines.size() + 1) / 2 - (lines.size() == 1 ? 1 : 0)].second, separator));
  Row header;
  std::vector<bool> is_number;
  std::string with_comma, with_point;
  for (const auto &[number, line] : lines) {
    const Row row = split_row(line, separator);
    if (is_number.empty()) {
      if (count_numbers(row) == 0 ||
          (count_numbers(row) < usual && !row[0].empty() && !number_in(row[0]))) {
        header = row;
        continue;
      }
      for (std::size_t j = 0; j < row.size(); ++j) {
        if (is_number.push_back(number_in(row[j]).has_value());
            is_number[j] && header.size() >= row.size())
          names.push_back(lower(header[j]));
      }
      n_columns = count_numbers(row);
    }
    if (row == header) // Files that were joined repeat it.
      continue;
    if (count_numbers(row) != n_columns)
      fail("line ", number, ": expected ", n_columns, " numbers as in the first row, but found ",
           quote(line), '.');
    for (std::size_t j = 0; j < is_number.size(); ++j) {
      if (!is_number[j])
        continue;
      const std::optional<double> x = j < row.size() ? number_in(row[j]) : std::nullopt;
      if (!x || !std::isfinite(*x))
        fail("line ", number, ": column ", j + 1, " of ", quote(line),
             " has no finite number (NaN, or a gap).");
      values.push_back(*x);
      if (const bool comma = row[j].find(',') != std::string::npos;
          comma != (row[j].find('.') != std::string::npos))
        (comma ? with_comma : with_point) = row[j];
    }
  }
  if (!with_comma.empty() && !with_point.empty())
    fail("it has both ", quote(with_comma), " and ", quote(with_point),
         ", so one mark may separate thousands. ", decimal_hint);
}

std::optional<std::size_t> Table::column(const std::string &name) const {
  for (std::size_t j = 0; j < names.size(); ++j)
    if (names[j].substr(0, names[j].find_first_of(" _([/")) == name)
      return j;
  return {};
}

} // namespace steklov::internal
