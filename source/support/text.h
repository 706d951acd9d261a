#pragma once

#include "support/numbers.h"

#include <filesystem>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

namespace steklov::internal {

using Path = std::filesystem::path;

/// What to say when a comma may be a decimal one.
inline constexpr const char *decimal_hint = "Write decimals with a point, as in 1.5.";

/// `kind` names the file in messages.
std::string read_bytes(const Path &path, const std::string &kind, double max_bytes);

/// A file's text with '\n' line ends and no byte-order mark; UTF-16 and UTF-32 become UTF-8, and
/// typographic spaces and minus signs plain ones.
std::string as_text(std::string bytes);

std::string trim(std::string_view text);
std::string lower(std::string text);
bool starts_with(std::string_view text, std::string_view start);

/// The trimmed pieces between the separators that are outside parentheses. A separator at the very
/// end adds no piece.
std::vector<std::string> split(std::string_view text, char separator);

/// `text` without the bytes that are not UTF-8.
std::string valid_utf8(const std::string &text);

/// Users' text for a message: in quotes, cut short, and without control characters.
std::string quote(std::string_view text);

/// The index of the name that the fewest edits turn `word` into, whatever the case.
std::size_t nearest(const std::string &word, const std::vector<std::string> &names);

/// "a, b, c".
template <typename Items>
std::string join(const Items &items, const char *separator = ", ") {
  std::ostringstream out;
  const char *before = "";
  for (const auto &item : items) {
    out << before << item;
    before = separator;
  }
  return out.str();
}

} // namespace steklov::internal
