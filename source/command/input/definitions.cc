#include "command/input/definitions.h"

#include "command/input/formula.h"
#include "support/table.h"

#include <algorithm>

namespace steklov::command {
namespace {

constexpr double max_materials_bytes = 1e7;

/// The column that names the materials.
std::size_t material_column(const Table &table) {
  for (const char *name : {"material", "materials", "name", "id"})
    for (std::size_t j = 0; j < table.header.size(); ++j)
      if (table.name(j) == name)
        return j;
  return 0;
}

} // namespace

Definitions read_definitions(const Value &key, std::vector<Property> properties) {
  Definitions result{{}, key.where, std::move(properties)};
  std::set<std::string> names;
  const auto claim = [&](const std::string &name) {
    if (key.constants->count(name) != 0 || !names.insert(name).second)
      key.reject(quote(name), " is defined twice, under Constants, Definitions or Data/Materials.");
  };
  for (const Property &property : result.properties)
    if (property.fault.empty())
      claim(property.name);
  for (const Value &entry : key.list(';')) {
    const std::size_t equals = entry.text.find('=');
    if (equals == std::string::npos)
      entry.reject("expected name = formula, but found ", quote(entry.text), '.');
    const std::string name = trim(entry.text.substr(0, equals));
    check_constant_name(entry.with(name));
    claim(name);
    result.formulas.emplace_back(name, trim(entry.text.substr(equals + 1)));
  }
  return result;
}

std::vector<Property> read_materials(const Value &key, const Path &file) {
  return with_context(concat(key.where, ": cannot use ", quote(key.text), ": "), [&] {
    Table table(as_text(read_bytes(file, "table", max_materials_bytes)));
    if (table.header.empty())
      fail("it needs a first row that names the properties, as in 'material,speed,density'.");
    const std::size_t of_names = material_column(table);
    const std::vector<std::string> materials = table.texts(of_names);
    for (auto name = materials.begin(); name != materials.end(); ++name)
      if (std::find(materials.begin(), name, *name) != name)
        fail("it has two rows for the material ", quote(*name), '.');

    std::vector<Property> properties;
    for (std::size_t j = 0; j < table.header.size(); ++j) {
      const std::string &heading = table.header[j]; // A unit may follow the name.
      const std::string name = trim(heading.substr(0, heading.find_first_of("([")));
      if (j == of_names || name.empty() || name == "id" || name == "material")
        continue;
      Property &property = properties.emplace_back(Property{name, {}, {}});
      try {
        const std::vector<Complex> values = table.values<Complex>({j});
        if (values.size() != materials.size())
          fail("line ", table.line_with_gaps, " has no number in it.");
        for (std::size_t i = 0; i < values.size(); ++i)
          property.values.emplace_back(materials[i], values[i]);
      } catch (const Error &error) { // It may be a column of remarks, which no formula uses.
        property.fault = error.what();
        continue;
      }
      if (std::all_of(name.begin(), name.end(), is_name_character))
        check_constant_name(key.with(name));
    }
    return properties;
  });
}

} // namespace steklov::command
