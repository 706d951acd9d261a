#include "base/spectrum.h"

#include "base/tensor_product.h"

#include <algorithm>
#include <limits>

namespace steklov::internal {
namespace {

constexpr double slowest_series = 0.9; ///< At this ratio, `tail` is about twice `top`.

/// A solve's rounding errors leave a plateau somewhere under this share of the norm.
constexpr double highest_plateau = 1e-11;

/// Minus the least-squares slope of log(levels[i]) over i in [first, last].
double fall_per_level(const std::vector<double> &levels, const std::size_t first,
                      const std::size_t last) {
  const double middle = 0.5 * double(first + last);
  double covariance = 0, variance = 0;
  for (std::size_t i = first; i <= last; ++i) {
    const double offset = double(i) - middle;
    covariance += offset * std::log(levels[i]);
    variance += offset * offset;
  }
  return -covariance / variance;
}

} // namespace

Spectrum fit_spectrum(const std::vector<double> &degrees, const double noise) {
  const std::size_t p = degrees.size();
  Spectrum result;
  for (const double size : degrees)
    result.norm = std::hypot(result.norm, size);
  result.top = std::hypot(degrees[p - 2], degrees[p - 1]);

  // Degrees go in pairs, since symmetry empties every other one, and no pair counts as less than a
  // higher one. The mean is left out: adding a constant changes nothing.
  const double rounding = std::max(std::numeric_limits<double>::epsilon() * result.norm,
                                   std::numeric_limits<double>::min());
  std::vector<double> levels(p / 2);
  double envelope = rounding;
  for (std::size_t i = levels.size(), k = p - 2; i-- > 0; k -= 2)
    levels[i] = envelope = std::max(envelope, std::hypot(k > 0 ? degrees[k] : 0., degrees[k + 1]));

  // A plateau is left out of the fit, but for its first level.
  const double floor = std::max(noise, 10 * double(p) * rounding);
  std::size_t last = levels.size() - 1;
  result.at_rounding_level = levels[last] <= floor;
  if (levels[last] <= std::max(floor, highest_plateau * result.norm)) {
    const double plateau = std::max(floor, 4 * levels[last]);
    while (last > 0 && levels[last - 1] <= plateau)
      --last;
    result.at_rounding_level |= last + 2 < levels.size();
  }

  if (last == 0) // A constant: it falls to rounding level at once.
    result.decay = -std::log(std::numeric_limits<double>::epsilon());
  else
    result.decay = std::max(0., fall_per_level(levels, last < 3 ? 0 : last / 2, last) / 2);

  // The missing pairs form a geometric series, which is cut short where it would not converge.
  const double ratio = std::min(std::exp(-2 * result.decay), slowest_series);
  result.tail =
      result.at_rounding_level ? result.top : result.top * ratio / std::sqrt(1 - ratio * ratio);
  return result;
}

template <typename Number>
std::vector<double> degree_norms(const Basis &basis, const unsigned dim, const Number *values) {
  const std::vector<Number> coefficients = contract(basis.to_legendre, values, dim);
  // The scale keeps the squares from overflowing.
  const double scale = std::max(max_norm(coefficients.size(), coefficients.data()),
                                std::numeric_limits<double>::min()),
               inverse = 1 / scale;

  const Extents extents = cube(dim, basis.size());
  std::vector<double> degrees(basis.size());
  const Number *line = coefficients.data();
  for (std::size_t k = 0; k < extents[2]; ++k)
    for (std::size_t j = 0; j < extents[1]; ++j, line += extents[0]) {
      const std::size_t across = std::max(j, k);
      double sum = 0;
      for (std::size_t i = 0; i <= across; ++i)
        sum += std::norm(line[i] * inverse);
      degrees[across] += sum;
      for (std::size_t i = across + 1; i < extents[0]; ++i)
        degrees[i] += std::norm(line[i] * inverse);
    }
  for (double &size : degrees)
    size = scale * std::sqrt(size);
  return degrees;
}

STEKLOV_FOR_NUMBERS(degree_norms);

} // namespace steklov::internal
