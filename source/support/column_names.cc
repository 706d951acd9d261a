#include "support/column_names.h"

#include <algorithm>
#include <iterator>
#include <set>

namespace steklov::internal {

std::vector<std::string> words_of(const std::string &name) {
  std::string spaced = lower(name);
  std::replace_if(
      spaced.begin(), spaced.end(), [](const unsigned char c) { return std::isalnum(c) == 0; },
      ' ');
  std::istringstream in(spaced);
  return {std::istream_iterator<std::string>(in), {}};
}

std::optional<unsigned> axis_named(const std::string &name) {
  static const std::map<std::string, unsigned> axes{
      {"x", 0},     {"east", 0},   {"easting", 0},   {"lon", 0},  {"long", 0},     {"longitude", 0},
      {"y", 1},     {"north", 1},  {"northing", 1},  {"lat", 1},  {"latitude", 1}, {"z", 2},
      {"depth", 3}, {"height", 3}, {"elevation", 3}, {"elev", 3}, {"altitude", 3}};
  static const std::set<std::string> affixes{
      "c",        "cdp", "coord", "coordinate", "d",        "dir",     "g",  "group",
      "k",        "loc", "p",     "pos",        "position", "probe",   "r",  "rec",
      "receiver", "s",   "shot",  "source",     "src",      "station", "utm"};
  const std::vector<std::string> words = words_of(name);
  for (const std::string &word : words)
    if (const auto found = axes.find(word); found != axes.end())
      return found->second;
  for (const std::string &word : words)
    for (const auto &[letter, rest] : {std::pair(word.front(), word.substr(1)),
                                       std::pair(word.back(), word.substr(0, word.size() - 1))})
      if (letter >= 'x' && letter <= 'z' && affixes.count(rest) != 0)
        return letter - 'x';
  return {};
}

} // namespace steklov::internal
