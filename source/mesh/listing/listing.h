#pragma once

// This folder holds a mesh as a file lists it, and checks that its cells fit together. Its entry
// points are MeshListing, which a reader fills, and CheckedMesh in check_mesh.h.

#include "mesh/listing/element_type.h"
#include "mesh/listing/revolution.h"

#include <functional>
#include <map>
#include <optional>
#include <unordered_map>
#include <utility>

namespace steklov::internal {

/// The largest boundary or material id. A group with a name and no number gets a larger one.
inline constexpr long max_id = 2147483647;

/// A cell, a face or an edge, as a file lists it.
struct Element {
  long number = 0; ///< As in the file.
  ElementType type;
  std::vector<long> groups = {}; ///< The numbers of its groups, where 0 stands for none.
  std::vector<long> nodes = {};
  std::optional<unsigned> guide = {}; ///< The index of the Guide that an edge or face lies on.
};

/// A true curve or surface of the domain, which the listed edges or faces only approximate.
struct Guide {
  std::function<void(std::vector<Vec3> &)> project; ///< Moves points to their nearest ones on it.
  bool moves_nodes = false; ///< Whether the listed nodes lie only near it, and must be moved too.
  std::optional<Revolution> closed_form = {}; ///< If it is set, `project` is not needed.
};

/// A mesh as its file lists it.
struct MeshListing {
  /// The number of the group that has this name and no number in the file. It is made if need be.
  long group_named(const unsigned dim, const std::string &name) {
    const long next = max_id + 1 + long(unnumbered.size());
    const long number = unnumbered.try_emplace({dim, name}, next).first->second;
    names[{dim, number}] = name;
    return number;
  }

  std::unordered_map<long, Vec3> nodes;
  std::vector<Element> elements;
  std::map<std::pair<unsigned, long>, std::string> names; ///< Of groups, by dimension and number.
  std::vector<Guide> guides;
  std::vector<std::string> warnings;

private:
  std::map<std::pair<unsigned, std::string>, long> unnumbered;
};

/// A function that is told the number of cells before they are made, and may throw.
using SizeCheck = std::function<void(double n_cells)>;

} // namespace steklov::internal
