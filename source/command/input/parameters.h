#pragma once

#include "command/input/value.h"

#include <functional>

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
  const Value &operator[](const std::string &key) const;

  /// Runs `work`, and returns the signatures of all the keys that it has looked up. What it makes
  /// of them is the same for all parameters that give this text.
  std::string signature_of(const std::function<void()> &work) const;

  /// Whether a key, or with no name any key of the problem, means another thing for another value
  /// of the swept constant.
  bool is_swept(const std::string &key = {}) const;

  /// Whether any imaginary part is set.
  bool any_imaginary() const;

  /// The file that a key names, relative to the parameter file that set it. It is added to
  /// inputs().
  Path input_file(const std::string &key) const { return input_file(key, values.at(key).text); }

  /// The files that have been named as inputs so far, with the key that names each.
  const std::map<Path, std::string> &inputs() const { return *input_files; }

  /// Reads Data/Grids, which formulas may then call. Those that are unchanged are kept.
  void read_grids(unsigned dim);

  /// A copy with another value for one constant. Constants that depend on it are computed anew.
  Parameters with(const std::string &constant, double value) const;

private:
  void read(const Path &file, std::string &section, unsigned &n_files);
  std::string set(const std::string &path, const std::string &text, const std::string &origin);
  Path input_file(const std::string &key, const Path &name) const;
  void define_constants(const Constants &overrides = {});

  Path main_directory;
  std::map<std::string, Value> values;
  std::map<std::string, Path> directories; ///< Of the file that set a key, if a file did.
  std::shared_ptr<std::map<Path, std::string>> input_files; ///< Copies share it.
  mutable std::optional<std::string> looked_up;             ///< Set during signature_of().
};

} // namespace steklov::command
