#pragma once

#include "command/output/console.h"
#include "command/output/report.h"

#include "base/communicator.h"

namespace steklov::command {

/// Makes the mesh, solves the case and writes its output. Collective.
Report run(Case problem, const Communicator &world, Console &console);

} // namespace steklov::command
