#pragma once

#include <optional>
#include <set>
#include <string>

namespace steklov {

/** Cells or faces that a mesh file has given a number or a name, as Gmsh's physical groups. */
struct MeshGroup {
  std::optional<unsigned int> number; ///< 0 for what is in no numbered group.
  std::string name;                   ///< Empty if it has none.

  /**
   * Their material or boundary ids in the triangulation. As a rule that is just the number. But a
   * cell or face has one id, so an overlap of groups may need a new one.
   */
  std::set<unsigned int> ids;

  bool is_inner = false;        ///< Whether its faces all lie between cells.
  bool is_partly_inner = false; ///< Whether only some do. Those are left out of it.
};

} // namespace steklov
