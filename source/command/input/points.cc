#include "command/input/points.h"

#include "support/column_names.h"
#include "support/table.h"

#include <algorithm>

namespace steklov::command {
namespace {

constexpr double max_table_bytes = 1e8;

using Columns = std::vector<std::size_t>;

bool has_word(const std::string &name, const std::set<std::string> &wanted) {
  const std::vector<std::string> words = words_of(name);
  return std::any_of(words.begin(), words.end(), [&](auto &word) { return wanted.count(word); });
}

bool is_label(const std::string &name) {
  return !axis_named(name) &&
         has_word(name, {"id", "no", "nr", "number", "index", "name", "label", "station", "shot",
                         "source", "receiver", "probe", "unnamed"});
}

bool is_amplitude(const std::string &name) {
  return has_word(name, {"amplitude", "amplitudes"});
}

/// Whether a name is x, y, z or depth, perhaps with a unit or another ending.
bool is_usual_axis(const std::string &name) {
  const std::vector<std::string> words = words_of(name);
  return !words.empty() && has_word(words[0], {"x", "y", "z", "depth"});
}

std::string wanted_axes(const unsigned dim) {
  return dim == 2 ? "x and y" : "x, y and z";
}

std::string listed(const Table &table, const Columns &columns) {
  std::vector<std::string> names;
  for (const std::size_t j : columns)
    names.push_back(quote(table.header[j]));
  return join(names);
}

/// For each axis that the header names, in their order, the column whose name is the plainest.
/// `is_plain` is cleared if a name is unusual, or if a choice had to be made.
Columns named_axes(const Table &table, const unsigned dim, bool &is_plain) {
  std::array<Columns, 4> by_axis;
  for (const bool only_usual : {true, false}) {
    by_axis = {};
    for (std::size_t j = 0; j < table.header.size(); ++j)
      if (const auto axis = axis_named(table.name(j));
          axis && !is_amplitude(table.name(j)) && (!only_usual || is_usual_axis(table.name(j))))
        by_axis[*axis].push_back(j);
    is_plain = only_usual;
    if (std::count(by_axis.begin(), by_axis.end(), Columns()) + dim <= long(by_axis.size()))
      break;
  }
  Columns found;
  for (const Columns &rivals : by_axis)
    if (!rivals.empty()) {
      const auto bare = std::find_if(rivals.begin(), rivals.end(), [&](const std::size_t j) {
        return table.name(j).size() == 1;
      });
      found.push_back(bare == rivals.end() ? rivals[0] : *bare);
      is_plain = is_plain && (rivals.size() == 1 || bare != rivals.end());
    }
  return found;
}

/// The columns of the coordinates, when the header does not name them all.
Columns columns_in_order(Table &table, const unsigned dim) {
  Columns found;
  std::copy_if(table.columns.begin(), table.columns.end(), std::back_inserter(found),
               [&](const std::size_t j) {
                 return !is_label(table.name(j)) && !is_amplitude(table.name(j));
               });
  if (table.header.empty() && found.size() == dim + 1 && found[0] == 0) {
    const std::vector<std::string> cells = table.texts(0);
    const auto is_name = [](const std::string &cell) {
      return is_digits(cell.substr(0, 1)) && !parse_number<double>(cell) &&
             cell.find_first_of(",% ") == std::string::npos;
    };
    if ((table.n_rows() > 1 && table.counts_rows() && table.has_only_decimals(1)) ||
        std::any_of(cells.begin(), cells.end(), is_name)) {
      found.erase(found.begin());
      table.remarks.push_back(concat("Its first column is taken for the rows' labels, and the "
                                     "others for ",
                                     wanted_axes(dim), ". A header can name them."));
    }
  }
  bool fits = found.size() == dim;
  for (std::size_t a = 0; a < found.size(); ++a)
    if (const auto axis = axis_named(table.name(found[a])))
      fits = fits && std::min(*axis, dim - 1) == a;
  if (!fits && !table.header.empty())
    fail("it has the columns ", lower(join(table.header)), ", but the mesh needs ",
         wanted_axes(dim), '.');
  if (!fits)
    fail("it has ", found.size(), " columns of numbers. It needs ", dim,
         ", or a header that names ", wanted_axes(dim), '.');
  return found;
}

Columns coordinate_columns(Table &table, const unsigned dim) {
  bool is_plain = true;
  Columns found = named_axes(table, dim, is_plain);
  if (found.size() > dim)
    fail("it has the columns ", listed(table, found), ", but the mesh needs ", wanted_axes(dim),
         " alone.");
  if (found.size() < dim) {
    found = columns_in_order(table, dim);
    is_plain = table.header.empty();
  }
  if (!is_plain)
    table.remarks.push_back(concat("Its columns ", listed(table, found), " are read as ",
                                   wanted_axes(dim), ". Give them those names, to be sure."));
  return found;
}

/// The column of the amplitudes, or of their imaginary parts.
std::optional<std::size_t> amplitude_column(Table &table, const bool of_imaginary) {
  Columns found;
  for (std::size_t j = 0; j < table.header.size(); ++j)
    if (const std::string name = table.name(j);
        is_amplitude(name) && has_word(name, {"im", "imag", "imaginary"}) == of_imaginary)
      found.push_back(j);
  const auto n_words = [&](const std::size_t j) { return words_of(table.name(j)).size(); };
  const auto best = std::min_element(found.begin(), found.end(),
                                     [&](auto i, auto j) { return n_words(i) < n_words(j); });
  if (best == found.end())
    return {};
  const std::string name = table.name(*best);
  if (has_word(name, {"db", "phase", "angle"}))
    fail("its column ", quote(name), " holds no plain factors. Give real or complex ones, in a ",
         "column 'amplitude'.");
  if (n_words(*best) > (of_imaginary || has_word(name, {"re", "real"}) ? 2 : 1))
    table.remarks.push_back(concat("Its column ", quote(name), " is read as the amplitudes",
                                   of_imaginary ? "' imaginary parts" : "", ", in no unit."));
  return *best;
}

void warn_of_unused(Table &table, const Columns &used) {
  const std::vector<std::string> first = table.first_row();
  for (std::size_t j = table.has_index ? 1 : 0; j < first.size(); ++j) {
    const std::string name = table.name(j);
    const bool is_numeric =
        first[j].find_first_of("0123456789") <= first[j].find_first_not_of("(+-.");
    if (std::count(used.begin(), used.end(), j) == 0 &&
        (is_amplitude(name) ||
         (is_numeric && !first[j].empty() && !is_label(name) && (j > used[0] || !name.empty()))))
      table.remarks.push_back(
          concat("The column ", name.empty() ? concat(j + 1) : quote(name), " is not used. ",
                 "Amplitudes come from their key or else from the columns 'amplitude' and "
                 "'amplitude imaginary'."));
  }
}

/// The amplitudes, or their imaginary parts, that a key gives for n points.
std::vector<Complex> parts_in(const Value &value, const std::size_t n) {
  std::vector<Complex> all;
  for (const Value &entry : value.entries())
    all.push_back(entry.complex_number());
  if (all.size() != n && (all.size() != 1 || n == 0))
    value.reject("there are ", all.size(), " amplitudes for ", n, " positions.");
  all.resize(n, Complex(all[0]));
  return all;
}

} // namespace

PointList::PointList(const Parameters &parameters, const std::string &key, const unsigned dim,
                     const bool has_amplitudes)
    : source(parameters[key]) {
  const Value none;
  const Value &real = has_amplitudes ? parameters["Point sources/Amplitudes"] : none,
              &imaginary = has_amplitudes ? parameters["Point sources/Amplitudes imaginary"] : none;
  std::vector<Vec3> all;
  const std::string extension = lower(Path(source.text).extension().string());
  if (extension != ".csv" && extension != ".tsv" && extension != ".txt" && extension != ".dat")
    for (const Value &point : source.list(';'))
      all.push_back(point.point(dim));
  else
    with_context(concat(source.where, ": cannot use ", quote(source.text), ": "), [&] {
      Table table(as_text(read_bytes(parameters.input_file(key), "table", max_table_bytes)));
      Columns used = coordinate_columns(table, dim);
      const std::vector<double> values = table.values(used);
      all.resize(table.n_rows());
      for (std::size_t i = 0; i < all.size(); ++i)
        std::copy_n(&values[i * dim], dim, all[i].begin());
      if (const auto j =
              has_amplitudes && real.empty() ? amplitude_column(table, false) : std::nullopt)
        amplitudes = table.values<Complex>({used.emplace_back(*j)});
      if (const auto j =
              has_amplitudes && imaginary.empty() ? amplitude_column(table, true) : std::nullopt) {
        const std::vector<double> parts = table.values({used.emplace_back(*j)});
        amplitudes.resize(all.size(), 1);
        for (std::size_t i = 0; i < all.size(); ++i)
          amplitudes[i] += Complex(0, parts[i]);
      }
      if (has_amplitudes)
        warn_of_unused(table, used);
      for (const std::string &remark : table.remarks)
        doubts.push_back(concat(source.text, ": ", remark));
    });

  amplitudes.resize(has_amplitudes ? all.size() : 0, 1);
  for (const Value *given : {&real, &imaginary})
    if (!given->empty()) {
      const std::vector<Complex> parts = parts_in(*given, all.size());
      for (std::size_t i = 0; i < all.size(); ++i)
        amplitudes[i] = given == &real ? parts[i] + Complex(0, amplitudes[i].imag())
                                       : amplitudes[i].real() + Complex(0, 1) * parts[i];
    }
  points = std::make_shared<std::vector<Vec3>>(std::move(all));
}

} // namespace steklov::command
