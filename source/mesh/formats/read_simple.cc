// Two formats that are plain lists. Gmsh 4.8 misreads Medit's 2D files, and GridIn checks nothing.

#include "mesh/formats/formats.h"

namespace steklov::internal {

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
    const long number = in.integer(), id = in.id(in.integer());
    const std::string name = in.keyword();
    if (shapes.count(name) == 0)
      in.reject("the element type ", quote(name), " is unknown.");
    mesh.elements.push_back(in.element(number, {shapes.at(name)}, {id}));
    in.end_line();
  }
  if (n_data == 0 && !in.at_end() && !starts_with(in.peek(), "#")) {
    in.word();
    in.reject("the file goes on after the ", n_elements, " elements that its header counts.");
  }
  return mesh;
}

MeshListing read_medit(Scanner &in) {
  static const std::map<std::string, ElementType> types = {
      {"edges", {Shape::line}},
      {"triangles", {Shape::triangle}},
      {"quadrilaterals", {Shape::quadrilateral}},
      {"tetrahedra", {Shape::tetrahedron}},
      {"prisms", {Shape::wedge}},
      {"pentahedra", {Shape::wedge}},
      {"pyramids", {Shape::pyramid}},
      {"hexahedra", {Shape::hexahedron}},
      {"hexaedra", {Shape::hexahedron}},
      {"edgesp2", {Shape::line, 2}},
      {"trianglesp2", {Shape::triangle, 2}},
      {"quadrilateralsq2", {Shape::quadrilateral, 2}},
      {"tetrahedrap2", {Shape::tetrahedron, 2, true, Numbering::vtk}}};
  MeshListing mesh;
  long dim = 3;
  for (std::string word; word != "end";) {
    if (in.at_end()) {
      mesh.warnings.emplace_back("The mesh file lacks its last word, End. Is it truncated?");
      break;
    }
    word = in.keyword();
    if (word[0] == '#')
      in.line();
    else if (word == "dimension" && (dim = in.integer()) != 2 && dim != 3)
      in.reject("the dimension must be 2 or 3.");
    else if (word == "vertices")
      for (long i = 1, n = in.count(); i <= n; ++i) {
        in.add_node(mesh, i, {in.real(), in.real(), dim == 3 ? in.real() : 0});
        in.integer();
      }
    else if (types.count(word) != 0) {
      for (long n = in.count(); n > 0; --n) {
        mesh.elements.push_back(in.element(long(mesh.elements.size()) + 1, types.at(word), {}));
        mesh.elements.back().groups = {in.id(std::abs(in.integer()))};
      }
      if (!in.at_end() && std::isdigit(static_cast<unsigned char>(in.peek()[0])) != 0)
        in.reject("there are more ", word, " than their count says.");
    } else if (word.size() > 2 && types.count(word.substr(0, word.size() - 2)) != 0)
      in.reject("Medit's ", quote(word), " are not supported. Save the mesh in Gmsh's format.");
  }
  return mesh;
}

} // namespace steklov::internal
