#include "mesh/formats/scanner.h"

namespace steklov::internal {

std::string_view Scanner::peek() {
  constexpr std::string_view blanks = " \t\n\r\f\v";
  const std::size_t start = std::min(text.find_first_not_of(blanks, next), text.size());
  return text.substr(start, text.find_first_of(blanks, start) - start);
}

std::string_view Scanner::word() {
  const std::string_view found = peek();
  if (found.empty())
    reject("the file ends too early. It is truncated, or a count in it is wrong.");
  last = found.data() - text.data();
  next = last + found.size();
  return found;
}

void Scanner::expect(const std::string_view wanted) {
  if (const std::string_view found = word();
      lower(std::string(found)) != lower(std::string(wanted)))
    reject("expected ", wanted, ", but found ", quote(found), ". The file is corrupt.");
}

void Scanner::skip(const long n_words) {
  for (long i = 0; i < n_words; ++i)
    word();
}

std::string_view Scanner::bytes(const long count, const std::size_t size) {
  if (double(count) * double(size) > double(text.size() - next))
    reject("the binary data end too early. The file is truncated, or a count in it is wrong.");
  last = std::exchange(next, next + count * size);
  return text.substr(last, next - last);
}

long Scanner::id(const long number) const {
  if (number < 0 || number > max_id)
    reject("the id ", number, " is outside 0 to ", max_id, '.');
  return number;
}

std::string_view Scanner::line() {
  last = next;
  const std::size_t end = std::min(text.find('\n', next), text.size());
  next = std::min(end + 1, text.size());
  return text.substr(last, end - last);
}

void Scanner::end_line() {
  if (const std::string rest = trim(line()); !rest.empty())
    reject("the line should end before ", quote(rest), ". The file is corrupt.");
}

long Scanner::integer(const std::string_view digits) const {
  const std::optional<long> number = parse_number<long>(digits);
  if (!number || *number < -1'000'000'000'000 || *number > 1'000'000'000'000)
    reject("expected a whole number, but found ", quote(digits),
           ". The file is corrupt, or a count in it is wrong.");
  return *number;
}

long Scanner::count() {
  const long number = integer();
  if (number < 0)
    reject("the count ", number, " is negative. The file is corrupt.");
  return number;
}

double Scanner::real(const std::string_view digits) const {
  const std::size_t exponent = digits.find_first_of("dD"); // Fortran writes 1.5D3.
  const std::optional<double> number = parse_number<double>(
      exponent == std::string_view::npos ? digits : std::string(digits).replace(exponent, 1, "e"));
  if (!number || !std::isfinite(*number))
    reject("expected a finite number, but found ", quote(digits), ". ",
           digits.find(',') == std::string_view::npos ? "The file is corrupt." : decimal_hint);
  return *number;
}

void Scanner::add_node(MeshListing &mesh, const long number, const Vec3 &x) const {
  if (!mesh.nodes.emplace(number, x).second)
    reject("the node ", number, " is defined twice.");
}

Element Scanner::element(const long number, const ElementType &type, std::vector<long> groups) {
  Element result{number, type, std::move(groups), std::vector<long>(n_nodes(type))};
  for (long &node : result.nodes)
    node = integer();
  return result;
}

} // namespace steklov::internal
