#pragma once

#include "support/text.h"

#include <steklov/mesh_group.h>

#include <cctype>
#include <limits>
#include <memory>

namespace steklov::command {

using namespace internal;

/// The largest id or count that a key may give.
inline constexpr long max_whole = std::numeric_limits<int>::max();

struct Grid;
struct Definitions;
using Grids = std::vector<Grid>;
using Constants = std::map<std::string, double>;
using Groups = std::vector<MeshGroup>;

/// Whether a character can be part of the name of a constant, a variable or a function.
inline bool is_name_character(const unsigned char c) {
  return std::isalnum(c) != 0 || c == '_';
}

/// The text of a key, or a piece of it. It knows where it was written, and says so in its errors.
/// Wherever a number is expected, a formula of the constants will do.
struct Value {
  std::string text;
  std::string where;  ///< As in "case.prm, line 3: Mesh/File".
  bool given = false; ///< Whether the user set it. Otherwise it is the key's default.
  std::shared_ptr<const Constants> constants;
  std::shared_ptr<const Grids> grids = {};
  std::shared_ptr<const Definitions> definitions = {};

  bool empty() const { return text.empty(); }

  template <typename... Parts>
  [[noreturn]] void reject(const Parts &...parts) const {
    fail(where, ": ", parts...);
  }

  /// Runs `work`, and reports its errors as this value's.
  template <typename Work>
  auto blame(const Work &work) const {
    return with_context(where + ": ", work);
  }

  /// A value with other text, which counts as written in the same place.
  Value with(std::string other) const {
    return {std::move(other), where, given, constants, grids, definitions};
  }

  /// Where the text has `name` as a whole word.
  std::size_t find_word(const std::string &name, std::size_t from = 0) const;

  /// The text, with the constants, grids and definitions that it uses. Values with one signature
  /// mean the same.
  std::string signature() const;

  std::vector<Value> list(char separator) const;

  /// Throws unless there are exactly `n` pieces. The error says that `form` was expected.
  std::vector<Value> list(char separator, std::size_t n, const std::string &form) const;

  double number() const;
  Complex complex_number() const;
  double positive() const;
  double not_negative() const;
  long whole(long least, long most) const;
  unsigned id() const;
  bool flag() const;

  /// The name of a group of the mesh, or else its number as text. Constants come before names.
  std::string group_name(const Groups &groups) const;

  /// The numbers of a list with commas.
  std::vector<double> numbers() const;

  /// The entries of a list with semicolons, or else with commas, and their numbers.
  std::vector<Value> entries() const;
  std::vector<double> number_list() const;
  Vec3 point(unsigned dim) const;

  /// The index of the option that the text names, whatever its case.
  std::size_t choice(const std::vector<std::string> &options) const;
};

} // namespace steklov::command
