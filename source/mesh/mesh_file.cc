#include "mesh/mesh_file.h"

#include "base/resources.h"

#include <algorithm>
#include <charconv>
#include <map>

namespace steklov::internal {
namespace {

constexpr std::string_view blanks = " \t\n\f\v";
constexpr double max_file_bytes = 1e9;

template <typename Number>
bool parse(std::string_view digits, Number &number) {
  if (starts_with(digits, "+"))
    digits.remove_prefix(1);
  const char *end = digits.data() + digits.size();
  const auto read = std::from_chars(digits.data(), end, number);
  return read.ec == std::errc() && read.ptr == end;
}

MeshListing read_any_format(const std::string &text) {
  Scanner in(text);
  if (in.at_end())
    fail("it is empty.");
  const char first = in.peek()[0];
  if (first == '$')
    return read_gmsh(in);
  if (starts_with(lower(trim(text.substr(0, 100))), "# vtk"))
    return read_vtk(in);
  if (first == '*')
    return read_abaqus(in);
  if (text.find('\0') != std::string::npos)
    fail("it is a binary or compressed file. Save the mesh as ASCII text.");
  if (first == '#' || (first >= '0' && first <= '9'))
    return read_ucd(in);
  fail("it starts with ", quote(in.peek()), ", which fits none of the formats: Gmsh 2 and 4 ",
       "(.msh, not .geo), UCD, legacy VTK (.vtk, not .vtu) and Abaqus.");
}

} // namespace

unsigned n_corners(const Shape shape) {
  return std::array{1U, 2U, 3U, 4U, 4U, 6U, 5U, 8U}.at(std::size_t(shape));
}

bool Scanner::at_end() {
  return peek().empty();
}

std::string_view Scanner::peek() {
  const std::size_t start = std::min(text.find_first_not_of(blanks, next), text.size());
  return text.substr(start, text.find_first_of(blanks, start) - start);
}

std::string_view Scanner::word() {
  const std::string_view found = peek();
  if (found.empty())
    reject("the file ends too early. It is truncated, or a count in it is wrong.");
  last = found.data() - text.data();
  next = last + found.size();
  return found;
}

void Scanner::expect(const std::string_view wanted) {
  if (const std::string_view found = word();
      lower(std::string(found)) != lower(std::string(wanted)))
    reject("expected ", wanted, ", but found ", quote(found), ". The file is corrupt.");
}

std::string_view Scanner::line() {
  last = next;
  const std::size_t end = std::min(text.find('\n', next), text.size());
  next = std::min(end + 1, text.size());
  return text.substr(last, end - last);
}

void Scanner::end_line() {
  if (const std::string rest = trim(line()); !rest.empty())
    reject("the line should end before ", quote(rest), ". The file is corrupt.");
}

long Scanner::integer(const std::string_view digits) const {
  long number = 0;
  if (!parse(digits, number) || number < -1'000'000'000'000 || number > 1'000'000'000'000)
    reject("expected a whole number, but found ", quote(digits),
           ". The file is corrupt, or a count in it is wrong.");
  return number;
}

long Scanner::count() {
  const long number = integer();
  if (number < 0)
    reject("the count ", number, " is negative. The file is corrupt.");
  return number;
}

double Scanner::real(const std::string_view digits) const {
  double number = 0;
  if (!parse(digits, number) || !std::isfinite(number))
    reject("expected a finite number, but found ", quote(digits), ". ",
           digits.find(',') == std::string_view::npos ? "The file is corrupt." : decimal_hint);
  return number;
}

void Scanner::add_node(MeshListing &mesh, const long number, const Vec3 &x) const {
  if (!mesh.nodes.emplace(number, x).second)
    reject("the node ", number, " is defined twice.");
}

Element Scanner::element(const long number, const Shape shape, const long id) {
  Element result{number, shape, id};
  for (unsigned i = 0; i < n_corners(shape); ++i)
    result.nodes.at(i) = integer();
  return result;
}

void Scanner::reject_high_order() const {
  reject("the mesh has second-order or higher elements, or ones of an unknown type. Save a ",
         "first-order mesh (in Gmsh: Mesh.ElementOrder = 1), and curve its boundary with ",
         "Mesh/Spherical, Mesh/Cylindrical or Mesh/Map.");
}

std::size_t Scanner::line_number() const {
  return 1 + std::count(text.begin(), text.begin() + last, '\n');
}

MeshListing read_ucd(Scanner &in) {
  static const std::map<std::string, Shape> shapes = {
      {"pt", Shape::point},           {"line", Shape::line},       {"tri", Shape::triangle},
      {"quad", Shape::quadrilateral}, {"tet", Shape::tetrahedron}, {"prism", Shape::wedge},
      {"pyr", Shape::pyramid},        {"hex", Shape::hexahedron}};
  while (starts_with(in.peek(), "#"))
    in.line();
  const long n_nodes = in.count(), n_elements = in.count();
  const long n_data = in.count() + in.count() + in.count();
  in.end_line();

  MeshListing mesh;
  for (long i = 0; i < n_nodes; ++i) {
    const long number = in.integer();
    in.add_node(mesh, number, in.point());
    in.end_line();
  }
  for (long i = 0; i < n_elements; ++i) {
    const long number = in.integer(), id = in.integer();
    const auto shape = shapes.find(lower(std::string(in.word())));
    if (shape == shapes.end())
      in.reject_high_order();
    mesh.elements.push_back(in.element(number, shape->second, id));
    in.end_line();
  }
  if (n_data == 0 && !in.at_end() && !starts_with(in.peek(), "#")) {
    in.word();
    in.reject("the file goes on after the ", n_elements, " elements that its header counts.");
  }
  return mesh;
}

CleanMesh read_mesh_file(const Path &path, const unsigned dim, const SizeCheck &check_size) {
  // A listing and its checks take up to twenty times the room of their text.
  const std::string text =
      read_text(path, "mesh file", std::min(max_file_bytes, internal::available_memory() / 20));
  try {
    return clean(read_any_format(text), dim, check_size);
  } catch (const TooLarge &) {
    throw;
  } catch (const Error &error) {
    fail("Cannot use the mesh file '", path.string(), "': ", error.what());
  }
}

} // namespace steklov::internal
