#pragma once

#include "table.h"

#include <functional>

namespace steklov::benchmark {

struct Experiment {
  std::string name, meaning;
  Options preset; ///< The command line overrides it.

  /// Returns whether it got its results.
  std::function<bool(const Options &, Table &)> run;
};

const std::vector<Experiment> &experiments();

} // namespace steklov::benchmark
