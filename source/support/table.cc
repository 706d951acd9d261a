#include "support/table.h"

#include <algorithm>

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

/// The number in a cell. If it has both a point and a comma, the later of the two is decimal.
std::optional<double> number_in(std::string cell) {
  // Word processors and East Asian keyboards have signs of their own.
  for (std::size_t at = 0; (at = cell.find("\u2212", at)) != std::string::npos;)
    cell.replace(at, 3, "-");
  for (std::size_t at = 0;
       (at = cell.find("\xef\xbc", at)) != std::string::npos && at + 2 < cell.size();)
    cell.replace(at, 3, 1, char(cell[at + 2] - 0x60));
  for (const std::string_view mark : {" ", "'", "\u00a0", "\u202f"}) // These only group thousands.
    for (std::size_t at = 1; (at = cell.find(mark, at)) != std::string::npos; ++at)
      if (std::min(cell.find_first_not_of("0123456789", at + mark.size()), cell.size()) ==
          at + mark.size() + 3)
        cell.erase(at, mark.size());
  if (const std::size_t comma = cell.rfind(','), point = cell.rfind('.');
      comma != std::string::npos && point != std::string::npos)
    cell.erase(std::remove(cell.begin(), cell.end(), comma < point ? ',' : '.'), cell.end());
  std::replace(cell.begin(), cell.end(), ',', '.');
  std::replace_if(
      cell.begin(), cell.end(), [](const char c) { return c == 'D' || c == 'd'; }, 'e');
  return parse_number<double>(cell);
}

std::size_t count_numbers(const Row &row) {
  return std::count_if(row.begin(), row.end(),
                       [](auto &cell) { return number_in(cell).has_value(); });
}

bool is_error_code(const std::string_view text) {
  const std::array codes{"#N/A", "#DIV/0!", "#VALUE!", "#REF!", "#NUM!", "#NAME?", "#NULL!"};
  return std::any_of(codes.begin(), codes.end(),
                     [&](auto code) { return starts_with(text, code); });
}

/// What spreadsheets and scripts write where a number is missing.
bool stands_for_number(const std::string &cell) {
  const std::string word = lower(cell);
  return word == "n/a" || word == "na" || word == "null" || word == "none" || word == "?" ||
         is_error_code(cell);
}

using Lines = std::vector<std::pair<std::size_t, std::string_view>>;

/// The lines that are not comments, with their line numbers. If the rows have labels, a line that
/// starts as "#2" does is a row. `empty_row` gets the number of a line that has only separators.
Lines lines_of(std::string_view text, const bool has_labels, std::size_t &empty_row) {
  Lines lines;
  for (std::size_t number = 1; !text.empty(); ++number) {
    const std::string_view line = text.substr(0, text.find('\n'));
    text.remove_prefix(std::min(line.size() + 1, text.size()));
    const std::size_t first = line.find_first_not_of(" \t,;|\"");
    if (first == std::string::npos)
      empty_row = line.find_first_not_of(' ') == std::string::npos ? empty_row : number;
    else if (line[first] != '%' && (line[first] != '#' || is_error_code(line.substr(first)) ||
                                    (has_labels && line.find_first_of("0123456789") == first + 1)))
      lines.emplace_back(number, line);
  }
  return lines;
}

/// Whether a cell's comma could separate thousands, as in 1,040.
bool may_have_thousands(const std::string &cell) {
  const std::size_t first = cell.find_first_not_of("+-"), comma = cell.find(',');
  return cell[first] != '0' && comma > first && comma <= first + 3 && comma + 4 == cell.size();
}

/// The separator that gives the most numbers, and a typical row. Both are judged
/// by a sample of the lines.
std::pair<char, Row> find_model(const Lines &lines) {
  std::pair<char, Row> model;
  std::size_t most = 0;
  for (const char separator : {';', '\t', '|', ',', ' '}) {
    std::vector<Row> rows;
    std::size_t count = 0;
    for (std::size_t k = 0; k < lines.size(); k += 1 + lines.size() / 20)
      count += count_numbers(
          rows.emplace_back(split_row(lines[lines.size() - 1 - k].second, separator)));
    if (count <= std::exchange(most, std::max(most, count)))
      continue;
    rows.erase(
        std::remove_if(rows.begin(), rows.end(), [](auto &row) { return count_numbers(row) == 0; }),
        rows.end());
    std::sort(rows.begin(), rows.end(),
              [](auto &a, auto &b) { return count_numbers(a) < count_numbers(b); });
    model = {separator, rows[rows.size() / 2]};
  }
  if (most == 0)
    fail("it has no rows of numbers.");
  return model;
}

/// Tells titles and headers from data, so that a damaged first row is not passed over as one.
struct TableLayout {
  explicit TableLayout(const Lines &lines) {
    Row model;
    std::tie(separator, model) = find_model(lines);
    for (std::size_t j = 0; j < model.size(); ++j)
      if (number_in(model[j]))
        columns.push_back(j);

    std::size_t first_damaged = lines.size();
    for (std::size_t k = 0;; ++k) {
      const Row row = split_row(lines[k].second, separator);
      const auto count = [&](const auto &test) {
        return std::size_t(std::count_if(columns.begin(), columns.end(), [&](const std::size_t j) {
          return j < row.size() && !row[j].empty() && test(row[j]);
        }));
      };
      const std::size_t n_numbers = count(number_in), n_missing = count(stands_for_number);
      if (n_numbers == columns.size()) {
        first_row = std::min(first_damaged, k);
        return;
      }
      const bool is_title = row.size() < model.size() && !row.empty() && !number_in(row[0]) &&
                            n_missing == 0 && (n_numbers == 0 || columns[0] == 0);
      // Under a header that names x there may be units, but no more labels.
      const bool has_x =
          std::any_of(header.begin(), header.end(), [](auto &cell) { return lower(cell) == "x"; });
      const bool has_label = columns[0] > 0 && !row.empty() && !row[0].empty() && row[0] != "-" &&
                             !starts_with(lower(row[0]), "unit");
      // pandas gives its index no name.
      const std::size_t n_names = count([](auto &) { return true; }) +
                                  (columns[0] == 0 && row.size() > 1 && row[0].empty());
      if (n_numbers + n_missing == 0 && n_names == columns.size() && !(has_x && has_label)) {
        header = has_x ? header : row;
        first_damaged = lines.size();
      } else if (!header.empty() || (n_numbers + n_missing > 0 && !is_title))
        first_damaged = std::min(first_damaged, k);
    }
  }

  char separator = 0;
  std::vector<std::size_t> columns; ///< The columns that hold numbers.
  Row header;
  std::size_t first_row = 0;
};

} // namespace

Table::Table(const std::string &text) {
  if (text.find('\0') != std::string::npos)
    fail("it is not plain text. Save a spreadsheet as CSV.");
  const Lines plain = lines_of(text, false, line_with_gaps);
  const bool has_labels =
      std::none_of(plain.begin(), plain.end(),
                   [](auto &line) {
                     return line.second.find_first_of("0123456789") != std::string::npos;
                   }) ||
      TableLayout(plain).columns[0] > 0;
  const Lines lines = lines_of(text, has_labels, line_with_gaps);
  const TableLayout layout(lines);
  n_columns = layout.columns.size();
  for (std::size_t k = 0; k < n_columns && !layout.header.empty(); ++k)
    names.push_back(lower(layout.header[layout.columns[k]]));

  std::string with_comma, with_point;
  bool is_decimal = layout.separator == ';'; // Whether the commas are surely decimal.
  for (std::size_t k = layout.first_row; k < lines.size(); ++k) {
    const auto &[number, line] = lines[k];
    const Row row = split_row(line, layout.separator);
    if (row == layout.header) // Files that were joined repeat it.
      continue;
    if (starts_with(trim(std::string(line)), "#") && !is_error_code(row[0]) &&
        count_numbers(row) == 0)
      continue;
    if (!row.empty() && (lower(row[0]) == "total" || lower(row[0]) == "sum"))
      fail("line ", number, " is a row of totals. Delete it.");
    if (count_numbers(row) > n_columns)
      fail("line ", number, ": expected ", n_columns, " numbers, but found ", quote(line), '.');
    if (std::any_of(row.begin(), row.end(),
                    [](auto &cell) { return cell.empty() || stands_for_number(cell); }) ||
        line[line.find_last_not_of(" \"")] == layout.separator)
      line_with_gaps = number;
    for (const std::size_t j : layout.columns) {
      const std::optional<double> x = j < row.size() ? number_in(row[j]) : std::nullopt;
      if (!x || !std::isfinite(*x))
        fail("line ", number, ": column ", j + 1, " of ", quote(line),
             " has no finite number (NaN, text or a gap).");
      values.push_back(*x);
      if (const std::size_t mark = row[j].find_last_of(",."); mark != std::string::npos) {
        const bool comma = row[j][mark] == ',';
        (comma ? with_comma : with_point) = row[j];
        is_decimal = is_decimal || (comma && !may_have_thousands(row[j]));
      }
    }
  }
  if (!with_comma.empty() && !with_point.empty())
    fail("it has both ", quote(with_comma), " and ", quote(with_point),
         ", so one mark may separate thousands. ", decimal_hint);
  if (!with_comma.empty() && !is_decimal)
    fail("the comma in ", quote(with_comma), " may be a decimal one, or separate thousands. ",
         decimal_hint);
}

std::optional<std::size_t> Table::column(const std::string &name) const {
  for (std::size_t j = 0; j < names.size(); ++j)
    if (names[j].substr(0, names[j].find_first_of(" _([/")) == name)
      return j;
  return {};
}

} // namespace steklov::internal
