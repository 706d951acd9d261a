#pragma once

#include <string>
#include <vector>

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

} // namespace steklov::command
