#pragma once

#include "command/input/value.h"

namespace steklov::command {

/// A key of the parameter file.
struct Key {
  std::string section; ///< Empty at the top level.
  std::string name;
  std::string preset; ///< The default.
  std::string help;

  std::string path() const { return section.empty() ? name : section + '/' + name; }
};

/// All keys, section by section.
const std::vector<Key> &keys();

/// A parameter file with every key, its default and its explanation.
std::string commented_parameter_file();

/// The keys' values, as text. The syntax is that of deal.II's ParameterHandler, which is not used
/// because it forgets the line that a value came from.
class Parameters {
public:
  /// Reads the file, then applies the `Section/Key=value` settings in their order.
  Parameters(const Path &file, const std::vector<std::string> &settings);

  /// By its path, such as "Mesh/File".
  const Value &operator[](const std::string &key) const { return values.at(key); }

  /// Whether any imaginary part is set.
  bool any_imaginary() const;

  /// The file that a key names, relative to the parameter file that set it.
  Path file_named_by(const std::string &key) const {
    return file_named_by(key, values.at(key).text);
  }
  Path file_named_by(const std::string &key, const Path &name) const;

  /// Reads Data/Grids, which formulas may then call.
  void read_grids(unsigned dim);

  /// A copy with another value for one constant. Constants that depend on it are computed anew.
  Parameters with(const std::string &constant, double value) const;

  /// Whether a key whose path begins with one of `starts` uses a constant that differs in `other`.
  bool differs_from(const Parameters &other, const std::vector<std::string> &starts) const;

  std::vector<std::string> grid_files; ///< The file names in Data/Grids, after read_grids().

private:
  void read(const Path &file, std::string &section, unsigned &n_files);
  std::string set(const std::string &path, const std::string &text, const std::string &origin);
  void define_constants(const Constants &overrides = {});

  Path main_directory;
  std::map<std::string, Value> values;
  std::map<std::string, Path> directories; ///< Of the file that set a key, if a file did.
};

} // namespace steklov::command
