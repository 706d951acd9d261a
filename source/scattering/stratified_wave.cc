#include "scattering/stratified_wave.h"

#include <algorithm>
#include <utility>

namespace steklov::internal {

void StratifiedWave::solve(const Vec3 &direction) {
  constexpr Complex i(0, 1);
  // A wave exactly along a stratum is no sum of two exponentials, so it is tilted a little.
  constexpr double least_outer = 1e-14, least_inner = 1e-8;
  const Complex k = strata[0].wavenumber;
  const double cosine = dot(direction, forward);
  for (unsigned m = 0; m < 3; ++m)
    along[m] = k * (direction[m] - cosine * forward[m]);
  for (std::size_t j = 0; j < strata.size(); ++j) {
    Stratum &own = strata[j];
    own.across = std::sqrt(own.wavenumber * own.wavenumber - k * k + k * k * cosine * cosine);
    own.across *= own.across.real() + own.across.imag() < 0 ? -1 : 1;
    const double least = (j == 0 ? least_outer : least_inner) * std::abs(k);
    own.across = std::abs(own.across) < least ? least : own.across;
    own.start = j > 0 ? strata[j - 1].end : is_finite(own.end) ? own.end : 0;
  }

  // Going backwards, `back` first holds the reflection at a stratum's end, and `onward` the factor
  // by which the wave passes from the stratum before.
  const auto crossing = [&](const Stratum &own) {
    return is_finite(own.end) ? std::exp(i * own.across * (own.end - own.start)) : 0;
  };
  const auto admittance = [](const Stratum &own) { return own.diffusion * own.across; };
  if (Stratum &last = strata.back(); is_finite(last.end))
    last.back = alpha ? (i * admittance(last) + *alpha) / (i * admittance(last) - *alpha) : -1;
  for (std::size_t j = strata.size() - 1; j > 0; --j) {
    const Complex returned = strata[j].back * crossing(strata[j]) * crossing(strata[j]);
    const Complex before = admittance(strata[j - 1]) * (1. + returned),
                  beyond = admittance(strata[j]) * (1. - returned);
    strata[j - 1].back = (before - beyond) / (before + beyond);
    strata[j].onward = 2. * admittance(strata[j - 1]) / (before + beyond);
  }
  strata[0].onward = 1;
  Complex arriving = std::exp(i * strata[0].across * strata[0].start);
  for (Stratum &own : strata) {
    arriving = (own.onward *= arriving) * crossing(own);
    own.back *= arriving;
  }
}

ClosedForm::Jet StratifiedWave::operator()(const Vec3 &x, const bool with_hessian) const {
  constexpr Complex i(0, 1);
  const double z = dot(forward, x);
  const Stratum &own = *std::find_if(strata.begin(), strata.end() - 1,
                                     [&](const Stratum &stratum) { return z < stratum.end; });
  ClosedForm::Vector vector = along;
  Complex ring = 1, ring_slope = 0, ring_curvature = 0;
  if (radial) { // The mean of exp(i q r cos t - i m t) over the angle t is i^m J_m(q r).
    const double q = std::exchange(vector[*radial], 0).real();
    const int m = azimuthal_order;
    const auto bessel = [&](const int n) { return jn(m + n, q * x[*radial]); };
    const Complex turn = std::array{Complex(1), i, Complex(-1), -i}[(m % 4 + 4) % 4];
    ring = turn * bessel(0);
    ring_slope = turn * q * (bessel(-1) - bessel(1)) / 2.;
    if (with_hessian)
      ring_curvature = turn * q * q * (bessel(-2) - 2 * bessel(0) + bessel(2)) / 4.;
  }

  ClosedForm::Jet jet;
  const auto add = [&](const Complex amplitude, const Complex across, const double origin) {
    ClosedForm::Vector rate;
    Complex phase = i * across * (z - origin);
    for (unsigned m = 0; m < 3; ++m) {
      phase += i * vector[m] * x[m];
      rate[m] = i * (vector[m] + across * forward[m]);
    }
    const Complex value = amplitude * std::exp(phase);
    jet.value += value * ring;
    for (unsigned m = 0; m < 3; ++m) {
      jet.gradient[m] += value * (radial == m ? ring_slope : rate[m] * ring);
      for (unsigned n = 0; n < 3 && with_hessian; ++n)
        jet.hessian[m][n] +=
            value * (radial == m && radial == n   ? ring_curvature
                     : radial == m || radial == n ? (rate[m] + rate[n]) * ring_slope
                                                  : rate[m] * rate[n] * ring);
    }
  };
  add(own.onward, own.across, own.start);
  if (own.back != 0.)
    add(own.back, -own.across, own.end);
  for (unsigned m = 0; m < 3; ++m)
    jet.flux[m] = own.diffusion * jet.gradient[m];
  return jet;
}

} // namespace steklov::internal
