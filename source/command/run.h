#pragma once

#include "command/input/parameters.h"

#include "support/communicator.h"

namespace steklov::command {

/// Solves what the parameters ask for, and writes the files. Sets `text` to the results, perhaps
/// before it throws. A dry run only makes the mesh, and predicts the rest. Collective.
void run(Parameters parameters, bool in_json, bool is_dry, const Communicator &world,
         std::string &text);

} // namespace steklov::command
