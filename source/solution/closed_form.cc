#include "solution/closed_form.h"

#include <algorithm>

namespace steklov::internal {
namespace {

/// Bessel's K_0 and K_1, for Re z >= 0. Neither the standard library nor Boost takes a complex z.
std::array<Complex, 2> bessel_k(const Complex z) {
  if (const double x = -z.imag(); z.real() == 0 && x > 0) // Hankel's functions are far quicker.
    return {M_PI / 2 * Complex(-y0(x), j0(x)), -M_PI / 2 * Complex(j1(x), y1(x))};
  std::array<Complex, 2> k{};
  if (std::abs(z) < 2.5) {
    constexpr double euler = 0.57721566490153286;
    Complex term = 1, factor = -std::log(z / 2.) - euler;
    for (int n = 0; n < 16; ++n) {
      k = {k[0] + term * factor, k[1] + term * (1. - 2. * n * factor) / z};
      term *= z * z / (4. * (n + 1) * (n + 1));
      factor += 1. / (n + 1);
    }
    return k;
  }
  // The trapezoidal rule for the integral of exp(-z - t^2) / sqrt(2 z + t^2) over all t.
  constexpr double step = 0.25;
  for (int n = 0; n < 25; ++n) {
    const double square = n * step * n * step;
    const Complex inverse = 1. / (2. * z + square),
                  term = (n == 0 ? step : 2 * step) * std::exp(-square) * std::sqrt(inverse);
    k = {k[0] + term, k[1] + term * (1. + inverse)};
  }
  return {k[0] * std::exp(-z), k[1] * std::exp(-z)};
}

/// Adds a pole's field at the real or complex offset d from it. The flux gets only the trend's
/// term.
template <typename Number>
void add_pole(const ClosedForm &form, const ClosedForm::Pole &pole, std::array<Number, 3> d,
              const bool with_hessian, ClosedForm::Jet &jet) {
  const unsigned dim = form.dim;
  const Complex kappa = form.kappa;
  const auto &[position, strength, trend] = pole;
  const Complex factor = 1. + trend[0] * d[0] + trend[1] * d[1] + trend[2] * d[2];
  for (Number &entry : d) // So that no square overflows.
    entry /= form.length;
  Number r = std::sqrt(d[0] * d[0] + d[1] * d[1] + d[2] * d[2]);
  r = magnitude(r) < ClosedForm::least_distance ? ClosedForm::least_distance : r;
  const std::array<Number, 3> unit{d[0] / r, d[1] / r, d[2] / r};
  const Number inverse = 1. / (r * form.length);
  Complex value, slope = -inverse;
  if (dim == 3) {
    value = std::exp(-kappa * (r * form.length)) * (inverse / 2.);
    slope = -value * (kappa + inverse);
  } else if (kappa != 0.) {
    const auto k = bessel_k(kappa * (r * form.length));
    value = k[0];
    slope = -kappa * k[1];
  } else
    value = -std::log(r);
  value *= strength / (2 * M_PI);
  slope *= strength / (2 * M_PI);
  jet.value += factor * value;
  for (unsigned m = 0; m < dim; ++m) {
    jet.gradient[m] += factor * slope * unit[m] + value * trend[m];
    jet.flux[m] -= 2. * value * trend[m];
    for (unsigned n = 0; n < dim && with_hessian; ++n)
      jet.hessian[m][n] += factor * ((kappa * kappa * value - slope * (double(dim) * inverse)) *
                                         (unit[m] * unit[n]) +
                                     (m == n ? slope * inverse : 0)) +
                           slope * (trend[m] * unit[n] + trend[n] * unit[m]);
  }
}

} // namespace

ClosedForm::Jet ClosedForm::at(const Vec3 &x, const bool with_hessian) const {
  if (wave)
    return wave(x, with_hessian);
  Jet jet;
  if (!stretch) {
    for (const Pole &pole : poles)
      add_pole(*this, pole, x - pole.position, with_hessian, jet);
    for (unsigned m = 0; m < dim; ++m)
      jet.flux[m] = diffusion * (jet.flux[m] + jet.gradient[m]);
    return jet;
  }
  const auto [y, slopes] = stretch(x);
  for (const Pole &pole : poles) {
    const Vec3 &from = pole.position;
    add_pole(*this, pole, Vector{y[0] - from[0], y[1] - from[1], y[2] - from[2]}, false, jet);
  }
  for (unsigned m = 0; m < dim; ++m) {
    jet.flux[m] =
        diffusion * slopes[(m + 1) % 3] * slopes[(m + 2) % 3] * (jet.flux[m] + jet.gradient[m]);
    jet.gradient[m] *= slopes[m];
  }
  return jet;
}

Complex ClosedForm::value(const Vec3 &x) const {
  if (dim == 3 || stretch || poles.empty() || kappa.real() != 0 || kappa.imag() >= 0)
    return at(x, false).value;
  Complex sum = 0;
  for (const auto &[position, strength, trend] : poles) {
    const Vec3 d = x - position;
    const double phase = -kappa.imag() * std::max(norm(d), least_distance * length);
    sum +=
        (1. + trend[0] * d[0] + trend[1] * d[1]) * strength * Complex(-y0(phase), j0(phase)) / 4.;
  }
  return sum;
}

double ClosedForm::distance_to(const Vec3 &x) const {
  double least = HUGE_VAL;
  for (const Pole &pole : poles)
    least = std::min(least, norm(x - pole.position));
  return least;
}

} // namespace steklov::internal
