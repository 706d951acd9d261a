#pragma once

#include "table.h"

namespace steklov::benchmark {

/// For each order in `options`, finds the fewest cells that reach --error. Returns the fastest of
/// those runs; it has no figures if none got there.
Result fastest_to_error(const Options &options, Table &table);

} // namespace steklov::benchmark
