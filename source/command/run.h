#pragma once

#include "command/input/parameters.h"
#include "command/output/console.h"

#include "support/communicator.h"

namespace steklov::command {

/// Solves what the parameters ask for, and writes the files. Sets `text` to the results, perhaps
/// before it throws. A dry run only makes the mesh, and predicts the rest. Collective.
void run(Parameters parameters, bool in_json, bool is_dry, const Communicator &world,
         Console &console, std::string &text);

/// What to tell the user of an exception, be it ours, deal.II's or a failed allocation.
std::string describe_failure(const std::exception &error);

} // namespace steklov::command
