#pragma once

#include "command/output/console.h"
#include "command/output/report.h"

#include "mesh/mesh_source.h"

namespace steklov::command {

/// Makes the mesh, solves the case and writes its output. Collective.
Report run(Case problem, std::optional<MeshSource> file, const Communicator &world,
           Console &console);

} // namespace steklov::command
