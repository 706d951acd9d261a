#include "mesh/mesh_file.h"

#include <algorithm>
#include <map>
#include <optional>
#include <set>

namespace steklov::internal {
namespace {

using Fields = std::vector<std::string>;

/// Ids are the numbers in names, by GridIn's conventions: ELSET=EB2 or MATERIAL=Material-2 for a
/// material, and NAME=SS3 for a surface. Gmsh's sets, such as PhysicalLine3, count as well.
class AbaqusReader {
public:
  explicit AbaqusReader(Scanner &scanner) : in(scanner) {}

  MeshListing read() {
    while (!in.at_end()) {
      const Fields fields = split(lower(std::string(in.line())), ',');
      if (fields.empty() || starts_with(fields[0], "**"))
        continue;
      if (starts_with(fields[0], "*"))
        start_section(fields);
      else
        read_data(fields);
    }
    warn_of_unused_nodes();
    return std::move(mesh);
  }

private:
  std::string option(const std::string &name) const {
    const auto found = options.find(name);
    return found == options.end() ? "" : found->second;
  }

  std::optional<long> number_in(std::string name) const {
    name.erase(std::remove_if(name.begin(), name.end(), [](char c) { return c < '0' || c > '9'; }),
               name.end());
    return name.empty() ? std::nullopt : std::optional(in.integer(name));
  }

  long id_in(const std::string &name) {
    const std::optional<long> number = number_in(name);
    if (!number)
      mesh.warnings.push_back(
          concat("The mesh file's name ", quote(name), " holds no number, so its id is 0."));
    return number.value_or(0);
  }

  /// The places in mesh.elements of one element or of a set.
  std::set<std::size_t> members(const std::string &reference) const {
    const std::string name = reference.substr(reference.rfind('.') + 1); // Without the instance.
    if (const auto set = sets.find(name); set != sets.end())
      return set->second;
    if (name.empty() || name.find_first_not_of("0123456789") != std::string::npos)
      in.reject("there is no element set ", quote(name), '.');
    return {place_of(in.integer(name))};
  }

  std::size_t place_of(const long number) const {
    const auto place = places.find(number);
    if (place == places.end())
      in.reject("there is no element ", number, '.');
    return place->second;
  }

  void start_section(const Fields &fields) {
    section = fields[0];
    options.clear();
    for (const std::string &field : fields) {
      const std::size_t equals = std::min(field.find('='), field.size());
      options[trim(field.substr(0, equals))] =
          trim(field.substr(std::min(equals + 1, field.size())));
    }
    static const std::set<std::string> unsupported = {"*include", "*ngen",  "*nfill", "*ncopy",
                                                      "*nmap",    "*elgen", "*elcopy"};
    if (unsupported.count(section) != 0 || options.count("input") != 0 ||
        (section == "*node" && !option("system").empty() && option("system") != "r") ||
        (section == "*instance" && ++n_instances > 1))
      reject_indirect();
    if (section == "*solid section") {
      const long material = id_in(option("material"));
      for (const std::size_t place : members(option("elset")))
        mesh.elements[place].id = material;
    } else if (section == "*surface" && option("type") == "node")
      section.clear();
    else if (section == "*surface")
      surface_id = id_in(option("name"));
  }

  [[noreturn]] void reject_indirect() const {
    in.reject("this use of ", section, " is not supported. Write a flat input file, which lists ",
              "every node and element in global Cartesian coordinates.");
  }

  void read_data(const Fields &fields) {
    if (section == "*node")
      read_node(fields);
    else if (section == "*element")
      read_element(fields);
    else if (section == "*elset")
      read_set(fields);
    else if (section == "*surface")
      read_surface(fields);
    else if (section == "*instance" || section == "*system")
      reject_indirect();
  }

  void read_node(const Fields &fields) {
    if (fields.size() != 3 && fields.size() != 4)
      in.reject("expected a node's number and 2 or 3 coordinates, but found ", fields.size(),
                " values. The file is truncated, or has decimal commas.");
    Vec3 x{};
    for (std::size_t i = 1; i < fields.size(); ++i)
      x.at(i - 1) = in.real(fields[i]);
    in.add_node(mesh, in.integer(fields[0]), x);
  }

  /// A type's name ends in its number of nodes and some letters, as in C3D8R or CPS4.
  Shape shape_of(const std::string &type) const {
    if (starts_with(type, "b2") || starts_with(type, "b3"))
      return Shape::line;
    const std::size_t end = type.find_last_of("0123456789") + 1;
    const std::size_t start = end == 0 ? 0 : type.find_last_not_of("0123456789", end - 1) + 1;
    const std::string key =
        (type.find("c3d") == std::string::npos ? "" : "solid ") + type.substr(start, end - start);
    static const std::map<std::string, Shape> shapes = {{"2", Shape::line},
                                                        {"3", Shape::triangle},
                                                        {"4", Shape::quadrilateral},
                                                        {"solid 4", Shape::tetrahedron},
                                                        {"solid 5", Shape::pyramid},
                                                        {"solid 6", Shape::wedge},
                                                        {"solid 8", Shape::hexahedron}};
    const auto shape = shapes.find(key);
    if (shape == shapes.end())
      in.reject_high_order();
    return shape->second;
  }

  void read_element(const Fields &fields) {
    const std::string set = option("elset");
    Element element{in.integer(fields[0]), shape_of(option("type")),
                    starts_with(set, "eb") ? number_in(set).value_or(0) : 0};
    if (fields.size() != 1 + n_corners(element.shape))
      in.reject("expected an element's number and ", n_corners(element.shape), " nodes, but found ",
                fields.size(), " values. The file is truncated or corrupt.");
    for (std::size_t i = 1; i < fields.size(); ++i)
      element.nodes.at(i - 1) = in.integer(fields[i]);
    if (!places.emplace(element.number, mesh.elements.size()).second)
      in.reject("the element ", element.number, " is defined twice.");
    if (!set.empty())
      sets[set].insert(mesh.elements.size());
    mesh.elements.push_back(element);
  }

  void read_set(const Fields &fields) {
    std::set<std::size_t> added;
    if (options.count("generate") == 0)
      for (const std::string &field : fields)
        added.merge(members(field));
    else {
      const long step = fields.size() > 2 ? in.integer(fields[2]) : 1;
      if (fields.size() < 2 || step < 1)
        in.reject("expected the first element, the last, and a positive step.");
      for (long n = in.integer(fields[0]), last = in.integer(fields[1]); n <= last; n += step)
        added.insert(place_of(n));
    }
    const std::string name = option("elset");
    if (const auto id = starts_with(name, "physical") ? number_in(name) : std::nullopt)
      for (const std::size_t place : added)
        mesh.elements[place].id = *id;
    sets[name].merge(added);
  }

  void read_surface(const Fields &fields) {
    if (fields.size() != 2 || !starts_with(fields[1], "s"))
      in.reject("expected an element or a set, and a face such as S1.");
    const long face = in.integer(fields[1].substr(1));
    for (const std::size_t place : members(fields[0])) {
      const Element cell = mesh.elements[place];
      const bool solid = cell.shape == Shape::hexahedron;
      if (!solid && cell.shape != Shape::quadrilateral)
        continue; // Refused later, with advice.
      const auto &faces = face_corners(solid ? 3 : 2);
      if (face < 1 || face > long(faces.size()))
        in.reject("the element ", cell.number, " has no face S", face, '.');
      Element element{cell.number, solid ? Shape::quadrilateral : Shape::line, surface_id};
      std::transform(faces[face - 1].begin(), faces[face - 1].end(), element.nodes.begin(),
                     [&](const unsigned corner) { return cell.nodes.at(corner); });
      mesh.elements.push_back(element);
    }
  }

  /// The format has no counts and no end mark, so this is the only trace of lost lines.
  void warn_of_unused_nodes() {
    std::set<long> used;
    for (const Element &element : mesh.elements)
      used.insert(element.nodes.begin(), element.nodes.begin() + n_corners(element.shape));
    if (used.size() < mesh.nodes.size())
      mesh.warnings.push_back(concat(mesh.nodes.size() - used.size(), " of the mesh file's nodes ",
                                     "belong to no element. Is the file truncated?"));
  }

  Scanner &in;
  MeshListing mesh;
  std::string section;
  std::map<std::string, std::string> options;
  std::map<long, std::size_t> places;
  std::map<std::string, std::set<std::size_t>> sets;
  long surface_id = 0;
  unsigned n_instances = 0;
};

} // namespace

MeshListing read_abaqus(Scanner &in) {
  return AbaqusReader(in).read();
}

} // namespace steklov::internal
