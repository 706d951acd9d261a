#pragma once

#include "table.h"

namespace steklov::benchmark {

/// For each order in `options`, finds the fewest cells from --cells on that reach --error. Returns
/// the fastest of those runs; it has no figures if none got there.
Result fastest_to_error(const Options &options, Table &table);

/// For each mesh in `options`, raises p from --p until it reaches --error. Returns the fastest.
Result lowest_p_to_error(const Options &options, Table &table);

} // namespace steklov::benchmark
