#pragma once

#include "support/numbers.h"

#include <charconv>
#include <filesystem>
#include <optional>
#include <string_view>
#include <utility>
#include <vector>

namespace steklov::internal {

using Path = std::filesystem::path;

/// What to say when a comma may be a decimal one.
inline constexpr const char *decimal_hint = "Write decimals with a point, as in 1.5.";

/// Runs `work`, and puts `context` before the message of an Error that it throws. TooLarge passes
/// unchanged, because no input is at fault for it.
template <typename Work>
auto with_context(const std::string &context, const Work &work) {
  try {
    return work();
  } catch (const TooLarge &) {
    throw;
  } catch (const Error &error) {
    fail(context, error.what());
  }
}

/// The whole content of a file. `kind`, such as "mesh file", names the file in error messages.
std::string read_bytes(const Path &path, const std::string &kind, double max_bytes);

/// A file's text with '\n' line ends and no byte-order mark; UTF-16 and UTF-32 become UTF-8, and
/// typographic spaces and minus signs plain ones.
std::string as_text(std::string bytes);

std::string trim(std::string_view text);
std::string lower(std::string text);
bool starts_with(std::string_view text, std::string_view start);

/// Whether the text is not empty, and consists of decimal digits.
bool is_digits(std::string_view text);

/// The number that the whole of `text` spells, whatever the locale, if it spells one.
template <typename Number>
std::optional<Number> parse_number(const std::string_view text) {
  Number number = 0;
  const char *end = text.data() + text.size();
  const auto read = std::from_chars(text.data() + (starts_with(text, "+") ? 1 : 0), end, number);
  return read.ec == std::errc() && read.ptr == end ? std::optional(number) : std::nullopt;
}

/// The trimmed pieces between the separators that are outside parentheses. A separator at the very
/// end adds no piece.
std::vector<std::string> split(std::string_view text, char separator);

/// `text` without the bytes that are not UTF-8.
std::string valid_utf8(const std::string &text);

/// Prepares a user's text for a message: quotes it, cuts it short, and hides control characters.
std::string quote(std::string_view text);

/// The first twenty names, quoted, and the number of the others.
std::string some_of(const std::vector<std::string> &names);

/// The index of the name that the fewest edits turn `word` into, whatever the case.
std::size_t nearest(const std::string &word, const std::vector<std::string> &names);

/// The items in one line, as in "a, b, c".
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
