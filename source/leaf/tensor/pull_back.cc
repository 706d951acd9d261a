#include "leaf/tensor/pull_back.h"

#include "base/memoized.h"
#include "leaf/simplex/simplex_leaf.h"

namespace steklov::internal {
namespace {

constexpr double last_digit = 1e-15; ///< Two formulas for one entry differ by this.
constexpr double inset = 0.05; ///< How far the ends move inward, as a share of the first spacing.
constexpr double most_noise = 1e-13; ///< Dropping more than this would cost digits.

/// A cross term below this share of the diagonal is the rounding of an orthogonal leaf.
constexpr double negligible_cross_term = 2e-12;

/// Takes `a` from the sampling nodes to the leaf's, and turns b into b - div a.
template <typename Number>
void expand_divergence(const LeafGeometry &geometry, const std::vector<Metric> &metrics,
                       Coefficients<Number> &coefficients) {
  const unsigned dim = geometry.dim();
  const Basis &basis = geometry.basis();
  for (unsigned j = 0; j < dim; ++j)
    for (unsigned i = 0; i < dim; ++i) {
      if (coefficients.a[i][j].is_constant())
        continue;
      std::vector<Number> &a = coefficients.a[i][j].values, &b = coefficients.b[j].values;
      a = contract(sampling_basis(basis).interpolation(basis.nodes), a.data(), dim);
      b.resize(a.size(), Number(coefficients.b[j][0]));
      for (unsigned r = 0; r < dim; ++r) {
        const auto slope = contract_along(r, basis.derivative, a.data(), dim);
        for (std::size_t node = 0; node < a.size(); ++node)
          b[node] -= metrics[metrics.size() == 1 ? 0 : node].inverse[r][i] * slope[node];
      }
    }
  // In a body of revolution, the divergence has a term in 1 / r. No equation holds on the axis.
  for (unsigned j = 0; j < dim && geometry.radial_axis(); ++j) {
    const NodalField<Number> &a = coefficients.a[*geometry.radial_axis()][j];
    std::vector<Number> &b = coefficients.b[j].values;
    b.resize(metrics.size(), Number(coefficients.b[j][0]));
    for (std::size_t node = 0; node < b.size(); ++node)
      if (const double radius = metrics[node].girth / (2 * M_PI); radius > 1e-9 * geometry.width())
        b[node] -= a[node] / radius;
  }
}

template <typename Fields>
bool all_constant(const Fields &fields) {
  return std::all_of(fields.begin(), fields.end(), [](auto &field) { return field.is_constant(); });
}

/// Takes G on a line, as the polynomial through its inner nodes, to the row that gives `top_mode`
/// for the flux G u' in place of u'. The slope's own top mode is left out.
const Matrix<double> &correction_matrix(const unsigned p) {
  return memoized(p, [p] {
    const unsigned m = p - 2;
    const Basis &rule = Basis::gauss(3 * m / 2 + 1);
    Matrix<double> inner(m, p);
    for (unsigned i = 0; i < m; ++i)
      inner(i, i + 1) = 1;
    const Matrix<double> values = Basis::gauss(m).interpolation(rule.nodes) * inner;
    Matrix<double> slopes = values * Basis::leaf(NodeFamily::legendre, p).derivative;
    for (unsigned j = 0; j < p; ++j)
      for (unsigned q = 0; q < rule.size(); ++q)
        slopes(q, j) *= std::sqrt((2. * m + 1) / (m + 1)) * rule.to_legendre(m, q);
    return transposed(slopes) * values;
  });
}

template <typename Number>
bool has_no_cross_terms(const unsigned axis, const TensorLeaf<Number> &op) {
  return op.second[axis][(axis + 1) % 3].is_zero() && op.second[axis][(axis + 2) % 3].is_zero();
}

/// TensorLeaf::top_correction. Taking only its real part keeps the energy linear in G's real and
/// imaginary parts. An axis with cross terms gets none: they cancel much of G_aa's variation, and a
/// correction would upset that.
template <typename Number>
NodalField<double> correction_along(const unsigned axis, const TensorLeaf<Number> &op) {
  const ReferenceLeaf &leaf = *op.reference;
  const NodalField<Number> &second = op.second[axis][axis];
  if ((second.is_constant() && op.volume.is_constant()) || !has_no_cross_terms(axis, op))
    return {};
  const std::size_t p = leaf.p, step = power(p, axis);
  std::vector<double> relative(leaf.n_grid());
  for (const unsigned start : leaf.face_nodes[2 * axis]) {
    const auto g = [&](const std::size_t i) {
      return op.volume[start + i * step] * second[start + i * step];
    };
    Number mean = 0;
    for (std::size_t i = 1; i + 1 < p; ++i)
      mean += leaf.inner_basis.weights[i - 1] / 2 * g(i);
    const Number reciprocal = 1. / mean;
    for (std::size_t i = 1; i + 1 < p; ++i)
      relative[start + i * step] = std::real(g(i) * reciprocal) - 1;
  }
  if (compress(relative, negligible_cross_term).is_zero())
    return {};
  return {contract_along(axis, correction_matrix(leaf.p), relative.data(), leaf.dim)};
}

/// To within the rounding of formulas that are written in different orders.
template <typename Number>
bool is_symmetric(const std::array<std::array<NodalField<Number>, 3>, 3> &a) {
  for (unsigned i = 0, j = 1; i < 3; ++i, j = (i + 1) % 3)
    for (std::size_t node = 0; node < std::max(a[i][j].values.size(), a[j][i].values.size());
         ++node)
      if (magnitude(a[i][j][node] - a[j][i][node]) > last_digit * magnitude(a[i][j][node]))
        return false;
  return true;
}

} // namespace

const Basis &sampling_basis(const Basis &leaf_basis) {
  return memoized(&leaf_basis, [&] {
    std::vector<double> nodes = leaf_basis.nodes;
    nodes.front() += inset * (nodes[1] - nodes.front());
    nodes.back() = -nodes.front();
    return Basis(nodes);
  });
}

// A line's energy is its weight times mean(G) (h . u) (h . v), where h depends on G / mean(G).
template <typename Number>
std::vector<Number> top_mode_derivative(const TensorLeaf<Number> &op, const unsigned axis,
                                        const Number *u, const Number *v,
                                        const std::vector<Number> &change) {
  const ReferenceLeaf &leaf = *op.reference;
  const std::size_t m = leaf.p - 2, step = power(leaf.p, axis), inner_step = power(m, axis);
  const std::vector<double> &w = leaf.inner_basis.weights;
  const std::vector<double> line_weights = product_weights(leaf.dim - 1, w);
  const Matrix<double> &correction = correction_matrix(leaf.p);
  std::vector<Number> result(leaf.n_inner()), g(m), by_share(m);
  for (std::size_t line = 0; line < line_weights.size(); ++line) {
    const std::size_t first = line % inner_step + line / inner_step * inner_step * m,
                      start = leaf.inner_nodes[first] - step;
    Number top_u = 0, top_v = 0, mean = 0;
    for (std::size_t j = 0, node = start; j < leaf.p; ++j, node += step) {
      top_u += (leaf.top_mode[j] + op.top_correction[axis][node]) * u[node];
      top_v += (leaf.top_mode[j] + op.top_correction[axis][node]) * v[node];
    }
    for (std::size_t i = 0; i < m; ++i) {
      g[i] = op.volume[start + (i + 1) * step] * op.second[axis][axis][start + (i + 1) * step];
      mean += w[i] / 2 * g[i];
      by_share[i] = 0;
      for (std::size_t j = 0, node = start; j < leaf.p && has_no_cross_terms(axis, op);
           ++j, node += step)
        by_share[i] += correction(j, i + 1) * (u[node] * top_v + top_u * v[node]);
    }
    for (std::size_t i = 0; i < m; ++i) {
      const Number relative = change[first + i * inner_step] / mean;
      Number sum = w[i] / 2 * relative * top_u * top_v + by_share[i] * std::real(relative);
      for (std::size_t k = 0; k < m; ++k)
        sum -= by_share[k] * (w[i] / 2 * std::real(relative * g[k] / mean));
      result[first + i * inner_step] = line_weights[line] * mean * sum;
    }
  }
  return result;
}

template <typename Number>
NodalField<Number> compress(std::vector<Number> values, const double tolerance) {
  const auto all_near = [&](const Number center) {
    return std::all_of(values.begin(), values.end(),
                       [&](const Number value) { return magnitude(value - center) <= tolerance; });
  };
  if (all_near(0))
    return {};
  if (const Number middle = values[values.size() / 2]; all_near(middle))
    return {{middle}};
  return {std::move(values)};
}

namespace {

/// Fills in what both kinds of leaf have.
template <typename Number>
void pull_back_into(const LeafGeometry &geometry, const NodeFamily family,
                    Coefficients<Number> coefficients, Leaf<Number> &op) {
  const unsigned dim = geometry.dim();
  const bool affine = geometry.is_straight(), is_uniform = affine && !geometry.radial_axis();
  // A simplex may have a flat corner, and reads no coefficient on its faces.
  const std::vector<double> &nodes =
      (geometry.simplex() ? sampling_basis(geometry.basis()) : geometry.basis()).nodes;
  const std::vector<Metric> metrics =
      geometry.own_metrics(cell_grid(dim, is_uniform ? std::vector{0.} : nodes));
  const auto inverse = [&](const std::size_t node) -> const Mat3 & {
    return metrics[affine ? 0 : node].inverse;
  };
  const bool strong = family == NodeFamily::chebyshev;
  if (strong)
    expand_divergence(geometry, metrics, coefficients);
  const auto &a = coefficients.a;
  const auto &b = coefficients.b;
  const std::size_t n_grid = power(geometry.p(), dim);

  // second = K a K^T, with K the inverse Jacobian.
  const std::size_t n_second =
      affine && std::all_of(a.begin(), a.end(), [](auto &row) { return all_constant(row); })
          ? 1
          : n_grid;
  const bool symmetric = is_symmetric(a);
  for (unsigned i = 0; i < dim; ++i)
    for (unsigned j = 0; j < dim; ++j) {
      std::vector<Number> &second = op.second[i][j].values;
      if (j < i && symmetric) {
        second = op.second[j][i].values;
        continue;
      }
      second.resize(n_second);
      for (unsigned m = 0; m < dim; ++m)
        for (unsigned n = 0; n < dim; ++n)
          for (std::size_t node = 0; node < n_second && !a[m][n].is_zero(); ++node)
            second[node] += inverse(node)[i][m] * inverse(node)[j][n] * a[m][n][node];
    }

  // first = K b, or in the strong form K (b - div a + sum_ij second_ij d_i d_j x).
  std::array<std::vector<Number>, 3> drift;
  const bool no_drift = !strong && b[0].is_zero() && b[1].is_zero() && b[2].is_zero();
  const std::size_t n_first = no_drift || (affine && all_constant(b)) ? 1 : n_grid;
  for (unsigned m = 0; m < dim; ++m)
    for (std::size_t node = 0; node < n_first; ++node)
      drift[m].push_back(b[m][node]);
  for (unsigned i = 0; i < dim && strong && !affine; ++i)
    for (unsigned j = 0; j <= i; ++j) {
      const Coordinates curvature =
          geometry.curvature(cell_grid(dim, geometry.basis().nodes), i, j);
      for (std::size_t node = 0; node < n_grid; ++node) {
        const Number weight = op.second[i][j][node] + (i == j ? 0 : op.second[j][i][node]);
        for (unsigned m = 0; m < dim; ++m)
          drift[m][node] += weight * curvature[m][node];
      }
    }

  const double noise = std::min(4 * geometry.rounding(), most_noise);
  for (unsigned i = 0; i < dim; ++i) {
    std::vector<Number> first(n_first);
    for (std::size_t node = 0; node < n_first; ++node)
      for (unsigned m = 0; m < dim; ++m)
        first[node] += inverse(node)[i][m] * drift[m][node];
    const double diagonal = largest(op.second[i][i]);
    if (!(diagonal > 1 / safely_finite && diagonal < safely_finite))
      fail("The coefficients overflow or underflow on the cell centred at ",
           describe(geometry.center(), dim), ". Choose other units.");
    op.first[i] = compress(std::move(first), affine ? 0 : noise * diagonal);
    op.second[i][i] = compress(std::move(op.second[i][i].values), noise * diagonal);
  }
  for (unsigned i = 0; i < dim; ++i)
    for (unsigned j = 0; j < dim; ++j)
      if (i != j) {
        const double scale = std::sqrt(largest(op.second[i][i]) * largest(op.second[j][j]));
        if (largest(op.second[i][j]) <= negligible_cross_term * scale)
          op.second[i][j] = {};
      }

  std::vector<double> volume;
  volume.reserve(metrics.size());
  for (const Metric &metric : metrics)
    volume.push_back(std::abs(metric.determinant));
  const double volume_noise = noise * volume[0];
  op.volume = compress(std::move(volume), volume_noise);
  op.zeroth = std::move(coefficients.c);
  op.reference = &ReferenceLeaf::get(dim, geometry.p(), family, op.has_cross_terms());
}

} // namespace

template <typename Number>
TensorLeaf<Number> pull_back(const LeafGeometry &geometry, const NodeFamily family,
                             Coefficients<Number> coefficients) {
  TensorLeaf<Number> op;
  pull_back_into(geometry, family, std::move(coefficients), op);
  for (unsigned i = 0; i < geometry.dim() && family != NodeFamily::chebyshev; ++i)
    op.top_correction[i] = correction_along(i, op);
  return op;
}

template <typename Number>
std::shared_ptr<Leaf<Number>> make_leaf(const LeafGeometry &geometry, const NodeFamily family,
                                        Coefficients<Number> coefficients) {
  if (!geometry.simplex())
    return std::make_shared<TensorLeaf<Number>>(
        pull_back(geometry, family, std::move(coefficients)));
  const auto op = std::make_shared<SimplexLeaf<Number>>(
      ReferenceSimplex::get(geometry.dim(), geometry.degree()));
  pull_back_into<Number>(geometry, NodeFamily::legendre, std::move(coefficients), *op);
  return op;
}

STEKLOV_FOR_NUMBERS(compress);
STEKLOV_FOR_NUMBERS(top_mode_derivative);
STEKLOV_FOR_NUMBERS(pull_back);
STEKLOV_FOR_NUMBERS(make_leaf);

} // namespace steklov::internal
