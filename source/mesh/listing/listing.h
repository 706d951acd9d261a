#pragma once

#include "mesh/listing/element_type.h"

#include <functional>
#include <map>
#include <optional>
#include <unordered_map>
#include <utility>

namespace steklov::internal {

/// The largest boundary or material id. A group with a name and no number gets a larger one.
inline constexpr long max_id = 2147483647;

struct Element {
  long number = 0; ///< As in the file.
  ElementType type;
  std::vector<long> groups = {}; ///< 0 stands for none.
  std::vector<long> nodes = {};
  std::optional<unsigned> guide = {}; ///< Of a line or face: the true curve or surface.
};

/// Moves each point to the nearest one of a guide.
using Projection = std::function<void(std::vector<Vec3> &)>;

struct Guide {
  Projection project;
  bool moves_nodes = false; ///< Whether the listing's own nodes may miss it.
};

/// A mesh as its file lists it.
struct MeshListing {
  /// The highest of any element.
  unsigned dimension() const;

  /// The number of the group with this name, which is new if there is none.
  long group_named(unsigned dim, const std::string &name);

  std::unordered_map<long, Vec3> nodes;
  std::vector<Element> elements;
  std::map<std::pair<unsigned, long>, std::string> names; ///< By dimension and group.
  std::vector<Guide> guides;
  std::vector<std::string> warnings;

private:
  std::map<std::pair<unsigned, std::string>, long> unnumbered;
};

/// Is told the number of cells before they are made, and may throw.
using SizeCheck = std::function<void(double n_cells)>;

} // namespace steklov::internal
