#include "base/simplex_basis.h"

#include "base/kernels.h"
#include "base/memoized.h"

#include <algorithm>
#include <cmath>
#include <numeric>

namespace steklov::internal {

simplex::Weights simplex::weights_of(const Vec3 &s, const unsigned dim) {
  Weights weights{1};
  for (unsigned a = 0; a < dim; ++a)
    weights[0] -= weights[a + 1] = (1 + s[a]) / 2;
  return weights;
}

Vec3 simplex::from_weights(const Weights &weights, const unsigned dim) {
  Vec3 s{};
  for (unsigned a = 0; a < dim; ++a)
    s[a] = 2 * weights[a + 1] - 1;
  return s;
}

Vec3 simplex::from_cube(const Vec3 &r, const unsigned dim) {
  Vec3 s{};
  double rest = 1;
  for (unsigned a = dim; a-- > 0; rest *= (1 - r[a]) / 2)
    s[a] = rest * (1 + r[a]) - 1;
  return s;
}

std::vector<Vec3> simplex::from_cube(const TensorGrid &grid, const unsigned dim) {
  std::vector<Vec3> points;
  points.reserve(n_points(grid));
  for (const double r2 : grid[2])
    for (const double r1 : grid[1])
      for (const double r0 : grid[0])
        points.push_back(from_cube(Vec3{r0, r1, r2}, dim));
  return points;
}

Vec3 simplex::to_cube(const Vec3 &s, const unsigned dim) {
  constexpr double rounding = 1e-13; // Near a collapsed face, r would magnify it without bound.
  Weights weights = weights_of(s, dim);
  for (double &weight : weights)
    weight = weight < 0 && weight > -rounding ? 0 : weight;
  Vec3 r{};
  double below = weights[0];
  for (unsigned a = 0; a < dim; below += weights[++a])
    if (const double sum = below + weights[a + 1]; sum != 0)
      r[a] = (weights[a + 1] - below) / sum;
  return r;
}

Mat3 simplex::collapse(const Vec3 &r, const unsigned dim) {
  Mat3 slopes{};
  for (unsigned i = 0; i < dim; ++i)
    for (unsigned j = i; j < dim; ++j) {
      slopes[i][j] = j == i ? 1 : -(1 + r[i]) / 2;
      for (unsigned k = i + 1; k < dim; ++k)
        slopes[i][j] *= k == j ? 1 : (1 - r[k]) / 2;
    }
  return slopes;
}

std::vector<double> simplex::gauss_weights(const unsigned dim, const unsigned n) {
  const Basis &rule = Basis::gauss(n);
  std::vector<double> weights{1.};
  for (unsigned a = 0; a < dim; ++a) {
    std::vector<double> next;
    for (unsigned i = 0; i < n; ++i)
      for (const double weight : weights)
        next.push_back(weight * rule.weights[i] * std::pow((1 - rule.nodes[i]) / 2, a));
    weights = std::move(next);
  }
  return weights;
}

const SimplexBasis &SimplexBasis::get(const unsigned dim, const unsigned degree) {
  return memoized(std::pair(dim, degree), [&] { return SimplexBasis(dim, degree); });
}

std::size_t SimplexBasis::count(const unsigned dim, const unsigned end) {
  std::size_t n = 1;
  for (unsigned a = 0; a < dim; ++a)
    n = n * (end + a) / (a + 1);
  return n;
}

// The factor of degree n, after factors of the total degree e along the axes before a, is
// ((1 - r) / 2)^e times the orthonormal Jacobi polynomial for the weight ((1 - r) / 2)^(2 e + a).
SimplexBasis::SimplexBasis(const unsigned dim, const unsigned degree) : dim(dim), degree(degree) {
  std::vector<unsigned> totals{0};
  for (unsigned axis = 0; axis < dim; ++axis) {
    sums[axis] = std::exchange(totals, {});
    for (const unsigned earlier : sums[axis])
      for (unsigned total = earlier; total <= degree; ++total)
        totals.push_back(total);

    for (unsigned earlier = 0; earlier <= degree; ++earlier) {
      const double alpha = 2 * earlier + axis;
      const auto beside = [&](const double n) {
        const double sum = 2 * n + alpha;
        return n == 0 ? 0 : 2 * n * (n + alpha) / (sum * std::sqrt(sum * sum - 1));
      };
      recurrences[axis].push_back({std::sqrt((alpha + 1) / 2), 0, 0});
      for (unsigned n = 0; earlier + n < degree; ++n) {
        const double sum = 2 * n + alpha, next = beside(n + 1);
        const double middle = alpha == 0 ? 0 : -alpha * alpha / (sum * (sum + 2));
        recurrences[axis].push_back({1 / next, -middle / next, -beside(n) / next});
      }
    }
  }
  std::vector<unsigned> n_placed(degree + 1);
  for (const unsigned total : totals)
    places.push_back(unsigned(count(dim, total)) + n_placed[total]++);
}

Matrix<double> SimplexBasis::factors(const unsigned axis,
                                     const std::vector<double> &coordinates) const {
  const std::size_t n = coordinates.size();
  const unsigned most_earlier = axis == 0 ? 0 : degree;
  Matrix<double> table(n, column(most_earlier + 1, 0));
  std::vector<double> fade(n, 1.);
  for (unsigned earlier = 0; earlier <= most_earlier; ++earlier) {
    const Vec3 *step = &recurrences[axis][column(earlier, 0)];
    double *value = table.column(column(earlier, 0));
    for (std::size_t i = 0; i < n; ++i) {
      value[i] = (*step)[0] * fade[i];
      fade[i] *= (1 - coordinates[i]) / 2;
    }
    for (unsigned own = 1; earlier + own <= degree; ++own, value += n) {
      const auto [slope, shift, back] = step[own];
      const double *before = own > 1 ? value - n : value;
      for (std::size_t i = 0; i < n; ++i)
        value[n + i] = (slope * coordinates[i] + shift) * value[i] + back * before[i];
    }
  }
  return table;
}

// Each factor is evaluated as a homogeneous polynomial in the corners' weights. Unlike r, that has
// no singularity on the collapsed faces.
Matrix<double> SimplexBasis::values(const std::vector<Vec3> &points) const {
  Matrix<double> result(points.size(), size());
  std::vector<double> table(column(degree + 1, 0)), products, next;
  for (std::size_t i = 0; i < points.size(); ++i) {
    const simplex::Weights weights = simplex::weights_of(points[i], dim);
    products = {1.};
    double below = weights[0];
    for (unsigned axis = 0; axis < dim; below += weights[++axis]) {
      const double sum = below + weights[axis + 1], difference = weights[axis + 1] - below;
      for (std::size_t earlier = 0, k = 0; earlier <= (axis == 0 ? 0 : degree); ++earlier)
        for (unsigned own = 0; earlier + own <= degree; ++own, ++k) {
          const auto [slope, shift, back] = recurrences[axis][k];
          table[k] = own == 0 ? slope
                              : (slope * difference + shift * sum) * table[k - 1] +
                                    (own > 1 ? back * sum * sum * table[k - 2] : 0);
        }
      next.clear();
      for (std::size_t k = 0; k < products.size(); ++k)
        for (unsigned own = 0, earlier = sums[axis][k]; earlier + own <= degree; ++own)
          next.push_back(products[k] * table[column(earlier, own)]);
      products.swap(next);
    }
    for (std::size_t k = 0; k < products.size(); ++k)
      result(i, places[k]) = products[k];
  }
  return result;
}

const Matrix<double> &SimplexBasis::trace(const unsigned face) const {
  return memoized(std::pair(this, face), [&] {
    const TensorGrid grid = face_grid(dim, face, Basis::gauss(degree + 1).nodes);
    Matrix<double> on_face = values(simplex::from_cube(grid, dim));
    scale_rows(on_face, simplex::gauss_weights(dim - 1, degree + 1));
    return transposed(
        SimplexEvaluator::gauss(dim - 1, degree, degree + 1).spread(transposed(on_face)));
  });
}

// Integration by parts gives the coefficient of a mode in the derivative of one of higher degree.
// Only the term on the faces is left, as the higher mode is orthogonal to the other's derivative.
Matrix<double> SimplexBasis::derivatives(const Matrix<double> &polynomials) const {
  const std::size_t n = polynomials.rows();
  Matrix<double> result(dim * n, count(dim, degree));
  for (const unsigned face : simplex::faces(dim)) {
    const Matrix<double> &traces = trace(face);
    Matrix<double> higher(n, traces.rows()), term(n, result.columns());
    for (unsigned d = degree; d > 0; --d) {
      const std::size_t lower = count(dim, d - 1), own = count(dim, d), end = count(dim, d + 1);
      const std::size_t on_face = count(dim - 1, d);
      Kernels::get().product({n, on_face, end - own, 1, polynomials.column(own), traces.column(own),
                              higher.data(), traces.rows(), 1, 1, true});
      Kernels::get().product({n, own - lower, on_face, 1, higher.data(), traces.column(lower),
                              term.column(lower), 1, traces.rows(), 1, false});
    }
    for (unsigned j = 0; j < dim; ++j)
      for (std::size_t k = 0; k < term.columns() && simplex::normal(face, j) != 0; ++k)
        for (std::size_t i = 0; i < n; ++i)
          result(j * n + i, k) += simplex::normal(face, j) * term(i, k);
  }
  return result;
}

SimplexEvaluator::SimplexEvaluator(const SimplexBasis &basis, const TensorGrid &grid)
    : basis(basis) {
  Extents extents{1, 1, 1};
  for (unsigned a = 0; a < basis.dim; ++a) {
    factors[a] = basis.factors(a, grid[a]);
    extents[a] = grid[a].size();
  }
  reversed.reserve(extents[0] * extents[1] * extents[2]);
  for (std::size_t k = 0; k < extents[2]; ++k)
    for (std::size_t j = 0; j < extents[1]; ++j)
      for (std::size_t i = 0; i < extents[0]; ++i)
        reversed.push_back(unsigned(k + extents[2] * (j + extents[1] * i)));
}

const SimplexEvaluator &SimplexEvaluator::gauss(const unsigned dim, const unsigned degree,
                                                const unsigned n) {
  return memoized(std::tuple(dim, degree, n), [&] {
    return SimplexEvaluator(SimplexBasis::get(dim, degree), cell_grid(dim, Basis::gauss(n).nodes));
  });
}

namespace {

/// Sums over the factors along one axis or, for the transpose, over its points. The entries of `in`
/// come in blocks of `width` numbers, which are treated alike.
template <typename Number>
std::vector<Number> along_axis(const SimplexBasis &basis, const unsigned axis,
                               const Matrix<double> &factors, const std::vector<Number> &in,
                               const std::size_t width, const bool is_transposed) {
  const std::size_t n = factors.rows(), m = width * sizeof(Number) / sizeof(double);
  std::vector<Number> out(width * (is_transposed ? SimplexBasis::count(axis + 1, basis.degree + 1)
                                                 : n * basis.sums[axis].size()));
  const auto *from = reinterpret_cast<const double *>(in.data());
  auto *to = reinterpret_cast<double *>(out.data());
  const Kernels &kernels = Kernels::get();
  for (const unsigned earlier : basis.sums[axis]) {
    const double *own = factors.column(basis.column(earlier, 0));
    const std::size_t k = basis.degree + 1 - earlier;
    const SmallProduct product = is_transposed
                                     ? SmallProduct{m, k, n, 1, from, own, to, 1, n, 1, false}
                                     : SmallProduct{m, n, k, 1, from, own, to, n, 1, 1, false};
    kernels.product(product);
    from += m * product.k;
    to += m * product.n;
  }
  return out;
}

} // namespace

template <typename Number>
Matrix<Number> SimplexEvaluator::values(const Matrix<Number> &modes) const {
  const std::size_t n = modes.rows();
  std::vector<Number> sums(n * basis.size());
  for (std::size_t k = 0; k < basis.places.size(); ++k)
    for (std::size_t i = 0; i < n && basis.places[k] < modes.columns(); ++i)
      sums[k * n + i] = modes(i, basis.places[k]);
  std::size_t width = n;
  for (unsigned axis = basis.dim; axis-- > 0; width *= factors[axis].rows())
    sums = along_axis(basis, axis, factors[axis], sums, width, false);
  Matrix<Number> result(n, reversed.size());
  for (std::size_t point = 0; point < reversed.size(); ++point)
    for (std::size_t i = 0; i < n; ++i)
      result(i, point) = sums[reversed[point] * n + i];
  return result;
}

template <typename Number>
Matrix<Number> SimplexEvaluator::spread(const Matrix<Number> &values) const {
  const std::size_t n = values.rows();
  std::vector<Number> sums(values.size());
  for (std::size_t point = 0; point < reversed.size(); ++point)
    for (std::size_t i = 0; i < n; ++i)
      sums[reversed[point] * n + i] = values(i, point);
  std::size_t width = sums.size();
  for (unsigned axis = 0; axis < basis.dim; ++axis)
    sums = along_axis(basis, axis, factors[axis], sums, width /= factors[axis].rows(), true);
  Matrix<Number> result(n, basis.size());
  for (std::size_t k = 0; k < basis.places.size(); ++k)
    for (std::size_t i = 0; i < n; ++i)
      result(i, basis.places[k]) = sums[k * n + i];
  return result;
}

template <typename Number>
Matrix<Number> simplex_modes(const unsigned dim, const unsigned degree, const Basis &basis,
                             const Number *values) {
  const unsigned n = degree + 2; // This rule is exact for the product of two modes.
  const auto &[to_rule, weights] = memoized(std::tuple(dim, n, &basis), [&] {
    return std::pair(basis.interpolation(Basis::gauss(n).nodes), simplex::gauss_weights(dim, n));
  });
  Matrix<Number> samples = as_row(contract(to_rule, values, dim).data(), weights.size());
  for (std::size_t i = 0; i < weights.size(); ++i)
    samples(0, i) *= weights[i];
  return SimplexEvaluator::gauss(dim, degree, n).spread(samples);
}

template Matrix<double> SimplexEvaluator::values(const Matrix<double> &) const;
template Matrix<Complex> SimplexEvaluator::values(const Matrix<Complex> &) const;
template Matrix<double> SimplexEvaluator::spread(const Matrix<double> &) const;
template Matrix<Complex> SimplexEvaluator::spread(const Matrix<Complex> &) const;
STEKLOV_FOR_NUMBERS(simplex_modes);

} // namespace steklov::internal
