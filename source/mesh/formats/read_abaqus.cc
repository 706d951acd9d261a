#include "mesh/formats/abaqus_groups.h"
#include "mesh/formats/formats.h"

namespace steklov::internal {
namespace {

using Fields = std::vector<std::string>;

/// A type's name has its number of nodes after any dimension, as in C3D8R, CPS4 or S8R5.
std::pair<ElementType, std::size_t> abaqus_type(std::string name, const Scanner &in) {
  const std::string given = name;
  if (starts_with(name, "b2") || starts_with(name, "b3"))
    return {{Shape::line}, name.size() > 2 && name[2] == '2' ? 3U : 2U};
  const std::array solids{"sc", "css", "coh3d", "gk3d", "q3d"}; // Those without C3D in their names.
  const bool is_solid = name.find("c3d") != std::string::npos ||
                        std::any_of(solids.begin(), solids.end(),
                                    [&](const char *start) { return starts_with(name, start); });
  const bool is_line = starts_with(name, "t2d") || starts_with(name, "t3d");
  for (const char *dimension : {"2d", "3d"})
    if (const std::size_t at = name.find(dimension); at != std::string::npos)
      name.erase(0, at + 2);
  name.erase(0, name.find_first_of("0123456789"));
  const auto n = std::size_t(given == "stri65" ? 6 : std::atol(name.substr(0, 3).c_str()));
  if (is_line || n == 2)
    return {{Shape::line}, std::max<std::size_t>(n, 2)};
  for (const Shape shape : is_solid
                               ? std::vector{Shape::tetrahedron, Shape::wedge, Shape::hexahedron}
                               : std::vector{Shape::triangle, Shape::quadrilateral})
    for (const unsigned order : {1, 2})
      if (const ElementType type{shape, order, false, Numbering::vtk};
          n_nodes(type) == n ||
          (order == 2 && n == (is_solid ? 27 : 9) && n_corners(shape) == (is_solid ? 8 : 4)))
        return {type, n};
  if (is_solid && (n == 5 || n == 13))
    n_nodes({Shape::pyramid});
  in.reject("the element type ", quote(given), " is unknown.");
}

/// Ids are the numbers in names, by GridIn's conventions: ELSET=EB2 or MATERIAL=Material-2 for a
/// material, and NAME=SS3 for a surface. Gmsh's sets, such as PhysicalLine3, count as well. Any
/// other name of a material, a surface or a set is a group without a number.
class AbaqusReader {
public:
  explicit AbaqusReader(Scanner &scanner) : in(scanner) {}

  MeshListing read() {
    while (!in.at_end()) {
      const Fields fields = next_line();
      if (fields.empty() || starts_with(fields[0], "**"))
        continue;
      if (starts_with(fields[0], "*"))
        start_section(fields);
      else
        read_data(fields);
    }
    groups.assign(mesh);
    warn_of_unused_nodes();
    return std::move(mesh);
  }

private:
  /// Blanks do not count. A keyword's line that ends in a comma goes on with more options.
  Fields next_line() {
    std::string line = lower(trim(in.line()));
    const bool is_keyword = starts_with(line, "*") && !starts_with(line, "**");
    for (Scanner ahead = in; is_keyword && line.back() == ',' && !ahead.at_end(); in = ahead) {
      const std::string more = lower(trim(ahead.line()));
      if (more.empty() || std::isalpha(static_cast<unsigned char>(more[0])) == 0 ||
          (more.find('=') == std::string::npos && more != "generate"))
        break;
      line += more;
    }
    const auto is_dropped = [&](const char c) {
      return c == '"' || ((c == ' ' || c == '\t') &&
                          (is_keyword || section == "*surface" || section == "*elset"));
    };
    line.erase(std::remove_if(line.begin(), line.end(), is_dropped), line.end());
    return split(line, ',');
  }

  std::string option(const std::string &name) const {
    const auto found = options.find(name);
    return found == options.end() ? "" : found->second;
  }

  std::optional<long> number_in(std::string name) const {
    name.erase(std::remove_if(name.begin(), name.end(), [](char c) { return c < '0' || c > '9'; }),
               name.end());
    return name.empty() ? std::nullopt : std::optional(in.id(in.integer(name)));
  }

  /// The places in mesh.elements of one element or of a set.
  std::set<std::size_t> members(const std::string &reference) const {
    const std::string last = reference.substr(reference.rfind('.') + 1); // Without the instance.
    const bool is_the_parts = last != reference || options.count("instance") != 0;
    for (const std::string &name :
         {is_the_parts ? instance + '.' + last : reference, reference, last})
      if (const auto set = groups.sets.find(name); set != groups.sets.end())
        return set->second.places;
    if (!is_digits(last))
      in.reject("there is no element set ", quote(last), '.');
    if (in_assembly && !is_the_parts && assembly_elements.count(in.integer(last)) != 0)
      return {};
    return {place_of(in.integer(last))};
  }

  /// A part and the assembly each have their own names. If they share one, the part's gets the
  /// instance's name before it, as it has in Abaqus.
  void claim(const std::string &name) {
    if (!in_assembly)
      part_names.insert(section + name);
    else if (part_names.erase(section + name) != 0) {
      groups.rename(name, instance + '.' + name, section == "*surface");
      if (!starts_with(name, "_"))
        mesh.warnings.push_back(concat("The part and the assembly both have ", quote(name),
                                       ". The part's is named ", quote(instance + '.' + name),
                                       '.'));
    }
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
    if (section == "*instance")
      instance = option("name");
    if (section == "*endinstance")
      in_assembly = true;
    if (section == "*nset" || (section == "*surface" && option("type") == "node")) {
      groups.node_sets.insert(option(section == "*nset" ? "nset" : "name"));
      section.clear();
    } else if (section == "*elset" || section == "*surface")
      claim(option(section == "*elset" ? "elset" : "name"));
    else if (section == "*element" && !in_assembly)
      part_names.insert("*elset" + option("elset"));
    else if (options.count("material") != 0 && options.count("elset") != 0)
      read_section();
  }

  void read_section() {
    const std::string name = option("material");
    for (const std::size_t place : members(option("elset"))) {
      // An alloy's name may hold a number too.
      const bool counts = section == "*solidsection" &&
                          (!groups.has_number(place) || starts_with(name, "material"));
      groups.add(place, name, counts ? number_in(name) : std::nullopt);
    }
  }

  [[noreturn]] void reject_indirect() const {
    in.reject("this use of ", section, " is not supported. Write a flat input file, which lists ",
              "every node and element in global Cartesian coordinates.");
  }

  void read_data(const Fields &fields) {
    // The assembly's own nodes and elements are reference points, masses and connectors.
    const bool is_extra = in_assembly && !places.empty();
    if (section == "*node" && !is_extra)
      read_node(fields);
    else if (section == "*element" && is_extra) {
      groups.sets[option("elset")];
      if (assembly_elements.insert(in.integer(fields[0])).second && assembly_elements.size() == 1)
        mesh.warnings.emplace_back("The assembly's own elements, such as masses, are left out.");
    } else if (section == "*element")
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

  void read_element(Fields fields) {
    const auto [type, size] = abaqus_type(option("type"), in);
    while (fields.size() < 1 + size && !in.at_end() && in.peek()[0] != '*')
      for (const std::string &field : next_line())
        fields.push_back(field);
    if (fields.size() != 1 + size)
      in.reject("expected an element's number and ", size, " nodes, but found ", fields.size(),
                " values. The file is truncated or corrupt.");
    Element element{in.integer(fields[0]), type};
    for (std::size_t i = 1; i <= n_nodes(type); ++i) // A line's middle node comes second.
      element.nodes.push_back(in.integer(fields[type.shape == Shape::line && i == 2 ? size : i]));
    for (std::size_t i = 1; i <= size; ++i)
      used.insert(in.integer(fields[i]));
    if (!places.emplace(element.number, mesh.elements.size()).second)
      in.reject("the element ", element.number, " is defined twice.");
    const std::string set = option("elset");
    if (!set.empty())
      groups.sets[set].places.insert(mesh.elements.size());
    if (starts_with(set, "eb") && number_in(set))
      groups.add(mesh.elements.size(), set, number_in(set));
    // Gmsh names each curve, surface and volume, whether or not it is in a physical group.
    for (const std::string entity : {"line", "surface", "volume"})
      if (starts_with(set, entity) && is_digits(set.substr(entity.size())))
        groups.sets[set].is_internal = true;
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
      for (const std::size_t place : added) {
        mesh.elements[place].groups.push_back(*id);
        mesh.names[{dimension_of(mesh.elements[place].type.shape), *id}] = name;
      }
    groups.sets[name].is_internal = starts_with(name, "_") || options.count("internal") != 0;
    groups.sets[name].places.merge(added);
  }

  void read_surface(const Fields &fields) {
    const std::string name = option("name"), side = fields.size() == 2 ? fields[1] : "";
    if (const auto set = groups.sets.find(fields[0]); set != groups.sets.end()) {
      set->second.serves_surface = true;
      set->second.is_internal |= starts_with(fields[0], name + '_'); // Cubit's are so named.
    }
    if (fields.size() == 1 || side == "spos" || side == "sneg")
      return mesh.warnings.push_back(
          concat("The mesh file's surface ", quote(name), " is left out, as it names no sides."));
    if (!starts_with(side, "s") && !starts_with(side, "e"))
      in.reject("expected an element or a set, and a face such as S1 or E1.");
    const long face = in.integer(side.substr(1));
    for (const std::size_t place : members(fields[0])) {
      const Element cell = mesh.elements[place];
      const Corners &faces = sides_of(cell.type.shape);
      if (face < 1 || face > long(faces.size()))
        in.reject("the element ", cell.number, " has no face ", side, '.');
      const std::size_t n = faces[face - 1].size();
      Element element{cell.number,
                      {n == 2   ? Shape::line
                       : n == 3 ? Shape::triangle
                                : Shape::quadrilateral}};
      for (const unsigned corner : faces[face - 1])
        element.nodes.push_back(cell.nodes[corner]);
      groups.add(mesh.elements.size(), name, number_in(name), true);
      mesh.elements.push_back(element);
    }
  }

  /// The format has no counts and no end mark, so this is the only trace of lost lines.
  void warn_of_unused_nodes() {
    if (used.size() < mesh.nodes.size())
      mesh.warnings.push_back(concat(mesh.nodes.size() - used.size(), " of the mesh file's nodes ",
                                     "belong to no element. Is the file truncated?"));
  }

  Scanner &in;
  MeshListing mesh;
  std::string section;
  std::map<std::string, std::string> options;
  std::map<long, std::size_t> places;
  AbaqusGroups groups;
  std::string instance;
  bool in_assembly = false;         ///< Whether the one instance has ended.
  std::set<std::string> part_names; ///< Those of its sets and surfaces, each after its keyword.
  std::set<long> assembly_elements;
  std::set<long> used; ///< The nodes.
  unsigned n_instances = 0;
};

} // namespace

MeshListing read_abaqus(Scanner &in) {
  return AbaqusReader(in).read();
}

} // namespace steklov::internal
