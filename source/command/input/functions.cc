#include "command/input/functions.h"

#include <muParser.h>

#include <cmath>

namespace steklov::command {
namespace {

using Unary = double (*)(double);
using Binary = double (*)(double, double);

constexpr double undefined = NAN;

/// The special functions take time in proportion to their order.
constexpr double max_order = 1000;

bool is_whole(const double n) {
  return n == std::floor(n);
}

template <Binary function>
double of_order(const double order, const double x) {
  try {
    return std::abs(order) <= max_order ? function(order, x) : undefined;
  } catch (const std::exception &) {
    return undefined;
  }
}

// The C library's functions of whole order are many times faster than the general ones.
double bessel_j(const double n, const double x) {
  return is_whole(n) ? jn(int(n), x) : std::cyl_bessel_j(n, x);
}
double bessel_y(const double n, const double x) {
  return is_whole(n) ? yn(int(n), x) : std::cyl_neumann(n, x);
}
double spherical_j(const double n, const double x) {
  return is_whole(n) && n >= 0 ? std::sph_bessel(unsigned(n), x) : undefined;
}
double spherical_y(const double n, const double x) {
  return is_whole(n) && n >= 0 ? std::sph_neumann(unsigned(n), x) : undefined;
}
double legendre(const double n, const double x) {
  return is_whole(n) && n >= 0 ? std::legendre(unsigned(n), x) : undefined;
}

} // namespace

void define_functions(mu::Parser &parser) {
  // muParser's log has changed its base between versions, and its inverse hyperbolic functions
  // lose digits.
  const std::pair<const char *, Unary> unary[] = {
      {"log", [](double x) { return std::log(x); }},
      {"asinh", [](double x) { return std::asinh(x); }},
      {"acosh", [](double x) { return std::acosh(x); }},
      {"atanh", [](double x) { return std::atanh(x); }},
      {"erf", [](double x) { return std::erf(x); }},
      {"erfc", [](double x) { return std::erfc(x); }},
      {"floor", [](double x) { return std::floor(x); }},
      {"ceil", [](double x) { return std::ceil(x); }},
      {"cot", [](double x) { return 1 / std::tan(x); }},
      {"sec", [](double x) { return 1 / std::cos(x); }},
      {"csc", [](double x) { return 1 / std::sin(x); }}};
  const std::pair<const char *, Binary> binary[] = {
      {"atan2", [](double y, double x) { return std::atan2(y, x); }},
      {"pow", [](double x, double y) { return std::pow(x, y); }},
      {"besselj", of_order<bessel_j>},
      {"bessely", of_order<bessel_y>},
      {"besseli", of_order<std::cyl_bessel_i>},
      {"besselk", of_order<std::cyl_bessel_k>},
      {"sphbesselj", of_order<spherical_j>},
      {"sphbessely", of_order<spherical_y>},
      {"legendre", of_order<legendre>}};
  for (const auto &[name, function] : unary)
    parser.DefineFun(name, function);
  for (const auto &[name, function] : binary)
    parser.DefineFun(name, function);
  parser.DefineFun(
      "if", +[](double condition, double yes, double no) { return condition != 0 ? yes : no; });
}

} // namespace steklov::command
