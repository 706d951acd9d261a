#pragma once

#include "base/text.h"

#include <functional>
#include <unordered_map>

namespace steklov::internal {

/// The largest boundary or material id.
inline constexpr long max_id = 2147483647;

enum class Shape { point, line, triangle, quadrilateral, tetrahedron, wedge, pyramid, hexahedron };

unsigned n_corners(Shape shape);

struct Element {
  long number = 0; ///< As in the file.
  Shape shape = Shape::point;
  long id = 0;                 ///< The material or boundary id.
  std::array<long, 8> nodes{}; ///< Round a face, then round the opposite one, as in all formats.
};

/// A mesh as its file lists it.
struct MeshListing {
  std::unordered_map<long, Vec3> nodes;
  std::vector<Element> elements;
  std::vector<std::string> warnings;
};

/// Reads a mesh file word by word. Nothing is allocated on a count's say-so: a count that is too
/// large just runs into the end of the file.
class Scanner {
public:
  explicit Scanner(const std::string_view all) : text(all) {}

  bool at_end();
  std::string_view peek();
  std::string_view word();
  void expect(std::string_view wanted);

  /// What is left of the current line, whose end is passed.
  std::string_view line();

  /// Throws if the current line has another word.
  void end_line();

  long integer() { return integer(word()); }
  long integer(std::string_view digits) const;
  long count();
  double real() { return real(word()); }
  double real(std::string_view digits) const;
  Vec3 point() { return {real(), real(), real()}; }

  void add_node(MeshListing &mesh, long number, const Vec3 &x) const;

  /// Reads the nodes of an element.
  Element element(long number, Shape shape, long id);

  template <typename... Parts>
  [[noreturn]] void reject(const Parts &...parts) const {
    fail("line ", line_number(), ": ", parts...);
  }
  [[noreturn]] void reject_high_order() const;

private:
  std::size_t line_number() const;

  std::string_view text;
  std::size_t next = 0, last = 0; ///< The reading position, and the start of what was last read.
};

MeshListing read_gmsh(Scanner &in);
MeshListing read_ucd(Scanner &in);
MeshListing read_vtk(Scanner &in);
MeshListing read_abaqus(Scanner &in);

/// The corners of each face of a quadrilateral (dim = 2) or hexahedron, in Abaqus's order. They all
/// run the same way round, seen from outside.
const std::vector<std::vector<unsigned>> &face_corners(unsigned dim);

/// A mesh that GridIn can safely read. In a Release build it trusts a file's counts and indices,
/// and it rejects or misreads what mesh generators commonly write, so it gets a clean copy.
struct CleanMesh {
  std::string ucd;
  std::vector<std::string> warnings;
};

/// Is told the number of cells before they are made, and may throw.
using SizeCheck = std::function<void(double n_cells)>;

/// Checks that the listing is a conforming mesh of `dim`-dimensional cells, turns them all the
/// right way round, and drops the elements that are neither cells nor boundary faces.
CleanMesh clean(MeshListing mesh, unsigned dim, const SizeCheck &check_size);

/// Reads any of the formats, which it tells apart by their content.
CleanMesh read_mesh_file(const Path &path, unsigned dim, const SizeCheck &check_size);

} // namespace steklov::internal
