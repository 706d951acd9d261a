#include "support/text.h"

#include <boost/algorithm/string/case_conv.hpp>
#include <boost/algorithm/string/replace.hpp>
#include <boost/algorithm/string/trim.hpp>

#include <algorithm>
#include <cerrno>
#include <cstring>
#include <fstream>
#include <numeric>

namespace steklov::internal {
namespace {

using namespace std::string_view_literals;

/// Whether a code point lies within Unicode, and is not half of a UTF-16 pair.
bool is_letter(const char32_t code) {
  return code <= 0x10FFFF && code >> 11 != 0x1B;
}

template <typename Unit>
std::string to_utf8(const std::string &bytes, const bool big_endian) {
  std::basic_string<Unit> units(bytes.size() / sizeof(Unit), 0);
  for (std::size_t i = 0; i < units.size() * sizeof(Unit); ++i) {
    const std::size_t place = big_endian ? sizeof(Unit) - 1 - i % sizeof(Unit) : i % sizeof(Unit);
    units[i / sizeof(Unit)] |= Unit(Unit(static_cast<unsigned char>(bytes[i])) << (8 * place));
  }
  // The conversion would refuse a whole file for one broken letter, even in a comment.
  std::u32string letters;
  for (std::size_t i = 0; i < units.size(); ++i) {
    const char32_t unit = units[i], next = units[i + 1];
    if (sizeof(Unit) == 2 && unit >> 10 == 0x36 && next >> 10 == 0x37) {
      letters += char32_t(0x10000 + ((unit & 0x3FF) << 10 | (next & 0x3FF)));
      ++i;
    } else if (is_letter(unit))
      letters += unit;
  }
  const auto text = Path(letters).u8string();
  return {text.begin(), text.end()};
}

/// The length of the well-formed UTF-8 letter that `text` starts with, or 0.
std::size_t letter_length(const std::string_view text) {
  const auto byte = [&](const std::size_t i) { return static_cast<unsigned char>(text[i]); };
  if (byte(0) < 0x80)
    return 1;
  const std::size_t n = byte(0) < 0xE0 ? 2 : byte(0) < 0xF0 ? 3 : 4;
  char32_t code = byte(0) & (0xFF >> n);
  for (std::size_t i = 1; i < n; code = code << 6 | (byte(i++) & 0x3F))
    if (i == text.size() || (byte(i) & 0xC0) != 0x80)
      return 0;
  constexpr char32_t least[] = {0x80, 0x800, 0x10000};
  return byte(0) >= 0xC0 && code >= least[n - 2] && is_letter(code) ? n : 0;
}

/// Every format read here starts with an ASCII character, which tells the encoding if no mark does.
std::string decode(std::string bytes) {
  if (bytes.size() < 4)
    return bytes;
  if (starts_with(bytes, "\xFF\xFE\0\0"sv) || starts_with(bytes, "\0\0\xFE\xFF"sv))
    return to_utf8<char32_t>(bytes, bytes[0] == 0);
  if (starts_with(bytes, "\xFF\xFE") || (bytes[0] != 0 && bytes[1] == 0 && bytes[2] != 0))
    return to_utf8<char16_t>(bytes, false);
  if (starts_with(bytes, "\xFE\xFF") || (bytes[0] == 0 && bytes[1] != 0))
    return to_utf8<char16_t>(bytes, true);
  return bytes;
}

std::size_t edit_distance(const std::string &a, const std::string &b) {
  std::vector<std::size_t> row(b.size() + 1);
  std::iota(row.begin(), row.end(), 0);
  for (const char letter : a) {
    std::size_t diagonal = row[0]++;
    for (std::size_t j = 1; j < row.size(); ++j) {
      const std::size_t replaced = diagonal + (letter == b[j - 1] ? 0 : 1);
      diagonal = row[j];
      row[j] = std::min({replaced, row[j] + 1, row[j - 1] + 1});
    }
  }
  return row.back();
}

} // namespace

std::string read_bytes(const Path &path, const std::string &kind, const double max_bytes) {
  const std::string name = concat("the ", kind, " '", path.string(), "'");
  std::error_code unknown;
  if (std::filesystem::is_directory(path, unknown))
    fail("Cannot read ", name, ": it is a directory.");
  std::ifstream file(path, std::ios::binary);
  if (!file)
    fail("Cannot read ", name, ": ", std::strerror(errno), '.',
         valid_utf8(name) == name ? "" : " Its name is not UTF-8: save the parameters as UTF-8.");

  const auto size = std::filesystem::file_size(path, unknown);
  bool too_long = !unknown && double(size) > max_bytes;
  std::string bytes;
  std::vector<char> block(1 << 16);
  while (!too_long && file) {
    file.read(block.data(), std::streamsize(block.size()));
    bytes.append(block.data(), file.gcount());
    too_long = double(bytes.size()) > max_bytes;
  }
  if (too_long)
    fail("Cannot read ", name, ": it is larger than the limit of ", max_bytes / 1e6, " MB.");
  if (file.bad())
    fail("Cannot read ", name, " to its end.");
  return bytes;
}

std::string as_text(std::string bytes) {
  static constexpr std::pair<const char *, const char *> replacements[] = {
      {"\r\r\n", "\n"}, {"\r\n", "\n"},  {"\r", "\n"},   {"\x1A", ""},   {"\uFEFF", ""},
      {"\u00A0", " "},  {"\u202F", " "}, {"\u200B", ""}, {"\u2212", "-"}};
  std::string text = decode(std::move(bytes));
  for (const auto &[from, to] : replacements)
    if (text.find(from) != std::string::npos) // This search is much faster than Boost's.
      boost::replace_all(text, from, to);
  return text;
}

std::string trim(const std::string_view text) {
  return boost::trim_copy(std::string(text), std::locale::classic());
}

std::string lower(std::string text) {
  boost::to_lower(text, std::locale::classic());
  return text;
}

bool starts_with(const std::string_view text, const std::string_view start) {
  return text.substr(0, start.size()) == start;
}

bool is_digits(const std::string_view text) {
  return !text.empty() && text.find_first_not_of("0123456789") == std::string_view::npos;
}

std::vector<std::string> split(const std::string_view text, const char separator) {
  std::vector<std::string> pieces;
  std::size_t start = 0;
  int depth = 0;
  for (std::size_t i = 0; i < text.size(); ++i) {
    depth += int(text[i] == '(') - int(text[i] == ')');
    if (text[i] == separator && depth <= 0) {
      pieces.push_back(trim(text.substr(start, i - start)));
      start = i + 1;
    }
  }
  if (std::string last = trim(text.substr(start)); !last.empty())
    pieces.push_back(std::move(last));
  return pieces;
}

std::string valid_utf8(const std::string &text) {
  std::string result;
  for (std::size_t i = 0, n = 0; i < text.size(); i += std::max<std::size_t>(n, 1))
    result.append(text, i, n = letter_length(std::string_view(text).substr(i)));
  return result;
}

std::string quote(const std::string_view text) {
  constexpr std::size_t longest = 80;
  std::string shown(text.substr(0, longest));
  std::replace_if(
      shown.begin(), shown.end(), [](const unsigned char c) { return c < ' ' || c == 127; }, '?');
  return concat('\'', valid_utf8(shown), text.size() > longest ? "...'" : "'");
}

std::string some_of(const std::vector<std::string> &names) {
  constexpr std::size_t most = 20;
  std::vector<std::string> shown;
  for (std::size_t k = 0; k < std::min(names.size(), most); ++k)
    shown.push_back(quote(names[k]));
  return join(shown) + (names.size() > most ? concat(" and ", names.size() - most, " more") : "");
}

std::size_t nearest(const std::string &word, const std::vector<std::string> &names) {
  std::vector<std::size_t> distances(names.size());
  std::transform(names.begin(), names.end(), distances.begin(), [&](const std::string &name) {
    return edit_distance(lower(word.substr(0, 200)), lower(name));
  });
  return std::min_element(distances.begin(), distances.end()) - distances.begin();
}

} // namespace steklov::internal
