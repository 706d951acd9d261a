#pragma once

#include <steklov/mesh_summary.h>

namespace steklov::command {

/// What --describe prints, with --json and without.
std::string description_as_json(const MeshSummary &mesh);
std::string description_as_table(const MeshSummary &mesh);

} // namespace steklov::command
