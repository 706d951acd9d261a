#pragma once

#include "console.h"
#include "report.h"

#include <steklov/base/communicator.h>

namespace steklov::command {

/// Makes the mesh, solves the case and writes its output. Collective.
Report run(Case problem, const internal::Communicator &world, Console &console);

} // namespace steklov::command
