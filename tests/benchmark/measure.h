#pragma once

#include "options.h"

namespace steklov::benchmark {

/// One build and its solves with Steklov, in this process and on all its ranks.
Figures measure_steklov(const Options &options);

/// The same problem with FE_Q and MUMPS, on one rank.
Figures measure_finite_elements(const Options &options);

/// --loads point sources in a layered medium, on one rank. `total` is for all of them.
Figures measure_survey(const Options &options);

/// The ball's first eigenvalues, with Steklov or FE_Q, on one rank.
Figures measure_modes(const Options &options);

/// The exchange's step in a cube of varying medium, whose outermost cells are a matched layer.
Figures measure_step(const Options &options);

/// Runs one measurement in a new process, so that its peak memory is its own. Gives nothing if that
/// fails or passes its time limit.
Figures measure_apart(const Options &options);

} // namespace steklov::benchmark
