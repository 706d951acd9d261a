#include "support/cell_number.h"

#include <algorithm>

namespace steklov::internal {
namespace {

constexpr std::size_t nowhere = std::string::npos;
constexpr const char *all_digits = "0123456789";

/// Whether each `mark` in the cell could separate thousands, as in 1,040 or 1.234.567.
bool may_group_thousands(std::string_view cell, const char mark) {
  cell.remove_prefix(std::min(cell.find_first_not_of("+-"), cell.size()));
  const std::size_t first = cell.find(mark);
  if (first == 0 || first > 3 || cell[0] == '0' || (cell.size() - first) % 4 != 0)
    return false;
  for (std::size_t i = 0; i < cell.size(); ++i)
    if (i >= first && (i - first) % 4 == 0 ? cell[i] != mark : !is_digits(cell.substr(i, 1)))
      return false;
  return true;
}

std::optional<double> real_in(std::string cell, const char decimal) {
  const bool is_percent = !cell.empty() && cell.back() == '%';
  cell = trim(cell.substr(0, cell.size() - (is_percent ? 1 : 0)));
  for (const std::string_view mark : {" ", "'", "\u00a0", "\u202f"}) // These only group thousands.
    for (std::size_t at = 1; (at = cell.find(mark, at)) != nowhere; ++at)
      if (std::min(cell.find_first_not_of(all_digits, at + mark.size()), cell.size()) ==
          at + mark.size() + 3)
        cell.erase(at, mark.size());
  for (const char mark : {',', '.'}) {
    const std::size_t other = cell.rfind(mark == ',' ? '.' : ',');
    if (other != nowhere ? cell.rfind(mark) < other
                         : may_group_thousands(cell, mark) &&
                               (mark != decimal || cell.find(mark) != cell.rfind(mark)))
      cell.erase(std::remove(cell.begin(), cell.end(), mark), cell.end());
  }
  std::replace(cell.begin(), cell.end(), ',', '.');
  std::replace_if(
      cell.begin(), cell.end(), [](const char c) { return c == 'D' || c == 'd'; }, 'e');
  const std::optional<double> x = parse_number<double>(cell);
  return x && is_percent ? *x / 100 : x;
}

std::optional<Complex> complex_in(std::string cell, const char decimal) {
  cell.erase(std::remove(cell.begin(), cell.end(), ' '), cell.end());
  if (cell.size() > 2 && cell.front() == '(' && cell.back() == ')')
    cell = cell.substr(1, cell.size() - 2);
  const std::size_t unit = cell.find_first_of("*iIjJ");
  if (unit == nowhere)
    return {};
  const std::string ending = lower(cell.substr(cell[unit] == '*' ? unit + 1 : unit));
  if ((ending != "i" && ending != "j" && ending != "im") || unit == 0)
    return {};
  cell.erase(unit);
  if (const std::size_t twice = cell.find("+-"); twice != nowhere)
    cell.erase(twice, 1);
  std::size_t sign = cell.find_last_of("+-");
  if (sign != nowhere && sign > 0 && (cell[sign - 1] == 'e' || cell[sign - 1] == 'E'))
    sign = cell.find_last_of("+-", sign - 1);
  sign = sign == nowhere ? 0 : sign;
  if (cell.back() == '+' || cell.back() == '-') // Excel writes 1+i.
    cell += '1';
  const auto real = sign == 0 ? 0. : real_in(cell.substr(0, sign), decimal),
             imaginary = real_in(cell.substr(sign), decimal);
  return real && imaginary ? std::optional(Complex(*real, *imaginary)) : std::nullopt;
}

} // namespace

std::optional<Complex> number_in(const std::string_view given, const char decimal) {
  if (const auto plain = decimal == '.' ? parse_number<double>(given) : std::nullopt)
    return *plain;
  std::string cell(given);
  // Word processors and East Asian keyboards have signs of their own.
  for (std::size_t at = 0; (at = cell.find("\u2212", at)) != nowhere;)
    cell.replace(at, 3, "-");
  for (std::size_t at = 0; (at = cell.find("\xef\xbc", at)) != nowhere && at + 2 < cell.size();)
    cell.replace(at, 3, 1, char(cell[at + 2] - 0x60));
  if (const auto real = real_in(cell, decimal))
    return *real;
  return complex_in(cell, decimal);
}

void DecimalMarks::add(const std::string_view cell) {
  const std::size_t last = cell.find_last_of(",.");
  if (last == nowhere) {
    has_hundreds = has_hundreds || (cell.size() >= 3 && is_digits(cell));
    return;
  }
  const char mark = cell[last];
  const unsigned own = mark == ',' ? 1 : 0;
  const bool may_group = may_group_thousands(cell, mark);
  std::string &example = !may_group               ? sure[own]
                         : cell.find(mark) < last ? sure[1 - own]
                                                  : open[own];
  if (example.empty())
    example = cell;
  has_padded_point = has_padded_point || (may_group && mark == '.' && cell.back() == '0');
}

char DecimalMarks::decide(const char separator, std::vector<std::string> &remarks) const {
  if (!sure[0].empty() && !sure[1].empty())
    fail("it has both ", quote(sure[1]), " and ", quote(sure[0]),
         ", so one mark may separate thousands. ", decimal_hint);
  // No format pads 1.500 with zeros, and yet writes 950 with no point.
  const bool lacks_points = separator != ',' && has_hundreds && has_padded_point;
  if (!is_known() && !open[1].empty() && (separator != ';' || !open[0].empty()))
    fail("the comma in ", quote(open[1]), " may be a decimal one, or separate thousands. ",
         decimal_hint);
  const bool has_comma = is_known() ? sure[0].empty() : !open[1].empty() || lacks_points;
  if (const std::string &grouped = open[has_comma ? 0 : 1]; !grouped.empty())
    remarks.push_back(concat(quote(grouped), " is read as ",
                             number_in(grouped, has_comma ? ',' : '.')->real(),
                             ", with a mark of thousands, as the other numbers suggest. Leave such "
                             "marks out, to be sure."));
  else if (!is_known() && separator == ';' && !open[0].empty())
    remarks.push_back(concat("The point in ", quote(open[0]), " is read as a decimal one. If it ",
                             "separates thousands, leave it out."));
  return has_comma ? ',' : '.';
}

} // namespace steklov::internal
