#include "mesh/mesh_file.h"

#include <map>

namespace steklov::internal {
namespace {

/// The physical groups of each entity, by its dimension and tag.
using Groups = std::map<std::pair<long, long>, std::vector<long>>;

Shape read_shape(Scanner &in) {
  static const std::map<long, Shape> shapes = {{1, Shape::line},          {2, Shape::triangle},
                                               {3, Shape::quadrilateral}, {4, Shape::tetrahedron},
                                               {5, Shape::hexahedron},    {6, Shape::wedge},
                                               {7, Shape::pyramid},       {15, Shape::point}};
  const auto shape = shapes.find(in.integer());
  if (shape == shapes.end())
    in.reject_high_order();
  return shape->second;
}

void skip_words(Scanner &in, const long n) {
  for (long i = 0; i < n; ++i)
    in.word();
}

/// 20 for any version 2, or 40 or 41.
int read_version(Scanner &in) {
  const double version = in.real();
  if (!(version >= 2 && version < 3) && version != 4 && version != 4.1)
    in.reject("Gmsh's format ", version, " is not supported. Save with -format msh41.");
  if (in.integer() != 0)
    in.reject("it is a binary file. Save it as ASCII (in Gmsh: Mesh.Binary = 0).");
  in.integer();
  return version < 3 ? 20 : (version == 4 ? 40 : 41);
}

Groups read_entities(Scanner &in, const int version) {
  Groups groups;
  const std::array counts{in.count(), in.count(), in.count(), in.count()};
  for (long dim = 0; dim < 4; ++dim)
    for (long i = 0; i < counts.at(dim); ++i) {
      std::vector<long> &tags = groups[{dim, in.integer()}];
      skip_words(in, dim == 0 && version == 41 ? 3 : 6);
      for (long n = in.count(); n > 0; --n)
        tags.push_back(std::abs(in.integer())); // The sign is an orientation.
      if (dim > 0)
        skip_words(in, in.count());
    }
  return groups;
}

/// Calls `read_block(dim, tag)` after the start of each block of a version 4 section. It returns
/// the number of items that it read.
template <typename ReadBlock>
void read_blocks(Scanner &in, const int version, const ReadBlock &read_block) {
  const long n_blocks = in.count(), n_items = in.count();
  skip_words(in, version == 41 ? 2 : 0);
  long n_read = 0;
  for (long block = 0; block < n_blocks; ++block) {
    const long first = in.integer(), second = in.integer();
    n_read += version == 41 ? read_block(first, second) : read_block(second, first);
  }
  if (n_read != n_items)
    in.reject("the section has ", n_read, " items, but its header counts ", n_items, '.');
}

void read_nodes(Scanner &in, const int version, MeshListing &mesh) {
  const auto read_block = [&](const long dim, long /*tag*/) {
    const bool parametric = version > 20 && in.integer() != 0;
    const long n = in.count();
    std::vector<long> numbers;
    for (long i = 0; version == 41 && i < n; ++i)
      numbers.push_back(in.integer());
    for (long i = 0; i < n; ++i) {
      const long number = version == 41 ? numbers[i] : in.integer();
      in.add_node(mesh, number, in.point());
      skip_words(in, parametric && (version == 41 || dim < 3) ? dim : 0);
      in.end_line();
    }
    return n;
  };
  if (version == 20)
    read_block(0, 0);
  else
    read_blocks(in, version, read_block);
}

void read_elements_2(Scanner &in, MeshListing &mesh) {
  for (long n = in.count(); n > 0; --n) {
    const long number = in.integer();
    const Shape shape = read_shape(in);
    const long n_tags = in.count(), id = n_tags > 0 ? std::abs(in.integer()) : 0;
    skip_words(in, n_tags - 1);
    mesh.elements.push_back(in.element(number, shape, id));
    in.end_line();
  }
}

void read_elements_4(Scanner &in, const int version, const Groups &groups, MeshListing &mesh) {
  read_blocks(in, version, [&](const long dim, const long tag) {
    const auto entity = groups.find({dim, tag});
    if (entity == groups.end() && !groups.empty())
      in.reject("$Entities has no entity ", tag, " of dimension ", dim, ". The file is corrupt.");
    // As in version 2, an element in two groups is listed twice. Whether that matters shows later.
    std::vector<long> ids = entity == groups.end() ? std::vector<long>() : entity->second;
    ids.resize(ids.size() < 2 ? 1 : 2);
    const Shape shape = read_shape(in);
    const long n = in.count();
    for (long i = 0; i < n; ++i) {
      Element element = in.element(in.integer(), shape, 0);
      in.end_line();
      for (const long id : ids) {
        element.id = id;
        mesh.elements.push_back(element);
      }
    }
    return n;
  });
}

} // namespace

MeshListing read_gmsh(Scanner &in) {
  MeshListing mesh;
  Groups groups;
  int version = 0;
  while (!in.at_end()) {
    const std::string section(in.word());
    if (section[0] != '$')
      in.reject("expected a section such as $Nodes, but found ", quote(section), '.');
    const std::string end = "$End" + section.substr(1);
    if (section == "$MeshFormat")
      version = read_version(in);
    else if (version == 0 && section != "$Comments")
      in.reject("the file must start with $MeshFormat. Save it with -format msh41.");
    else if (section == "$PartitionedEntities")
      in.reject("the mesh is partitioned. Save it whole: Steklov partitions it itself.");
    else if (section == "$Entities")
      groups = read_entities(in, version);
    else if (section == "$Nodes")
      read_nodes(in, version, mesh);
    else if (section == "$Elements" && version == 20)
      read_elements_2(in, mesh);
    else if (section == "$Elements")
      read_elements_4(in, version, groups, mesh);
    else
      while (in.peek() != end)
        in.word();
    in.expect(end);
  }
  return mesh;
}

} // namespace steklov::internal
