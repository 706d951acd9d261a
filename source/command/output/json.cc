#include "command/output/json.h"

#include <iomanip>

namespace steklov::command {

std::string json_number(const double x) {
  if (!std::isfinite(x))
    return "null";
  std::array<char, 32> digits{};
  return {digits.data(), std::to_chars(digits.data(), digits.data() + digits.size(), x).ptr};
}

std::string json_string(const std::string &text) {
  std::string escaped = "\"";
  for (const char c : valid_utf8(text))
    if (static_cast<unsigned char>(c) < ' ')
      escaped += concat("\\u", std::hex, std::setfill('0'), std::setw(4), int(c));
    else
      escaped += c == '"' || c == '\\' ? std::string{'\\', c} : std::string{c};
  return escaped + '"';
}

std::string json_object(const Members &members) {
  std::vector<std::string> items;
  for (const auto &[name, value] : members)
    items.push_back(json_string(name) + ": " + value);
  return '{' + join(items) + '}';
}

} // namespace steklov::command
