#include "command/input/group_tests.h"

#include <algorithm>
#include <cctype>
#include <iomanip>

namespace steklov::command {
namespace {

/// The formula that tests whether the variable is in the group `other`, if that names a group.
std::optional<std::string> expand(const Value &formula, const std::string &variable,
                                  const MeshFile &groups, const std::string &other) {
  const bool is_quoted = other.size() > 1 && other.front() == '"' && other.back() == '"';
  const bool is_word =
      !other.empty() && std::all_of(other.begin(), other.end(), [](const unsigned char c) {
        return is_name_character(c) || c > 127;
      });
  if ((!is_word && !is_quoted) || other == "material" || other == "id")
    return {};
  std::string name = is_quoted ? other.substr(1, other.size() - 2) : other;
  const auto constant = formula.constants->find(other);
  if (constant != formula.constants->end())
    name = concat(std::setprecision(17), constant->second);
  const bool of_faces = variable == "id";
  if (!find_group(of_faces ? groups.boundaries : groups.materials, name) && !is_quoted &&
      (constant != formula.constants->end() ||
       std::isdigit(static_cast<unsigned char>(other[0])) != 0 || other.size() == 1))
    return {};
  const auto ids = [&] { return of_faces ? groups.boundary_ids(name) : groups.material_ids(name); };
  std::vector<std::string> tests;
  for (const unsigned id : formula.blame(ids))
    tests.push_back(concat("(_", variable, "==", id, ')'));
  return '(' + join(tests, "+") + ')';
}

} // namespace

// The formula is cut at the marks ( ) ? : & | and the comma. Whatever lies between two of them
// binds more tightly than they do, so each piece can be rewritten alone.
std::string expand_group_tests(const Value &formula, const std::string &variable,
                               const MeshFile &groups, std::vector<std::string> &unknown) {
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
