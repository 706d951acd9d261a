#pragma once

#include "command/input/value.h"

namespace steklov::command {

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
  Path file_named_by(const std::string &key) const;

private:
  void read(const Path &file, std::string &section, unsigned &n_files);
  std::string set(const std::string &path, const std::string &text, const std::string &origin);
  void define_constants();

  Path main_directory;
  std::map<std::string, Value> values;
  std::map<std::string, Path> directories; ///< Of the file that set a key, if a file did.
};

} // namespace steklov::command
