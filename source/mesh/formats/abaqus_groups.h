#pragma once

#include "mesh/listing/listing.h"

#include <set>

namespace steklov::internal {

/// Turns the materials, surfaces and sets of an Abaqus file into groups. An element is given by its
/// place in MeshListing::elements.
class AbaqusGroups {
public:
  struct Set {
    std::set<std::size_t> places;
    bool is_internal = false; ///< Whether a program made it for its own use.
    bool serves_surface = false;
  };

  /// Puts an element into a block, a material or a surface. A number replaces its earlier one.
  void add(std::size_t place, const std::string &name, std::optional<long> number,
           bool is_surface = false);
  bool has_number(const std::size_t place) const { return numbered.count(place) != 0; }
  void rename(const std::string &name, const std::string &other, bool is_surface);

  /// Gives the elements their groups, and warns of the names that have become none.
  void assign(MeshListing &mesh) const;

  std::map<std::string, Set> sets;
  std::set<std::string> node_sets;

private:
  void assign_numbers(MeshListing &mesh) const;
  bool assign_set(const std::string &name, const Set &set, MeshListing &mesh) const;

  struct Member {
    std::string name;
    long number;
    bool is_surface;
  };
  std::map<std::size_t, Member> numbered;
  std::multimap<std::size_t, Member> unnumbered;
};

} // namespace steklov::internal
