#pragma once

#include "command/input/value.h"

namespace steklov::command {

/// The checked arguments of a GridGenerator function, by their names in its signature.
class GeneratorArguments {
public:
  /// Throws if they do not suit the generator, which deal.II checks in Debug builds only.
  GeneratorArguments(const Value &generator, const Value &arguments, unsigned dim);

  /// False for a name that only a newer deal.II can know; the arguments are then unchecked.
  bool is_known() const { return !values.empty(); }

  /// Says that there is no such generator, and names the nearest.
  [[noreturn]] void reject_name() const;

  const Value &operator[](const std::string &argument) const { return values.at(argument); }

  /// The entries of a list of counts.
  std::vector<unsigned> counts(const std::string &argument, std::size_t size, long least) const;
  unsigned count(const std::string &argument, const long least) const {
    return counts(argument, 1, least)[0];
  }

  /// Throws, with the signature, unless `holds`.
  void require(bool holds, const std::string &rule) const;

  /// The two numbers, of which the first must be the smaller.
  std::pair<double, double> rising(const std::string &low, const std::string &high) const;

  std::string name;  ///< As deal.II spells it.
  double radius = 1; ///< That of a round mesh, which tells its scale.

private:
  Value generator, source;
  std::string signature;
  std::map<std::string, Value> values;
};

} // namespace steklov::command
