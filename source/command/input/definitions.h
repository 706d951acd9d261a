#pragma once

#include "command/input/value.h"

namespace steklov::command {

/// A column of Data/Materials.
struct Property {
  std::string name;
  std::vector<std::pair<std::string, Complex>> values; ///< By a material's name or id.
  std::string fault; ///< Why the column cannot be used, if it cannot.
};

/// The names that formulas may use beside the constants and the grids.
struct Definitions {
  std::vector<std::pair<std::string, std::string>> formulas; ///< Names and texts, in their order.
  std::string where;                                         ///< As in Value.
  std::vector<Property> properties;
};

/// Reads the key Definitions.
Definitions read_definitions(const Value &key, std::vector<Property> properties);

/// Reads the `file` that the key Data/Materials names.
std::vector<Property> read_materials(const Value &key, const Path &file);

} // namespace steklov::command
