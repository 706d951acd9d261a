#include "mesh/formats/formats.h"

namespace steklov::internal {
namespace {

/// The physical groups of each entity, by its dimension and tag.
using EntityGroups = std::map<std::pair<long, long>, std::vector<long>>;

std::map<long, ElementType> list_types() {
  // By their order: the complete elements from 1 on, and the incomplete ones from 2 on.
  const std::map<Shape, std::array<std::vector<long>, 2>> codes = {
      {Shape::point, {{{15}, {}}}},
      {Shape::line, {{{1, 8, 26, 27, 28, 62, 63, 64, 65, 66}, {}}}},
      {Shape::triangle,
       {{{2, 9, 21, 23, 25, 42, 43, 44, 45, 46}, {9, 20, 22, 24, 52, 53, 54, 55, 56}}}},
      {Shape::quadrilateral,
       {{{3, 10, 36, 37, 38, 47, 48, 49, 50, 51}, {16, 39, 40, 41, 57, 58, 59, 60, 61}}}},
      {Shape::tetrahedron,
       {{{4, 11, 29, 30, 31, 71, 72, 73, 74, 75}, {11, 137, 32, 33, 79, 80, 81, 82, 83}}}},
      {Shape::wedge,
       {{{6, 13, 90, 91, 106, 107, 108, 109, 110}, {18, 111, 112, 113, 114, 115, 116, 117}}}},
      {Shape::hexahedron,
       {{{5, 12, 92, 93, 94, 95, 96, 97, 98}, {17, 99, 100, 101, 102, 103, 104, 105}}}},
      {Shape::pyramid,
       {{{7, 14, 118, 119, 120, 121, 122, 123, 124}, {19, 125, 126, 127, 128, 129, 130, 131}}}}};
  std::map<long, ElementType> types;
  for (const auto &[shape, lists] : codes)
    for (unsigned kind = 0; kind < 2; ++kind)
      for (unsigned i = 0; i < lists[kind].size(); ++i)
        types.emplace(lists[kind][i], ElementType{shape, i + kind + 1, kind == 0});
  return types;
}

const std::map<long, ElementType> &gmsh_types() {
  static const std::map<long, ElementType> types = list_types();
  return types;
}

ElementType read_type(Scanner &in) {
  const std::map<long, ElementType> &types = gmsh_types();
  const long code = in.integer();
  if (types.count(code) == 0)
    in.reject("the element type ", code, " is unknown.");
  return types.at(code);
}

void read_names(Scanner &in, MeshListing &mesh) {
  for (long n = in.count(); n > 0; --n) {
    const long first = in.integer();
    const bool has_dimension = !starts_with(in.peek(), "\""); // Version 2.0 gives none.
    const long number = has_dimension ? in.id(std::abs(in.integer())) : in.id(first);
    std::string name = trim(in.line());
    if (name.size() > 1 && name.front() == '"' && name.back() == '"')
      name = trim(name.substr(1, name.size() - 2));
    for (unsigned dim = 0; dim <= 3; ++dim)
      if (!has_dimension || first < 0 || dim == first)
        mesh.names[{dim, number}] = name;
  }
}

/// 20 for any version 2, or 40 or 41.
int read_version(Scanner &in) {
  const double version = in.real();
  if (!(version >= 2 && version < 3) && version != 4 && version != 4.1)
    in.reject("Gmsh's format ", version, " is not supported. Save with -format msh41.");
  if (in.integer() != 0)
    in.reject("it is a binary file. It must start with $MeshFormat.");
  in.integer();
  return version < 3 ? 20 : (version == 4 ? 40 : 41);
}

EntityGroups read_entities(Scanner &in, const int version) {
  EntityGroups groups;
  const std::array counts{in.count(), in.count(), in.count(), in.count()};
  for (long dim = 0; dim < 4; ++dim)
    for (long i = 0; i < counts.at(dim); ++i) {
      std::vector<long> &tags = groups[{dim, in.integer()}];
      in.skip(dim == 0 && version == 41 ? 3 : 6);
      for (long n = in.count(); n > 0; --n)
        tags.push_back(in.id(std::abs(in.integer()))); // The sign is an orientation.
      if (dim > 0)
        in.skip(in.count());
    }
  return groups;
}

/// Calls `read_block(dim, tag)` after the start of each block of a version 4 section. It returns
/// the number of items that it read.
template <typename ReadBlock>
void read_blocks(Scanner &in, const int version, const ReadBlock &read_block) {
  const long n_blocks = in.count(), n_items = in.count();
  in.skip(version == 41 ? 2 : 0);
  long n_read = 0;
  for (long block = 0; block < n_blocks; ++block) {
    const long first = in.integer(), second = in.integer();
    n_read += version == 41 ? read_block(first, second) : read_block(second, first);
  }
  if (n_read != n_items)
    in.reject("the section has ", n_read, " items, but its header counts ", n_items, '.');
}

void read_nodes(Scanner &in, const int version, const bool has_parameters, MeshListing &mesh) {
  const auto read_block = [&](const long dim, long /*tag*/) {
    const bool parametric = version > 20 && in.integer() != 0;
    const long n = in.count();
    std::vector<long> numbers;
    for (long i = 0; version == 41 && i < n; ++i)
      numbers.push_back(in.integer());
    for (long i = 0; i < n; ++i) {
      const long number = version == 41 ? numbers[i] : in.integer();
      in.add_node(mesh, number, in.point());
      in.skip(parametric && (version == 41 || dim < 3) ? dim : 0);
      has_parameters ? static_cast<void>(in.line()) : in.end_line();
    }
    return n;
  };
  if (version == 20)
    read_block(0, 0);
  else
    read_blocks(in, version, read_block);
}

/// In format 2, only the elements' tags show that a file is one part of a split mesh: one partition
/// then has all elements, as its own or as ghosts. `counts` has each partition's number of them.
void check_partitions(const std::map<long, std::size_t> &counts, MeshListing &mesh) {
  std::vector<long> with_all;
  for (const auto &[partition, count] : counts)
    if (count == mesh.elements.size())
      with_all.push_back(partition);
  if (with_all.size() != 1)
    return;
  const std::string advice = "Save the mesh as one file (in Gmsh: without -part_split).";
  const bool has_all_nodes =
      std::all_of(mesh.nodes.begin(), mesh.nodes.end(),
                  [&](const auto &node) { return node.first <= long(mesh.nodes.size()); });
  if (with_all[0] != 1 || counts.size() > 1 || !has_all_nodes)
    fail("it holds only part ", with_all[0], " of a partitioned mesh. ", advice);
  mesh.warnings.push_back("All elements of the mesh file are in partition 1, so it may hold only "
                          "one part of the domain. " +
                          advice);
}

void read_elements_2(Scanner &in, const bool has_guides, MeshListing &mesh) {
  std::map<long, std::size_t> partitions;
  for (long n = in.count(); n > 0; --n) {
    const long number = in.integer();
    const ElementType type = read_type(in);
    const long n_tags = in.count(), id = n_tags > 0 ? in.id(std::abs(in.integer())) : 0;
    const long entity = n_tags > 1 ? in.integer() : 0;
    const long n_partitions = n_tags > 2 ? in.integer() : 0;
    for (long k = 3; k < n_tags; ++k)
      if (const long partition = std::abs(in.integer()); k - 3 < n_partitions && partition > 0)
        ++partitions[partition];
    mesh.elements.push_back(in.element(number, type, {id}));
    in.end_line();
    if (has_guides && entity > 0) {
      mesh.elements.back().guide = entity - 1;
      mesh.guides.resize(std::max<std::size_t>(mesh.guides.size(), entity));
    }
  }
  check_partitions(partitions, mesh);
}

void read_elements_4(Scanner &in, const int version, const EntityGroups &groups,
                     MeshListing &mesh) {
  read_blocks(in, version, [&](const long dim, const long tag) {
    const auto entity = groups.find({dim, tag});
    if (entity == groups.end() && !groups.empty())
      in.reject("$Entities has no entity ", tag, " of dimension ", dim, ". The file is corrupt.");
    constexpr std::size_t most_groups = 1000;
    const std::vector<long> ids = entity == groups.end() ? std::vector<long>() : entity->second;
    if (ids.size() > most_groups)
      in.reject("an entity is in more than ", most_groups, " physical groups.");
    const ElementType type = read_type(in);
    const long n = in.count();
    for (long i = 0; i < n; ++i) {
      mesh.elements.push_back(in.element(in.integer(), type, ids));
      in.end_line();
    }
    return n;
  });
}

} // namespace

long gmsh_code_of(const ElementType &type) {
  const auto is_it = [&](const auto &entry) {
    return entry.second.shape == type.shape && entry.second.order == type.order &&
           entry.second.is_complete == type.is_complete;
  };
  return std::find_if(gmsh_types().begin(), gmsh_types().end(), is_it)->first;
}

MeshListing read_gmsh(Scanner &in, const bool has_guides) {
  MeshListing mesh;
  EntityGroups groups;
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
    else if (section == "$Entities")
      groups = read_entities(in, version);
    else if (section == "$PhysicalNames")
      read_names(in, mesh);
    else if (section == "$Warning" && has_guides) {
      in.line();
      mesh.warnings.emplace_back(in.line());
    } else if (section == "$Nodes" || section == "$ParametricNodes")
      read_nodes(in, version, section != "$Nodes", mesh);
    else if (section == "$Elements" && version == 20)
      read_elements_2(in, has_guides, mesh);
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
