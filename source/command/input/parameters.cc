#include "command/input/parameters.h"

#include "command/input/definitions.h"
#include "command/input/formula.h"
#include "command/input/grids.h"

#include <boost/algorithm/string/trim_all.hpp>

#include <algorithm>

namespace steklov::command {
namespace {

constexpr double max_file_bytes = 1e6;
constexpr unsigned max_files = 100;

/// A key's path in lower case and with single spaces, which is the form in which paths compare.
std::string canonical(const std::string &path) {
  std::vector<std::string> parts = split(lower(path), '/');
  for (std::string &part : parts)
    boost::trim_fill(part, " ", std::locale::classic());
  return join(parts, "/");
}

/// Cuts the line at the first # that no backslash escapes.
std::string without_comment(const std::string &line) {
  std::string text;
  for (std::size_t i = 0; i < line.size() && line[i] != '#'; ++i)
    text += line.compare(i, 2, "\\#") == 0 ? line[++i] : line[i];
  return trim(text);
}

std::string find_section(const std::string &name, const std::string &origin) {
  std::vector<std::string> sections;
  for (const Key &key : keys())
    if (!key.section.empty())
      sections.push_back(key.section);
  const std::string &best = sections[nearest(canonical(name), sections)];
  if (lower(best) != canonical(name))
    fail(origin, ": unknown subsection ", quote(name), ". Did you mean '", best, "'?");
  return best;
}

std::string find_key(const std::string &path, const std::string &origin) {
  const std::string wanted = canonical(path);
  std::vector<std::string> paths, namesakes;
  for (const Key &key : keys()) {
    if (lower(key.path()) == wanted)
      return key.path();
    paths.push_back(key.path());
    if (lower(key.name) == wanted.substr(wanted.rfind('/') + 1))
      namesakes.push_back(key.path());
  }
  // A key in the wrong section is likelier than a slip that spells another key's name.
  const auto &candidates = namesakes.empty() ? paths : namesakes;
  fail(origin, ": unknown key ", quote(path), ". Did you mean '",
       candidates[nearest(wanted, candidates)], "'?");
}

std::string unquoted(const std::string &text) {
  const bool in_quotes =
      text.size() > 1 && text.front() == text.back() && (text[0] == '"' || text[0] == '\'');
  return in_quotes ? text.substr(1, text.size() - 2) : text;
}

} // namespace

Parameters::Parameters(const Path &file, const std::vector<std::string> &settings)
    : main_directory(file.parent_path()),
      input_files(std::make_shared<std::map<Path, std::string>>()) {
  for (const Key &key : keys())
    values[key.path()] = {key.preset, key.path(), false, nullptr};

  std::string section;
  unsigned n_files = 0;
  read(file, section, n_files);

  for (const std::string &setting : settings) {
    const std::size_t equals = setting.find('=');
    if (equals == std::string::npos)
      fail("--set takes \"Section/Key=value\", but got ", quote(setting), '.');
    directories.erase(set(trim(setting.substr(0, equals)), setting.substr(equals + 1), "--set"));
  }
  define_constants();
  const Value &materials = values["Data/Materials"];
  const auto definitions = std::make_shared<const Definitions>(read_definitions(
      values["Definitions"], materials.empty()
                                 ? std::vector<Property>()
                                 : read_materials(materials, input_file("Data/Materials"))));
  for (auto &entry : values)
    entry.second.definitions = definitions;
}

void Parameters::read(const Path &file, std::string &section, unsigned &n_files) {
  if (++n_files > max_files)
    fail("More than ", max_files, " files are included. Does '", file.string(),
         "' include itself?");
  input_files->emplace(file, "the parameters");
  const std::string text = as_text(read_bytes(file, "parameter file", max_file_bytes));
  if (text.find('\0') != std::string::npos)
    fail("'", file.string(), "' is not a parameter file: it is not plain text.");

  const std::string outer_section = section;
  std::istringstream lines(text);
  unsigned number = 0;
  for (std::string line; std::getline(lines, line);) {
    const std::string origin = concat(file.string(), ", line ", ++number);
    line = trim(line);
    for (std::string next; !line.empty() && line.back() == '\\' && std::getline(lines, next);) {
      // ParameterHandler would let the comment swallow the next line without a word.
      if (without_comment(line) == without_comment(line + '.') && !without_comment(next).empty())
        fail(origin, ": the comment ends in a backslash, which would hide the next line.");
      line.pop_back();
      line += trim(next);
      ++number;
    }
    line = without_comment(line);
    if (line.empty())
      continue;

    const std::size_t gap = std::min(line.find_first_of(" \t"), line.size());
    const std::string word = lower(line.substr(0, gap)), rest = trim(line.substr(gap));
    const std::size_t equals = rest.find('=');
    if (word == "set" && equals != std::string::npos) {
      const std::string path =
          (section.empty() ? "" : section + '/') + trim(rest.substr(0, equals));
      directories[set(path, rest.substr(equals + 1), origin)] = file.parent_path();
    } else if (word == "subsection") {
      if (!section.empty())
        fail(origin, ": the subsection ", section, " above has no 'end'.");
      section = find_section(rest, origin);
    } else if (word == "end" && rest.empty()) {
      if (section.empty())
        fail(origin, ": this 'end' closes no subsection.");
      section.clear();
    } else if (word == "include")
      read(file.parent_path() / unquoted(rest), section, n_files);
    else
      fail(origin, ": expected 'set Key = value', 'subsection Name' or 'end', but found ",
           quote(line), '.');
  }
  if (section != outer_section)
    fail(file.string(), ", line ", number, ": the file ends, but 'subsection' and 'end' do not ",
         "pair up. Is it cut short?");
}

std::string Parameters::set(const std::string &path, const std::string &text,
                            const std::string &origin) {
  std::string key = find_key(path, origin);
  values[key] = {unquoted(trim(text)), origin + ": " + key, true, nullptr};
  return key;
}

void Parameters::define_constants(const Constants &overrides) {
  const auto constants = std::make_shared<Constants>(Constants{{"pi", M_PI}});
  for (auto &entry : values)
    entry.second.constants = constants;
  values["Constants"].definitions = nullptr;

  for (const Value &definition : values["Constants"].list(',')) {
    const std::size_t equals = definition.text.find('=');
    if (equals == std::string::npos)
      definition.reject("expected name=value, but found ", quote(definition.text), ". ",
                        decimal_hint);
    const std::string name = trim(definition.text.substr(0, equals));
    check_constant_name(definition.with(name));
    if (name != "pi" && constants->count(name) != 0)
      definition.reject(quote(name), " is defined twice.");
    const double number = definition.with(trim(definition.text.substr(equals + 1))).number();
    (*constants)[name] = overrides.count(name) != 0 ? overrides.at(name) : number;
  }
}

bool Parameters::any_imaginary() const {
  return std::any_of(values.begin(), values.end(), [](const auto &entry) {
    return entry.first.find(" imaginary") != std::string::npos && !entry.second.empty();
  });
}

Path Parameters::input_file(const std::string &key, const Path &name) const {
  const auto directory = directories.find(key);
  Path path = (directory == directories.end() ? main_directory : directory->second) / name;
  // On the command line, people also complete names from the working directory.
  if (std::error_code unknown;
      directory == directories.end() && !exists(path, unknown) && exists(name, unknown))
    path = name;
  input_files->emplace(path, key);
  return path;
}

void Parameters::read_grids(const unsigned dim) {
  const auto grids = std::make_shared<Grids>();
  for (const Value &entry : values["Data/Grids"].list(';')) {
    const bool has_shape = entry.list(':').size() > 4;
    const std::vector<Value> parts =
        entry.list(':', has_shape ? 5 : 4,
                   "'name : file : first corner : last corner', and perhaps ': shape'");
    const std::string &name = parts[0].text;
    check_constant_name(parts[0]);
    if (entry.constants->count(name) != 0 ||
        std::any_of(grids->begin(), grids->end(), [&](auto &grid) { return grid.name == name; }))
      entry.reject(quote(name), " is defined twice.");
    Value plain = entry;
    plain.grids = nullptr;
    const std::string signature = plain.signature();
    const std::size_t k = grids->size();
    grids->push_back(
        entry.grids && entry.grids->at(k).signature == signature
            ? entry.grids->at(k)
            : load_grid(parts, input_file("Data/Grids", unquoted(parts[1].text)), dim));
    grids->back().signature = signature;
  }
  for (auto &entry : values)
    entry.second.grids = grids;
}

Parameters Parameters::with(const std::string &constant, const double value) const {
  Parameters result = *this;
  result.define_constants({{constant, value}});
  return result;
}

const Value &Parameters::operator[](const std::string &key) const {
  const Value &value = values.at(key);
  if (looked_up)
    *looked_up += value.signature();
  return value;
}

std::string Parameters::signature_of(const std::function<void()> &work) const {
  looked_up.emplace();
  work();
  return *std::exchange(looked_up, {});
}

bool Parameters::is_swept(const std::string &key) const {
  std::vector<std::string> names{values.at("Sweep/Constant").text};
  const auto uses_any = [&](const Value &value) {
    return std::any_of(names.begin(), names.end(), [&](const std::string &name) {
      return !name.empty() && value.find_word(name) != std::string::npos;
    });
  };
  // A grid's corners may use definitions, and a definition may read a grid.
  for (const auto &[list, separator, mark] :
       {std::tuple("Constants", ',', '='), std::tuple("Definitions", ';', '='),
        std::tuple("Data/Grids", ';', ':'), std::tuple("Definitions", ';', '=')})
    for (const Value &definition : values.at(list).list(separator))
      if (uses_any(definition))
        names.push_back(trim(definition.text.substr(0, definition.text.find(mark))));
  return std::any_of(values.begin(), values.end(), [&](const auto &entry) {
    const std::string &own = entry.first;
    return (key.empty() ? own != "Constants" && own != "Definitions" && !starts_with(own, "Sweep/")
                        : own == key) &&
           uses_any(entry.second);
  });
}

} // namespace steklov::command
