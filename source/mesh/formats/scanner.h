#pragma once

#include "mesh/listing/listing.h"
#include "support/text.h"

namespace steklov::internal {

/// Reads a mesh file word by word. Nothing is allocated on a count's say-so: a count that is too
/// large just runs into the end of the file.
class Scanner {
public:
  explicit Scanner(const std::string_view all) : text(all) {}

  bool at_end();
  std::string_view peek();
  std::string_view word();
  std::string keyword() { return lower(std::string(word())); }
  void expect(std::string_view wanted);
  void skip(long n_words);

  /// What is left of the current line, whose end is passed.
  std::string_view line();

  /// Throws if the current line has another word.
  void end_line();

  /// The next `count` items of `size` bytes.
  std::string_view bytes(long count, std::size_t size);

  long integer() { return integer(word()); }
  long integer(std::string_view digits) const;
  long count();
  double real() { return real(word()); }
  double real(std::string_view digits) const;
  Vec3 point() { return {real(), real(), real()}; }

  /// Throws unless it can be a material or boundary id.
  long id(long number) const;

  void add_node(MeshListing &mesh, long number, const Vec3 &x) const;

  /// Reads the nodes of an element.
  Element element(long number, const ElementType &type, std::vector<long> groups);

  template <typename... Parts>
  [[noreturn]] void reject(const Parts &...parts) const {
    fail("line ", line_number(), ": ", parts...);
  }

private:
  std::size_t line_number() const;

  std::string_view text;
  std::size_t next = 0, last = 0; ///< The reading position, and the start of what was last read.
};

/// The number of an element's nodes. Throws for a pyramid.
std::size_t n_nodes(const ElementType &type);

/// With `has_guides`, an element's second tag is its guide plus one.
MeshListing read_gmsh(Scanner &in, bool has_guides = false);
MeshListing read_ucd(Scanner &in);
MeshListing read_medit(Scanner &in);
MeshListing read_vtk(Scanner &in);
MeshListing read_vtu(std::string_view text);
MeshListing read_abaqus(Scanner &in);

} // namespace steklov::internal
