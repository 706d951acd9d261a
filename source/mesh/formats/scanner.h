#pragma once

#include "mesh/listing/listing.h"
#include "support/text.h"

#include <algorithm>

namespace steklov::internal {

/// Reads a mesh file word by word, with errors that name the line. Readers never reserve memory by
/// a count in the file, so a corrupt count only makes them run into the file's end.
class Scanner {
public:
  explicit Scanner(const std::string_view all) : text(all) {}

  bool at_end() { return peek().empty(); }
  std::string_view peek();
  std::string_view word();
  std::string keyword() { return lower(std::string(word())); }
  void expect(std::string_view wanted);
  void skip(long n_words);

  /// Returns the rest of the current line, and moves on to the next line.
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

  /// Returns `number`, and throws unless it can be a material or boundary id.
  long id(long number) const;

  void add_node(MeshListing &mesh, long number, const Vec3 &x) const;

  /// Reads the nodes of an element.
  Element element(long number, const ElementType &type, std::vector<long> groups);

  template <typename... Parts>
  [[noreturn]] void reject(const Parts &...parts) const {
    fail("line ", 1 + std::count(text.begin(), text.begin() + last, '\n'), ": ", parts...);
  }

private:
  std::string_view text;
  std::size_t next = 0, last = 0; ///< The reading position, and the start of what was last read.
};

} // namespace steklov::internal
