#include "support/table.h"

#include "support/cell_number.h"
#include "support/column_names.h"

#include <algorithm>

namespace steklov::internal {
namespace {

using Row = std::vector<std::string>;
using Lines = std::vector<std::pair<std::size_t, std::string_view>>;

/// With blanks as the separator, a unit in brackets stays with its name, and "(1 + 2j)" whole.
Row split_row(const std::string_view line, const char separator) {
  Row cells(1);
  bool in_quotes = false, in_brackets = false;
  for (const char c : line) {
    const bool opens = separator == ' ' && (c == '(' || c == '[');
    if (opens && !in_quotes && cells.size() > 1 && cells.back().empty() &&
        axis_named(cells[cells.size() - 2])) {
      cells.pop_back();
      cells.back() += ' ';
    }
    in_brackets = opens || (in_brackets && c != ')' && c != ']');
    if (c == '"')
      in_quotes = !in_quotes;
    else if (in_quotes || in_brackets || (c != separator && (separator != ' ' || c != '\t')))
      cells.back() += c;
    else if (separator != ' ' || !cells.back().empty())
      cells.emplace_back();
  }
  std::transform(cells.begin(), cells.end(), cells.begin(), trim);
  while (!cells.empty() && cells.back().empty())
    cells.pop_back();
  return cells;
}

bool is_number(const std::string &cell) {
  return number_in(cell).has_value();
}

std::size_t count_numbers(const Row &row) {
  return std::count_if(row.begin(), row.end(), is_number);
}

bool names_an_axis(const Row &row) {
  return std::any_of(row.begin(), row.end(), [](auto &cell) { return axis_named(cell); });
}

bool is_error_code(const std::string_view text) {
  const std::array codes{"#N/A", "#DIV/0!", "#VALUE!", "#REF!", "#NUM!", "#NAME?", "#NULL!"};
  return std::any_of(codes.begin(), codes.end(),
                     [&](auto code) { return starts_with(text, code); });
}

/// What spreadsheets and scripts write where a number is missing.
bool stands_for_number(const std::string &cell) {
  if (cell.size() > 4)
    return is_error_code(cell);
  const std::string word = lower(cell);
  return word == "n/a" || word == "na" || word == "null" || word == "none" || word == "?" ||
         is_error_code(cell);
}

struct SortedLines {
  Lines rows, comments;
  std::size_t empty_row = 0; ///< The number of a line that has only separators.
};

/// If the rows have labels, a line that starts as "#2" does is a row and no comment.
SortedLines sort_lines(std::string_view text, const bool has_labels) {
  SortedLines sorted;
  for (std::size_t number = 1; !text.empty(); ++number) {
    const std::string_view line = text.substr(0, text.find('\n'));
    text.remove_prefix(std::min(line.size() + 1, text.size()));
    const std::size_t first = line.find_first_not_of(" \t,;|\"");
    if (first == std::string::npos)
      sorted.empty_row =
          line.find_first_not_of(' ') == std::string::npos ? sorted.empty_row : number;
    else if (line[first] != '%' && (line[first] != '#' || is_error_code(line.substr(first)) ||
                                    (has_labels && line.find_first_of("0123456789") == first + 1)))
      sorted.rows.emplace_back(number, line);
    else
      sorted.comments.emplace_back(
          number, line.substr(std::min(line.find_first_not_of("#% ", first), line.size())));
  }
  return sorted;
}

/// The separator that gives the most numbers, and a typical row. Both are judged by a sample of the
/// lines. The separator is zero if there are no numbers.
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
  return model;
}

/// Whether the cells from `first` on are 0, 1, 2 and so on.
bool counts_columns(const Row &row, const std::size_t first) {
  for (std::size_t j = first; j < row.size(); ++j)
    if (row[j] != std::to_string(j - first))
      return false;
  return row.size() > first;
}

} // namespace

Table::Table(std::string given, const Counters counters) : text(std::move(given)) {
  if (text.find('\0') != std::string::npos)
    fail("it is not plain text. Save a spreadsheet as CSV.");
  SortedLines lines = sort_lines(text, false);
  if (const Row model = find_model(lines.rows).second; model.empty() || !is_number(model[0]))
    lines = sort_lines(text, true);
  line_with_gaps = lines.empty_row;
  find_layout(lines.rows);
  if (header.empty())
    take_counters_as_header(counters);
  if (header.empty())
    find_header_in(lines.comments);
  has_index = has_index || (!header.empty() && (header[0].empty() || name(0) == "unnamed: 0"));
  if (has_index && columns[0] == 0)
    columns.erase(columns.begin());
  if (rows.empty() || columns.empty())
    fail("it has no rows of numbers.");
}

// Titles and headers must be told from data, so that a damaged first row is not passed over as one.
void Table::find_layout(const std::vector<Line> &lines) {
  Row model;
  std::tie(separator, model) = find_model(lines);
  if (model.empty())
    fail("it has no rows of numbers.");
  for (std::size_t j = 0; j < model.size(); ++j)
    if (is_number(model[j]))
      columns.push_back(j);
  const bool has_row_names = columns[0] > 0 || starts_with(lines.back().second, "\"");

  std::size_t first = lines.size();
  for (std::size_t k = 0; k < lines.size(); ++k) {
    Row row = split_row(lines[k].second, separator);
    // R writes no name at all over its index.
    if (has_row_names && row.size() > 1 && row.size() + 1 == model.size() && header.empty() &&
        count_numbers(row) == 0 && (axis_named(row[0]) || lower(row[0]) == "v1"))
      row.insert(row.begin(), "");
    const auto count = [&](const auto &test) {
      return std::size_t(std::count_if(columns.begin(), columns.end(), [&](const std::size_t j) {
        return j < row.size() && !row[j].empty() && test(row[j]);
      }));
    };
    const std::size_t n_numbers = count(is_number), n_missing = count(stands_for_number);
    if (n_numbers == columns.size()) {
      first = std::min(first, k);
      break;
    }
    const bool is_title = row.size() < model.size() && !row.empty() && !is_number(row[0]) &&
                          n_missing == 0 && (n_numbers == 0 || columns[0] == 0);
    // Under a header that names an axis there may be units, but no more labels.
    const bool has_axes = names_an_axis(header);
    const bool has_label = columns[0] > 0 && !row.empty() && !row[0].empty() && row[0] != "-" &&
                           !starts_with(lower(row[0]), "unit");
    // pandas gives its index no name, and an unused column may lack one too.
    const std::size_t n_names =
        count([](auto &) { return true; }) + (columns[0] == 0 && row.size() > 1 && row[0].empty());
    const auto n_axes =
        std::count_if(row.begin(), row.end(), [](auto &cell) { return axis_named(cell); });
    const bool is_header = n_names == columns.size() || (n_axes > 1 && row.size() >= model.size());
    if (n_numbers + n_missing == 0 && is_header && !(has_axes && has_label)) {
      header = has_axes ? header : row;
      first = lines.size();
    } else if (!header.empty() || (n_numbers + n_missing > 0 && !is_title))
      first = std::min(first, k);
  }

  // Files that were joined repeat the header.
  const auto is_no_row = [&](const Line &line) {
    const std::size_t start = line.second.find_first_not_of(" \t\"");
    if (std::isdigit(static_cast<unsigned char>(line.second[start])) != 0)
      return false;
    const Row row = split_row(line.second, separator);
    return row == header ||
           (line.second[start] == '#' && !is_error_code(row[0]) && count_numbers(row) == 0);
  };
  std::remove_copy_if(lines.begin() + first, lines.end(), std::back_inserter(rows), is_no_row);
}

void Table::take_counters_as_header(const Counters counters) {
  if (rows.size() < 2 || counters == Counters::data)
    return;
  const Line line = rows[0];
  const Row row = split_row(line.second, separator);
  has_index = row.size() > 2 && row[0].empty() && counts_columns(row, 1);
  if (!has_index && !(row.size() == columns.size() && counts_columns(row, 0)))
    return;
  rows.erase(rows.begin());
  if (has_index || counters == Counters::labels)
    return;
  const std::string start =
      concat("Line ", line.first, ", ", quote(line.second), ", is taken for ");
  if (has_only_decimals(0)) {
    remarks.push_back(start + "the header that pandas gives columns with no names. If it holds "
                              "data, write its 0 as 0.0.");
    return;
  }
  rows.insert(rows.begin(), line);
  const auto has_point = [](const Line &other) {
    return other.second.find('.') != std::string::npos;
  };
  if (separator == ',' && line.second.find(' ') == std::string::npos &&
      std::none_of(rows.begin(), rows.end(), has_point))
    remarks.push_back(start + "data. If it is the header that pandas gives columns with no names, "
                              "delete it. If not, write its 0 as 0.0.");
}

// numpy's savetxt() writes its header as a comment.
void Table::find_header_in(const std::vector<Line> &comments) {
  const std::size_t width = first_row().size();
  for (const auto &[number, comment] : comments)
    for (const char between : {separator, ',', ';', ' '}) {
      // It may start with "columns:".
      const std::size_t colon = comment.find(": ");
      const Row row =
          split_row(comment.substr(colon == std::string::npos ? 0 : colon + 1), between);
      const auto n_axes =
          std::count_if(row.begin(), row.end(), [](auto &cell) { return axis_named(cell); });
      const bool is_list = between != ' ' && comment.find(' ') == std::string::npos;
      if (number < rows[0].first && row.size() == width && count_numbers(row) == 0 &&
          (n_axes > 1 || (is_list && width > 1 && !names_an_axis(header))))
        header = row;
    }
}

template <typename Number>
std::vector<Number> Table::values(const std::vector<std::size_t> &chosen) {
  DecimalMarks marks, of_all;
  std::vector<Number> all;
  all.reserve(rows.size() * chosen.size());
  for (const auto &[number, line] : rows) {
    const Row row = split_row(line, separator);
    if (!row.empty() && (lower(row[0]) == "total" || lower(row[0]) == "sum"))
      fail("line ", number, " is a row of totals. Delete it.");
    // Decimal commas between separating ones show as numbers beyond the last column.
    const std::size_t width = std::max(header.size(), columns.back() + 1);
    if (row.size() > width && std::any_of(row.begin() + width, row.end(), is_number))
      fail("line ", number, ": expected ", columns.size(), " numbers, but found ", quote(line),
           '.');
    if (std::any_of(row.begin() + (has_index ? 1 : 0), row.end(),
                    [](auto &cell) { return cell.empty() || stands_for_number(cell); }) ||
        line[line.find_last_not_of(" \"")] == separator)
      line_with_gaps = number;
    for (std::size_t j = 0; j < row.size() && !marks.is_known() && !of_all.is_known(); ++j)
      if (is_number(row[j]))
        of_all.add(row[j]);
    for (const std::size_t j : chosen) {
      const std::optional<Complex> x = j < row.size() ? number_in(row[j]) : std::nullopt;
      const bool has_number = x && is_finite(*x);
      if (!has_number || (!is_complex<Number> && x->imag() != 0))
        fail("line ", number, ": column ", j + 1,
             name(j).empty() ? "" : ", " + quote(name(j)) + ',', " of ", quote(line),
             has_number ? " has a complex number, and must have a real one."
                        : " has no finite number (NaN, text or a gap). A unit belongs in the "
                          "header.");
      all.push_back(from_complex<Number>(*x));
      marks.add(row[j]);
    }
  }
  if (!marks.is_known() && of_all.is_known())
    marks.learn_from(of_all);
  if (marks.decide(separator, remarks) == '.')
    return all;
  all.clear();
  for (const Line &line : rows) {
    const Row row = split_row(line.second, separator);
    for (const std::size_t j : chosen)
      all.push_back(from_complex<Number>(number_in(row[j], ',').value_or(NAN)));
  }
  return all;
}

template std::vector<double> Table::values(const std::vector<std::size_t> &);
template std::vector<Complex> Table::values(const std::vector<std::size_t> &);

std::vector<std::string> Table::texts(const std::size_t column) const {
  std::vector<std::string> all;
  for (const Line &line : rows) {
    const Row row = split_row(line.second, separator);
    all.push_back(column < row.size() ? row[column] : "");
  }
  return all;
}

std::vector<std::string> Table::first_row() const {
  return split_row(rows[0].second, separator);
}

bool Table::counts_rows() const {
  const auto first_cell = [&](const std::size_t i) {
    const Row row = split_row(rows[i].second, separator);
    return row.empty() ? "" : row[0];
  };
  const std::size_t start = first_cell(0) == "1" ? 1 : 0;
  for (std::size_t i = 0; i < rows.size(); ++i)
    if (first_cell(i) != std::to_string(start + i))
      return false;
  return true;
}

bool Table::has_only_decimals(const std::size_t first) const {
  return std::all_of(rows.begin(), rows.end(), [&](const Line &line) {
    const Row row = split_row(line.second, separator);
    return row.size() > first && std::all_of(row.begin() + first, row.end(), [](auto &cell) {
             return cell.find_first_of(".,ej") != std::string::npos;
           });
  });
}

} // namespace steklov::internal
