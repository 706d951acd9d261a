#pragma once

#include <map>
#include <string>
#include <vector>

namespace steklov::benchmark {

/// What one measurement found, by name.
using Figures = std::map<std::string, double>;

/// The command line's `--name value` pairs. A value may be a list, as in `--p 8,12`.
class Options {
public:
  using Values = std::map<std::string, std::string>;

  Options(const std::initializer_list<Values::value_type> given = {}) : values(given) {}

  /// Checks each name and value.
  static Options parse(const std::vector<std::string> &words);
  static std::string help();

  /// These, with all that `others` sets taken from there.
  Options with(const Options &others) const;

  /// One set of options for each combination of the lists' items.
  std::vector<Options> combinations() const;

  /// The value, or the option's default.
  std::string text(const std::string &name) const;
  double number(const std::string &name) const { return std::stod(text(name)); }
  unsigned count(const std::string &name) const { return static_cast<unsigned>(number(name)); }
  bool is(const std::string &name, const std::string &value) const { return text(name) == value; }

  Values values;
};

inline bool is_round(const Options &options) {
  return options.is("case", "ball") || options.is("case", "sphere");
}

} // namespace steklov::benchmark
