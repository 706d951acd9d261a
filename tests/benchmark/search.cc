#include "search.h"

#include "measure.h"

#include "support/numbers.h"

#include <steklov/options.h>

#include <algorithm>

namespace steklov::benchmark {
namespace {

/// Brackets the number of cells, guessing from the order of convergence. Gives up once a mesh that
/// is too coarse is already slower than `to_beat`.
Result fewest_cells(const Options &options, const double to_beat, Table &table) {
  const double target = options.number("error"), p = options.number("p");
  const double wavelengths = options.is("case", "poisson") ? 0 : options.number("k") / (2 * M_PI);
  const double order = options.is("method", "fe") ? p + 2 : p;

  Result found;
  double too_few = options.number("cells") - 1, enough = HUGE_VAL, error_before = HUGE_VAL;
  double cells = std::max(std::ceil(4 * wavelengths / p), too_few + 1);
  for (;;) {
    Options trial = options.with({{"cells", internal::concat(cells)}, {"loads", "1"}});
    // A run that is far slower than the best so far need not finish.
    trial.values["seconds"] =
        internal::concat(std::min(options.number("seconds"), 10 + 3 * to_beat));
    const Result result = {trial, measure_apart(trial)};
    table.add(result);

    const double error = result["error"];
    if (error <= target)
      enough = cells, found = result;
    else if (std::isnan(error) || result["total"] > to_beat ||
             (error < 1e-9 && error > error_before)) // Rounding has taken over.
      return found;
    else
      too_few = cells, error_before = error;
    if (enough - too_few <= std::max(1., 0.03 * too_few))
      return found;

    const double guess = std::ceil(cells * std::min(std::pow(error / target, 1 / order), 1.5));
    const double step = std::max(1., std::floor(0.03 * too_few));
    cells = std::max(std::min(guess, enough - step), too_few + step);
    cells = std::min(cells, enough - 1);
  }
}

/// Goes up in steps of three while the error is far off.
Result lowest_p(const Options &options, const double to_beat, Table &table) {
  const double target = options.number("error");
  for (unsigned p = options.count("p"); p <= max_nodes;) {
    Result result = {options.with({{"p", std::to_string(p)}, {"repeat", "1"}}), {}};
    result.figures = measure_apart(result.options);
    if (result["error"] <= target && options.count("repeat") > 1)
      result.figures = measure_apart(options.with({{"p", std::to_string(p)}}));
    table.add(result);
    if (result["error"] <= target)
      return result;
    if (std::isnan(result["error"]) || (result["total"] > to_beat && result["error"] < 0.01))
      break;
    p += result["error"] > 1e4 * target ? 3 : 1;
  }
  return {};
}

template <typename Search>
Result fastest_of(const Options &options, Table &table, const Search &search) {
  Result best;
  for (const Options &candidate : options.combinations()) {
    const double to_beat = best.figures.empty() ? HUGE_VAL : best["total"];
    if (const Result result = search(candidate, to_beat, table); result["total"] < to_beat)
      best = result;
  }
  return best;
}

} // namespace

Result fastest_to_error(const Options &options, Table &table) {
  if (options.is("case", "gravity") || options.is("case", "layer") ||
      options.is("case", "survey") || options.is("case", "modes") || is_round(options))
    internal::fail("A search for the cells needs a box whose solution is known.");
  return fastest_of(options, table, fewest_cells);
}

Result lowest_p_to_error(const Options &options, Table &table) {
  return fastest_of(options, table, lowest_p);
}

} // namespace steklov::benchmark
