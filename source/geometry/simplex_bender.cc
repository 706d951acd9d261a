#include "geometry/simplex_bender.h"

#include "base/memoized.h"
#include "geometry/leaf_geometry.h"

#include <bitset>

namespace steklov::internal {
namespace {

unsigned n_corners_of(const unsigned part) {
  return unsigned(std::bitset<4>(part).count());
}

/// The shifts of a part, up to this degree, with a row for each and a column for each point. The
/// other corners' weights are shared out evenly among the part's own.
Matrix<double> part_shifts(const unsigned part, const unsigned degree,
                           const std::vector<simplex::Weights> &points) {
  const unsigned n = n_corners_of(part);
  std::vector<Vec3> on_part;
  std::vector<double> bubbles;
  for (const simplex::Weights &weights : points) {
    simplex::Weights own{};
    double rest = 1, bubble = 1;
    for (unsigned c = 0, k = 0; c < 4; ++c)
      if (part >> c & 1U) {
        rest -= own[k++] = weights[c];
        bubble *= weights[c];
      }
    for (double &weight : own)
      weight += rest / n;
    on_part.push_back(simplex::from_weights(own, n - 1));
    bubbles.push_back(bubble);
  }
  Matrix<double> values = SimplexBasis::get(n - 1, degree - n).values(on_part);
  scale_rows(values, bubbles);
  return transposed(values);
}

/// Takes samples, as a row, to the coefficients of the rows of `functions` that fit them best.
/// Orthogonalizing twice is as accurate as a QR factorization.
Matrix<double> best_fit(const Matrix<double> &functions) {
  const Matrix<double> columns = transposed(functions);
  Matrix<double> gram = functions * columns;
  invert_matrix(gram);
  const Matrix<double> first = columns * gram;
  Matrix<double> rest = functions * first;
  invert_matrix(rest);
  return first * rest;
}

} // namespace

const SimplexBender &SimplexBender::get(const unsigned dim, const unsigned degree) {
  return memoized(std::pair(dim, degree), [&] { return SimplexBender(dim, degree); });
}

unsigned SimplexBender::degree_for(const unsigned dim, const unsigned nodes) {
  constexpr unsigned spare_degrees = 3;
  const unsigned to_rounding = dim == 2 ? 24 : 18;
  return nodes == 0 ? to_rounding
                    : std::min(simplex_degree(dim, nodes) + spare_degrees, to_rounding);
}

std::vector<unsigned> SimplexBender::parts(const unsigned dim) {
  return dim == 2 ? std::vector{3U, 5U, 6U}
                  : std::vector{3U, 5U, 6U, 9U, 10U, 12U, 7U, 11U, 13U, 14U};
}

SimplexBender::SimplexBender(const unsigned dim, const unsigned degree)
    : dim(dim), degree(degree), along_edge(Basis::leaf(NodeFamily::chebyshev, degree + 4)) {
  std::vector<simplex::Weights> inside;
  for (const Vec3 &s : simplex::from_cube(cell_grid(dim, Basis::gauss(degree + 2).nodes), dim))
    inside.push_back(simplex::weights_of(s, dim));
  const std::vector<double> rule = simplex::gauss_weights(dim, degree + 2);

  for (const unsigned part : parts(dim)) {
    Fit &fit = fits[part];
    const unsigned own_dim = n_corners_of(part) - 1;
    const TensorGrid grid = own_dim == 1 ? TensorGrid{along_edge.nodes, {0.}, {0.}}
                                         : cell_grid(2, Basis::gauss(degree - 1).nodes);
    std::vector<Vec3> points;
    for (const Vec3 &s : simplex::from_cube(grid, own_dim)) {
      const simplex::Weights own = simplex::weights_of(s, own_dim);
      simplex::Weights &weights = fit.weights.emplace_back();
      for (unsigned c = 0, k = 0; c < 4; ++c)
        weights[c] = part >> c & 1U ? own[k++] : 0;
      points.push_back(simplex::from_weights(weights, dim));
    }
    fit.values = SimplexBasis::get(dim, degree).values(points);
    fit.at_points = part_shifts(part, degree, fit.weights);
    fit.to_shifts = best_fit(fit.at_points);

    Matrix<double> samples = part_shifts(part, degree, inside);
    for (std::size_t i = 0; i < samples.columns(); ++i)
      for (std::size_t k = 0; k < samples.rows(); ++k)
        samples(k, i) *= rule[i];
    fit.to_offsets = SimplexEvaluator::gauss(dim, degree, degree + 2).spread(samples);
  }
}

std::vector<Vec3> SimplexBender::points(const Cell &cell, const unsigned part) const {
  const Fit &fit = fits[part];
  std::vector<Vec3> x(fit.weights.size(), cell.corners[0]);
  for (std::size_t i = 0; i < x.size(); ++i)
    for (unsigned c = 1; c <= dim; ++c)
      x[i] = x[i] + fit.weights[i][c] * (cell.corners[c] - cell.corners[0]);
  if (!cell.offsets.empty())
    gemm('N', 'T', 3, x.size(), cell.offsets.columns(), 1., cell.offsets.data(), 3,
         fit.values.data(), x.size(), 1., x[0].data(), 3);
  return x;
}

double SimplexBender::bend(Cell &cell, const unsigned part,
                           const std::vector<Vec3> &targets) const {
  const Fit &fit = fits[part];
  const std::vector<Vec3> now = points(cell, part);
  Matrix<double> shifts(3, now.size());
  for (std::size_t i = 0; i < now.size(); ++i)
    for (unsigned m = 0; m < 3; ++m)
      shifts(m, i) = targets[i][m] - now[i][m];

  const Matrix<double> coefficients = shifts * fit.to_shifts;
  Matrix<double> offsets = coefficients * fit.to_offsets;
  for (std::size_t i = 0; i < cell.offsets.size(); ++i)
    offsets.data()[i] += cell.offsets.data()[i];
  cell.offsets = std::move(offsets);

  gemm('N', 'N', 3, now.size(), coefficients.columns(), -1., coefficients.data(), 3,
       fit.at_points.data(), coefficients.columns(), 1., shifts.data(), 3);
  return max_norm(shifts.size(), shifts.data());
}

} // namespace steklov::internal
