#include "command/input/waves.h"

#include "support/table.h"

#include <algorithm>

namespace steklov::command {
namespace {

constexpr double max_table_bytes = 1e8;
constexpr long most_values = 100'000;

std::optional<Table> table_in(const Parameters &parameters, const std::string &key) {
  const Value &value = parameters[key];
  const std::string extension = lower(Path(value.text).extension().string());
  if (extension != ".csv" && extension != ".tsv" && extension != ".txt" && extension != ".dat")
    return {};
  return with_context(concat(value.where, ": cannot use ", quote(value.text), ": "), [&] {
    return Table(as_text(read_bytes(parameters.file_named_by(key), "table", max_table_bytes)));
  });
}

bool is_among(const std::string &column, const std::set<std::string> &names) {
  return names.count(column.substr(0, column.find_first_of(" _([/"))) > 0;
}

bool is_counter(const std::string &column) {
  return is_among(column, {"", "id", "no", "no.", "number", "index"});
}

bool is_place_or_label(const std::string &column) {
  return is_counter(column) || is_among(column, {"x", "y", "z", "depth", "name", "shot", "source"});
}

std::vector<Vec3> points_in(const Value &source, const Table &table, const unsigned dim) {
  std::vector<std::size_t> columns;
  for (const char *name : {"x", "y", "z", "depth"})
    if (const auto column = table.column(name))
      columns.push_back(*column);
  if (columns.size() != dim) {
    if (table.n_columns != dim)
      source.reject(quote(source.text), " has ", table.n_columns, " columns of numbers. It needs ",
                    dim, ", or a header that names ", dim == 2 ? "x and y" : "x, y and z",
                    " alone.");
    for (std::size_t j = 0; j < table.names.size(); ++j)
      if (const std::string &name = table.names[j];
          is_counter(name) || is_among(name, {"amplitude"}) || (j > 0 && is_among(name, {"x"})))
        source.reject(quote(source.text), " has the columns ", join(table.names),
                      ", but the mesh needs ", dim == 2 ? "x and y." : "x, y and z.");
    columns = {0, 1, 2};
  }
  std::vector<Vec3> points(table.values.size() / table.n_columns);
  for (std::size_t i = 0; i < points.size(); ++i)
    for (unsigned a = 0; a < dim; ++a)
      points[i][a] = table.values[i * table.n_columns + columns[a]];
  return points;
}

std::vector<Vec3> read_vectors(const Parameters &parameters, const std::string &key,
                               const unsigned dim) {
  std::vector<Vec3> vectors;
  for (const Probe &probe : read_points(parameters, key, dim))
    vectors.push_back(probe.point);
  return vectors;
}

std::vector<Vec3> read_directions(const Parameters &parameters, const std::string &key,
                                  const unsigned dim) {
  const Value &value = parameters[key];
  if (dim == 2 && is_digits(value.text)) {
    std::vector<Vec3> even(value.whole(1, most_values));
    for (std::size_t i = 0; i < even.size(); ++i) {
      const double angle = 2 * M_PI * double(i) / double(even.size());
      const auto clean = [](const double x) { return std::abs(x) < 1e-15 ? 0 : x; };
      even[i] = {clean(std::cos(angle)), clean(std::sin(angle)), 0};
    }
    return even;
  }
  std::vector<Vec3> directions = read_vectors(parameters, key, dim);
  if (std::count(directions.begin(), directions.end(), Vec3{}) > 0)
    value.reject("a direction is zero.");
  return directions;
}

/// The numbers of a list with semicolons, or else with commas.
std::vector<double> numbers_in(const Value &value) {
  if (value.text.find(';') == std::string::npos)
    return value.numbers();
  std::vector<double> all;
  for (const Value &part : value.list(';'))
    all.push_back(part.number());
  return all;
}

/// The amplitudes that the key gives, or else those in the column `name` of the positions' table.
std::vector<double> read_amplitudes(const Value &value, const std::optional<Table> &table,
                                    const std::string &name, const std::size_t n,
                                    const double preset) {
  std::vector<double> all(n, preset);
  const auto column =
      table ? std::find(table->names.begin(), table->names.end(), name) - table->names.begin() : 0;
  for (std::size_t i = 0; table && std::size_t(column) < table->names.size() && i < n; ++i)
    all[i] = table->values[i * table->n_columns + column];
  if (value.empty())
    return all;
  all = numbers_in(value);
  if (all.size() != n && (all.size() != 1 || n == 0))
    value.reject("there are ", all.size(), " amplitudes for ", n, " positions.");
  all.resize(n, double(all[0]));
  return all;
}

} // namespace

std::vector<Probe> read_points(const Parameters &parameters, const std::string &key,
                               const unsigned dim) {
  std::vector<Probe> points;
  if (const auto table = table_in(parameters, key))
    for (const Vec3 &x : points_in(parameters[key], *table, dim))
      points.push_back({parameters[key], x});
  else
    for (const Value &point : parameters[key].list(';'))
      points.push_back({point, point.point(dim)});
  return points;
}

Waves::Waves(const Parameters &parameters, const unsigned dim)
    : positions(read_vectors(parameters, "Point sources/Positions", dim)),
      directions(read_directions(parameters, "Incident wave/Direction", dim)),
      far_field(read_directions(parameters, "Output/Far field", dim)),
      are_separate(parameters["Point sources/Separate"].flag() && !positions.empty()) {
  const auto table = table_in(parameters, "Point sources/Positions");
  const Value &real = parameters["Point sources/Amplitudes"],
              &imaginary = parameters["Point sources/Amplitudes imaginary"];
  const auto x = read_amplitudes(real, table, "amplitude", positions.size(), 1);
  const auto y = read_amplitudes(imaginary, table, "amplitude imaginary", positions.size(), 0);
  for (std::size_t i = 0; i < positions.size(); ++i)
    is_complex = amplitudes.emplace_back(x[i], y[i]).imag() != 0 || is_complex;

  for (std::size_t j = 0; table && j < table->names.size(); ++j)
    if (const std::string &name = table->names[j];
        name == "amplitude"             ? !real.empty()
        : name == "amplitude imaginary" ? !imaginary.empty()
                                        : table->n_columns > dim && !is_place_or_label(name))
      doubts.push_back(concat("The column ", quote(name), " of the sources' file is not used. ",
                              "Amplitudes come from their key or else from the columns "
                              "'amplitude' and 'amplitude imaginary'."));

  if (const Value &q = parameters["Mesh/Bloch"]; !q.empty()) {
    bloch = q.point(dim);
    is_complex = true;
  }
  if (directions.empty() && far_field.empty())
    return;
  if (parameters["Matched layer/Thickness"].not_negative() == 0)
    parameters[directions.empty() ? "Output/Far field" : "Incident wave/Direction"].reject(
        "it needs a matched layer around the domain. Set Matched layer/Thickness.");
  const Value &k = parameters["Incident wave/Wavenumber"];
  wavenumber = (k.empty() ? parameters["Matched layer/Wavenumber"] : k).positive();
}

std::vector<double> read_sweep(const Parameters &parameters) {
  const Value &name = parameters["Sweep/Constant"], &values = parameters["Sweep/Values"];
  if (name.empty() != values.empty())
    (name.empty() ? values : name).reject("a sweep needs both Sweep/Constant and Sweep/Values.");
  if (!name.empty() && (name.constants->count(name.text) == 0 || name.text == "pi"))
    name.reject(quote(name.text), " is not defined under Constants.");
  if (values.text.find(':') == std::string::npos)
    return numbers_in(values);
  std::vector<double> all;
  const std::vector<Value> parts = values.list(':', 3, "a list, or 'first : step : last'");
  const double first = parts[0].number(), step = parts[1].number(),
               n_steps = std::floor((parts[2].number() - first) / step + 1e-9);
  if (!(n_steps >= 0 && n_steps < most_values))
    values.reject("the steps must lead from the first value to the last, in under ", most_values,
                  " of them.");
  for (unsigned i = 0; i <= n_steps; ++i)
    all.push_back(first + i * step);
  for (double &value : all) // Rounding must not step over these.
    for (const double exact : {0., parts[2].number()})
      value = std::abs(value - exact) < 1e-9 * std::abs(step) ? exact : value;
  return all;
}

} // namespace steklov::command
