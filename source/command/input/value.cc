#include "command/input/value.h"

#include "command/input/definitions.h"
#include "command/input/formula.h"
#include "command/input/grids.h"

#include <algorithm>

namespace steklov::command {
namespace {

bool is_integer(const std::string &text) {
  return !text.empty() && text.find_first_not_of("+-0123456789") == std::string::npos;
}

} // namespace

std::vector<Value> Value::list(const char separator) const {
  std::vector<Value> pieces;
  for (std::string &piece : split(text, separator))
    pieces.push_back(with(std::move(piece)));
  return pieces;
}

std::vector<Value> Value::list(const char separator, const std::size_t n,
                               const std::string &form) const {
  std::vector<Value> pieces = list(separator);
  if (pieces.size() != n)
    reject("expected ", form, ", but found ", quote(text), '.',
           separator == ',' && pieces.size() > n ? concat(' ', decimal_hint) : "");
  return pieces;
}

std::size_t Value::find_word(const std::string &name, const std::size_t from) const {
  const auto is_letter = [&](const std::size_t i) {
    return i < text.size() && is_name_character(text[i]);
  };
  std::size_t at = text.find(name, from);
  while (at != std::string::npos && (is_letter(at - 1) || is_letter(at + name.size())))
    at = text.find(name, at + 1);
  return at;
}

std::string Value::signature() const {
  std::string result = text + '\n';
  for (const auto &[name, number] : *constants)
    if (find_word(name) != std::string::npos)
      result += concat(std::hexfloat, number, '\n');
  for (std::size_t k = 0; grids && k < grids->size(); ++k)
    if (find_word((*grids)[k].name) != std::string::npos)
      result += (*grids)[k].signature;
  if (!definitions)
    return result;
  Value used = *this; // It grows by the definitions that it needs, from the last to the first.
  used.definitions = nullptr;
  for (auto entry = definitions->formulas.rbegin(); entry != definitions->formulas.rend(); ++entry)
    if (used.find_word(entry->first) != std::string::npos)
      used.text += ';' + entry->second;
  return used.text == text ? result : used.signature();
}

Complex Value::complex_number() const {
  const auto [real, imaginary] = Formula::parts_of(*this, {});
  return {*real.constant(), imaginary ? *imaginary->constant() : 0};
}

double Value::number() const {
  return *Formula(*this, {}).constant();
}

double Value::positive() const {
  const double x = number();
  if (x <= 0)
    reject(quote(text), " must be positive.");
  return x;
}

double Value::not_negative() const {
  const double x = number();
  if (x < 0)
    reject(quote(text), " must not be negative.");
  return x;
}

long Value::whole(const long least, const long most) const {
  const double x = number();
  if (x != std::floor(x) || x < double(least) || x > double(most))
    reject(quote(text), " is out of range: it must be a whole number from ", least, " to ", most,
           '.');
  return long(x);
}

unsigned Value::id() const {
  return unsigned(whole(0, max_whole));
}

std::string Value::group_name(const Groups &groups) const {
  std::string name = text;
  name.erase(std::remove(name.begin(), name.end(), '"'), name.end());
  if (is_integer(text) || constants->count(text) != 0)
    return std::to_string(id());
  const bool is_word = name.find_first_of("+-*/^(.") == std::string::npos;
  return is_word || name != text || find_group(groups, name) ? name : std::to_string(id());
}

bool Value::flag() const {
  if (text == "0" || text == "1")
    return text == "1";
  return choice({"false", "true", "no", "yes"}) % 2 == 1;
}

std::vector<Value> Value::entries() const {
  if (text.find(';') != std::string::npos)
    return list(';');
  std::vector<Value> pieces = list(',');
  // In "0,5, 1" the space shows that the two commas are not of one kind.
  if (text.find(", ") != std::string::npos)
    for (std::size_t i = 1; i < pieces.size(); ++i) {
      const std::string pair = pieces[i - 1].text + ',' + pieces[i].text;
      if (is_integer(pieces[i - 1].text) && is_integer(pieces[i].text) &&
          pieces[i].text[0] != '-' && text.find(pair) != std::string::npos)
        reject(quote(pair), " in ", quote(text), " may hold a decimal comma. ", decimal_hint,
               " If these are two numbers, put a space after the comma.");
    }
  return pieces;
}

std::vector<double> Value::number_list() const {
  std::vector<double> all;
  for (const Value &entry : entries())
    all.push_back(entry.number());
  return all;
}

std::vector<double> Value::numbers() const {
  if (text.find(';') != std::string::npos)
    reject("expected numbers that are separated by commas, but found ", quote(text), '.');
  return number_list();
}

Vec3 Value::point(const unsigned dim) const {
  list(',', dim, concat(dim, " coordinates, separated by commas, as Dimension is ", dim));
  const std::vector<double> values = numbers();
  Vec3 x{};
  std::copy(values.begin(), values.end(), x.begin());
  return x;
}

std::size_t Value::choice(const std::vector<std::string> &options) const {
  const auto found = std::find(options.begin(), options.end(), lower(text));
  if (found == options.end())
    reject(quote(text), " is none of ", join(options), '.');
  return found - options.begin();
}

} // namespace steklov::command
