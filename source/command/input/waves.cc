#include "command/input/waves.h"

#include <algorithm>

namespace steklov::command {
namespace {

constexpr long most_values = 100'000;

std::vector<Vec3> read_directions(const Parameters &parameters, const std::string &key,
                                  const unsigned dim, std::vector<std::string> &doubts) {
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
  const PointList list(parameters, key, dim);
  doubts.insert(doubts.end(), list.doubts.begin(), list.doubts.end());
  const std::vector<Vec3> &directions = *list.points;
  if (std::count(directions.begin(), directions.end(), Vec3{}) > 0)
    value.reject("a direction is zero.");
  return directions;
}

} // namespace

Waves::Waves(const Parameters &parameters, const unsigned dim) {
  const PointList sources(parameters, "Point sources/Positions", dim, true);
  std::tie(positions, amplitudes, doubts) =
      std::tie(*sources.points, sources.amplitudes, sources.doubts);
  directions = read_directions(parameters, "Incident wave/Direction", dim, doubts);
  far_field = read_directions(parameters, "Output/Far field", dim, doubts);
  are_separate = parameters["Point sources/Separate"].flag() && !positions.empty();
  is_complex = std::any_of(amplitudes.begin(), amplitudes.end(),
                           [](const Complex amplitude) { return amplitude.imag() != 0; });

  if (const Value &q = parameters["Mesh/Bloch"]; !q.empty()) {
    bloch = q.point(dim);
    is_complex = true;
  }
  if (directions.empty() && far_field.empty())
    return;
  if (parameters["Matched layer/Thickness"].not_negative() == 0 &&
      parameters["Mesh/Open box"].empty())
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
    return values.number_list();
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
