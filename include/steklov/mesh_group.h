#pragma once

#include <map>
#include <optional>
#include <set>
#include <string>
#include <vector>

namespace steklov {

/** Cells or faces that a mesh file has given a number or a name, as Gmsh's physical groups. */
struct MeshGroup {
  /** The number and the name, as in `1 'inlet'`. */
  std::string label() const;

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

/**
 * The group with this number, given as text, or else with this name, or else with this name in
 * another case. If several match, the result is the first of them with the ids of all.
 */
std::optional<MeshGroup> find_group(const std::vector<MeshGroup> &groups, const std::string &name);

/** What a mesh file holds beside its cells. Groups are looked up as find_group() does. */
struct MeshFile {
  /** The material ids of a group of cells. Throws, and lists the groups, if there is none such. */
  std::set<unsigned int> material_ids(const std::string &group) const;

  /** The boundary ids of a group of faces. Throws, and lists the groups, if there is none such. */
  std::set<unsigned int> boundary_ids(const std::string &group) const;

  /** For Settings::inner_boundaries: the faces of these groups that lie between cells. */
  std::map<unsigned int, unsigned int>
  inner_boundaries(const std::vector<std::string> &groups) const;

  std::vector<std::string> warnings;                   ///< Doubts about the file.
  std::vector<MeshGroup> materials = {};               ///< The groups of cells.
  std::vector<MeshGroup> boundaries = {};              ///< The groups of faces.
  std::map<unsigned int, unsigned int> inner_ids = {}; ///< The ids of inner faces, by face index.
};

} // namespace steklov
