#include "command/input/group_tests.h"

#include <algorithm>
#include <cctype>
#include <iomanip>

namespace steklov::command {
namespace {

/// The test of whether the variable is `other`, if that is a group.
std::optional<std::string> expand(const Value &formula, const std::string &variable,
                                  const Groups &groups, const std::string &other) {
  const bool is_quoted = other.size() > 1 && other.front() == '"' && other.back() == '"';
  const bool is_word =
      !other.empty() && std::all_of(other.begin(), other.end(), [](const unsigned char c) {
        return std::isalnum(c) != 0 || c == '_' || c > 127;
      });
  if ((!is_word && !is_quoted) || other == "material" || other == "id")
    return {};
  std::string name = is_quoted ? other.substr(1, other.size() - 2) : other;
  const auto constant = formula.constants->find(other);
  if (constant != formula.constants->end())
    name = concat(std::setprecision(17), constant->second);
  std::optional<MeshGroup> group = find_group(groups, name);
  if (!group && !is_quoted &&
      (constant != formula.constants->end() ||
       std::isdigit(static_cast<unsigned char>(other[0])) != 0 || other.size() == 1))
    return {};
  try {
    group = require_group(groups, name, variable == "id" ? "boundary" : "material");
  } catch (const Error &error) {
    formula.reject(error.what());
  }
  std::vector<std::string> tests;
  for (const unsigned id : group->ids)
    tests.push_back(concat("(_", variable, "==", id, ')'));
  return '(' + join(tests, "+") + ')';
}

} // namespace

// Whatever lies between two of these marks binds more tightly than they do.
std::string expand_group_tests(const Value &formula, const std::string &variable,
                               const Groups &groups, std::vector<std::string> &unknown) {
  const std::string &text = formula.text;
  std::string result;
  for (std::size_t start = 0, end = 0; start < text.size(); start = end + 1) {
    bool in_quotes = false;
    for (end = start;
         end < text.size() &&
         (in_quotes || std::string_view("()?:&|,").find(text[end]) == std::string::npos);
         ++end)
      in_quotes = in_quotes != (text[end] == '"');
    std::string part = text.substr(start, end - start);
    if (const std::size_t sign = std::min(part.find("=="), part.find("!="));
        sign != std::string::npos && text[end] != '(') {
      const std::string left = trim(part.substr(0, sign)), right = trim(part.substr(sign + 2));
      if (left == variable || right == variable) {
        const std::string &other = left == variable ? right : left;
        if (const auto test = expand(formula, variable, groups, other))
          part = part[sign] == '!' ? "(1-" + *test + ')' : *test;
        else if (other.find_first_not_of("0123456789") == std::string::npos)
          unknown.push_back(other);
      }
    }
    result += part + text.substr(end, 1);
  }
  return result;
}

} // namespace steklov::command
