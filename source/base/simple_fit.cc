#include "base/simple_fit.h"

#include <utility>

namespace steklov::internal {

SimpleFit::SimpleFit(const unsigned n_variables, const std::vector<Vec3> &points,
                     const std::vector<Complex> &values)
    : n_variables(n_variables), centre(points[points.size() / 2]) {
  constexpr double of_range = 1e-10, of_size = 1e-13;
  double range = 0;
  for (std::size_t i = 0; i < points.size(); ++i) {
    radius = std::max(radius, norm(points[i] - centre));
    range = std::max(range, std::abs(values[i] - values[0]));
  }
  const double size = max_norm(values.size(), values.data());
  unit = values[values.size() / 2] == 0. ? (size > 0 ? size : 1) : values[values.size() / 2];
  misfit = HUGE_VAL;
  for (const Form &next : {Form{0, 0, false},
                           {1, 0, false},
                           {2, 0, false},
                           {1, 0, true},
                           {2, 1, false},
                           {3, 0, false},
                           {2, 2, false},
                           {3, 2, false}}) {
    form = next;
    fit(points, values);
    double error = 0;
    for (std::size_t i = 0; i < points.size(); ++i) {
      const auto [x, y, z] = points[i];
      const double own = std::abs((*this)({x, y, z}) - values[i]);
      error = is_finite(own) ? std::max(error, own) : HUGE_VAL;
    }
    misfit = std::min(misfit, range > 0 ? error / range : 0);
    if ((is_exact = error <= of_range * range + of_size * size))
      return;
  }
}

std::vector<Complex> SimpleFit::monomials(const Point &x, const unsigned degree) const {
  std::vector<Complex> all{1};
  std::array<std::size_t, 3> starts{}; // Of the last degree's monomials that each variable extends.
  for (unsigned d = 0; d < degree; ++d)
    for (std::size_t a = 0, end = all.size(); a < n_variables; ++a)
      for (std::size_t k = std::exchange(starts[a], all.size()); k < end; ++k)
        all.push_back(all[k] * (x[a] - centre[a]) / radius);
  return all;
}

// With the denominator Q = 1 + R, the condition f Q = P is linear: P - f R = f.
void SimpleFit::fit(const std::vector<Vec3> &points, const std::vector<Complex> &values) {
  const std::size_t n_above = monomials({}, form.above).size(),
                    n_below = monomials({}, form.below).size();
  Matrix<Complex> matrix(points.size(), n_above + n_below - 1);
  std::vector<Complex> right(points.size());
  for (std::size_t i = 0; i < points.size(); ++i) {
    const auto [x, y, z] = points[i];
    const std::vector<Complex> terms = monomials({x, y, z}, form.above);
    right[i] = form.is_exponent && values[i] != 0. ? std::log(values[i] / unit) : values[i] / unit;
    for (std::size_t k = 0; k < matrix.columns(); ++k)
      matrix(i, k) = k < n_above ? terms[k] : -right[i] * terms[k - n_above + 1];
  }
  coefficients = least_squares(matrix, std::move(right));
}

Complex SimpleFit::operator()(const Point &x) const {
  const std::vector<Complex> terms = monomials(x, form.above);
  Complex above = 0, below = 1;
  for (std::size_t k = 0; k < coefficients.size(); ++k)
    if (k < terms.size())
      above += coefficients[k] * terms[k];
    else
      below += coefficients[k] * terms[k - terms.size() + 1];
  return unit * (form.is_exponent ? std::exp(above) : above / below);
}

} // namespace steklov::internal
