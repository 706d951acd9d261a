#include "ports/section_solver.h"

#include "base/memoized.h"
#include "support/resources.h"

#include <utility>

namespace steklov::internal {
namespace {

/// The penalty is this times the degree squared, times a over a face's width.
constexpr double penalty_factor = 5;

/// The values of a face's orthogonal polynomials at its samples, with a column for each.
const Matrix<double> &polynomials_of(const unsigned own_dim, const unsigned degree,
                                     const bool is_triangle) {
  return memoized(std::tuple(own_dim, degree, is_triangle), [=] {
    const std::vector<double> &nodes = Basis::gauss(degree + 2).nodes;
    if (is_triangle)
      return SimplexBasis::get(2, degree).values(simplex::from_cube(cell_grid(2, nodes), 2));
    const Matrix<double> line = Basis::gauss(degree + 1).interpolation(nodes);
    Matrix<double> all(power(line.rows(), own_dim), power(line.columns(), own_dim));
    for (std::size_t j = 0; j < all.columns(); ++j)
      for (std::size_t i = 0; i < all.rows(); ++i)
        all(i, j) = line(i % line.rows(), j % line.columns()) *
                    (own_dim == 2 ? line(i / line.rows(), j / line.columns()) : 1);
    return all;
  });
}

/// X^T W Y, for the diagonal W.
Matrix<Complex> weighted(const Matrix<Complex> &x, const std::vector<Complex> &w,
                         Matrix<Complex> y) {
  for (std::size_t j = 0; j < y.columns(); ++j)
    for (std::size_t i = 0; i < y.rows(); ++i)
      y(i, j) *= w[i];
  return inner_products(x, y);
}

std::vector<Complex> times(const Complex factor, std::vector<Complex> all) {
  for (Complex &entry : all)
    entry *= factor;
  return all;
}

} // namespace

/// A face's polynomials on a grid, with a row for each point.
struct SectionSolver::Trace {
  Matrix<Complex> values;
  std::array<Matrix<Complex>, 2> gradient, flux; ///< `flux` is a times the gradient.
  std::vector<Complex> measures; ///< The area, or a rim's length, per that of the reference.
  Matrix<Complex> outflow;       ///< On a rim, the flux along its outward normal.
  Complex penalty = 0;           ///< On a rim.
};

SectionSolver::SectionSolver(const Section &section, const double shift, const bool reversed)
    : section(section) {
  for (std::size_t face = 0; face < section.faces.size(); ++face)
    add_interior(face, shift);
  for (std::size_t face = 0; face < section.faces.size(); ++face)
    for (unsigned k = 0; k < section.faces[face].n_rims; ++k)
      add_rim(face, section.faces[face].rims[k], reversed);
  factor();
}

auto SectionSolver::trace_of(const std::size_t face, const TensorGrid &grid,
                             const std::optional<unsigned> rim) const -> Trace {
  const Section::Face &own = section.faces[face];
  const unsigned own_dim = section.dim - 1;
  const Basis &basis = Basis::gauss(own.n_samples);
  const GridEvaluator evaluator(basis, own_dim, grid);
  const Matrix<double> &polynomials = polynomials_of(own_dim, own.degree, section.has_triangles);
  const std::size_t n = n_points(grid), m = polynomials.columns();

  // An absent second coordinate is given unit length, and nothing varies along it.
  const auto slopes_of = [&](const double *values, const unsigned t) {
    return t < own_dim ? evaluator.derivatives(values, t) : std::vector<double>(n);
  };
  std::array<std::vector<double>, 4> jacobian;
  std::array<std::vector<Complex>, 4> a;
  std::array<Complex, 4> mean_a{};
  std::array<std::vector<double>, 2> x;
  for (unsigned e = 0; e < 4; ++e) {
    x[e / 2].clear();
    for (std::size_t i = 0; i < polynomials.rows(); ++i) {
      x[e / 2].push_back(section.samples[own.first_sample + i].x[e / 2]);
      mean_a[e] += a[e].emplace_back(section.samples[own.first_sample + i].diffusion[e]);
    }
    mean_a[e] /= double(polynomials.rows());
    a[e] = evaluator.values(a[e].data());
    jacobian[e] = e == 3 && own_dim == 1 ? std::vector(n, 1.) : slopes_of(x[e / 2].data(), e % 2);
  }

  const Matrix<Complex> zero(n, m);
  Trace trace{zero, {zero, zero}, {zero, zero}, {}, zero};
  std::vector<std::array<double, 4>> inverses(n);
  std::vector<std::array<double, 2>> normals(n);
  for (std::size_t i = 0; i < n; ++i) {
    const double area = jacobian[0][i] * jacobian[3][i] - jacobian[1][i] * jacobian[2][i];
    const auto &inverse = inverses[i] = {jacobian[3][i] / area, -jacobian[1][i] / area,
                                         -jacobian[2][i] / area, jacobian[0][i] / area};
    const double *row = &inverse[rim.value_or(0) / 2 * 2], steepness = std::hypot(row[0], row[1]);
    const double sense = rim.value_or(0) % 2 == 0 ? -1 : 1;
    normals[i] = {sense * row[0] / steepness, sense * row[1] / steepness};
    trace.measures.emplace_back(std::abs(area) * (rim ? steepness : 1));
  }
  for (std::size_t j = 0; j < m; ++j) {
    const std::vector<double> values = evaluator.values(polynomials.column(j)),
                              first = slopes_of(polynomials.column(j), 0),
                              second = slopes_of(polynomials.column(j), 1);
    for (std::size_t i = 0; i < n; ++i) {
      trace.values(i, j) = values[i];
      for (unsigned k = 0; k < 2; ++k)
        trace.gradient[k](i, j) = inverses[i][k] * first[i] + inverses[i][2 + k] * second[i];
      for (unsigned k = 0; k < 2; ++k) {
        trace.flux[k](i, j) =
            a[2 * k][i] * trace.gradient[0](i, j) + a[2 * k + 1][i] * trace.gradient[1](i, j);
        trace.outflow(i, j) += normals[i][k] * trace.flux[k](i, j);
      }
    }
  }
  if (!rim)
    return trace;

  for (unsigned e = 0; e < 4; ++e)
    trace.penalty += normals[n / 2][e / 2] * mean_a[e] * normals[n / 2][e % 2];
  trace.penalty *= penalty_factor * std::pow(own.degree + 1, 2) * (own_dim == 2 ? 2 : 1) *
                   trace.measures[n / 2].real() / areas[face];
  return trace;
}

void SectionSolver::add(const std::size_t row_face, const std::size_t column_face,
                        const Matrix<Complex> &block) {
  if (const auto [entry, is_new] = blocks.try_emplace({row_face, column_face}, block); !is_new)
    std::transform(block.data(), block.data() + block.size(), entry->second.data(),
                   entry->second.data(), std::plus<>());
}

void SectionSolver::add_interior(const std::size_t face, const double shift) {
  const Section::Face &own = section.faces[face];
  const unsigned own_dim = section.dim - 1;
  const auto grid_of = [&](const unsigned n) {
    const std::vector<double> &nodes = Basis::gauss(n).nodes;
    return TensorGrid{nodes, own_dim == 2 ? nodes : std::vector{0.}, {0.}};
  };
  const Trace inside = trace_of(face, grid_of(own.n_samples));
  std::vector<Complex> weights = inside.measures;
  const std::vector<double> rule = product_weights(own_dim, Basis::gauss(own.n_samples).weights);
  areas.push_back(0);
  for (std::size_t i = 0; i < weights.size(); ++i)
    areas.back() += (weights[i] *= rule[i]).real();
  for (unsigned k = 0; k < own_dim; ++k)
    add(face, face, weighted(inside.gradient[k], weights, inside.flux[k]));

  const Matrix<Complex> &values =
      at_nodes.emplace_back(trace_of(face, grid_of(own.n_nodes)).values);
  weights.resize(values.rows());
  for (std::size_t i = 0; i < weights.size(); ++i) {
    const Section::Node &node = section.nodes[own.first_node + i];
    weights[i] = node.mass * (shift - node.square);
  }
  add(face, face, weighted(values, weights, values));
}

void SectionSolver::add_wall(const std::size_t face, const Rim &rim, const Section::Wall &wall) {
  const Basis &rule = Basis::gauss(section.faces[face].n_samples);
  const Trace own = trace_of(face, rim_grid(section.dim, rim.number, rule.nodes), rim.number);
  std::vector<Complex> weights = own.measures;
  for (std::size_t i = 0; i < weights.size() && section.dim == 3; ++i)
    weights[i] *= rule.weights[i];
  if (wall.is_soft) {
    add(face, face, weighted(own.values, times(own.penalty, weights), own.values));
    add(face, face, weighted(own.values, times(-1, weights), own.outflow));
    add(face, face, weighted(own.outflow, times(-1, weights), own.values));
    return;
  }
  static const Basis even({-1, -0.5, 0, 0.5, 1});
  const Rim::Fit fit = rim.fit_in(wall.rim).value_or(Rim::Fit{0, 0});
  for (std::size_t i = 0; i < weights.size(); ++i)
    weights[i] *= contract(even.interpolation({fit.middle + fit.half * rule.nodes[i]}),
                           wall.alpha.data(), 1)[0];
  add(face, face, weighted(own.values, weights, own.values));
}

// The smaller of two rims adds their terms. If they are of one size, each adds half of them.
void SectionSolver::add_rim(const std::size_t face, const Rim &rim, const bool reversed) {
  for (const Section::Wall &wall : section.walls)
    if (rim.fit_in(wall.rim) || wall.rim.fit_in(rim))
      return add_wall(face, rim, wall);

  std::vector<Section::Period> shifts{{{}, 0}};
  for (const auto &[shift, phase] : section.periods)
    shifts.insert(shifts.end(), {{shift, phase}, {-1 * shift, -phase}});
  for (const auto &[shift, phase] : shifts)
    for (std::size_t next = 0; next < section.faces.size(); ++next)
      for (unsigned k = 0; k < section.faces[next].n_rims; ++k) {
        const Rim &other = section.faces[next].rims[k];
        if (&other == &rim)
          continue;
        const std::optional<Rim::Fit> fit = rim.fit_in(other, shift);
        if (!fit && other.fit_in(rim, -1 * shift))
          return;
        if (!fit)
          continue;
        const Basis &rule =
            Basis::gauss(std::max(section.faces[face].n_samples, section.faces[next].n_samples));
        std::vector<double> theirs = rule.nodes;
        for (double &r : theirs)
          r = fit->middle + fit->half * r;
        const std::array<Trace, 2> sides{
            trace_of(face, rim_grid(section.dim, rim.number, rule.nodes), rim.number),
            trace_of(next, rim_grid(section.dim, other.number, theirs), other.number)};
        std::vector<Complex> weights = times(std::abs(fit->half) == 1 ? 0.5 : 1, sides[0].measures);
        for (std::size_t i = 0; i < weights.size() && section.dim == 3; ++i)
          weights[i] *= rule.weights[i];

        // The other side counts in a jump with this factor, and in a test function with its
        // inverse.
        const Complex beyond = -std::polar(1., reversed ? phase : -phase);
        const Complex penalty = (sides[0].penalty + sides[1].penalty) / 2.;
        for (unsigned e = 0; e < 4; ++e) {
          const Trace &test = sides[e / 2], &trial = sides[e % 2];
          const auto w =
              times((e / 2 == 1 ? 1. / beyond : 1.) * (e % 2 == 1 ? beyond : 1.), weights);
          const std::size_t row = e / 2 == 1 ? next : face, column = e % 2 == 1 ? next : face;
          add(row, column, weighted(test.values, times(penalty, w), trial.values));
          add(row, column, weighted(test.values, times(-0.5, w), trial.outflow));
          add(row, column, weighted(test.outflow, times(-0.5, w), trial.values));
        }
        return;
      }
  fail("The port ", section.id, " has an edge at ", describe(rim.middle(), section.dim),
       " that meets neither another of its faces nor a wall.");
}

void SectionSolver::factor() {
  constexpr std::size_t unplaced = -1;
  places.assign(section.faces.size(), {unplaced, 0});
  std::vector<std::size_t> front;
  for (std::size_t start = 0; start < places.size(); ++start)
    for (front = {start}; std::any_of(front.begin(), front.end(),
                                      [&](auto face) { return places[face].first == unplaced; });) {
      Level &level = levels.emplace_back();
      for (const std::size_t face : std::exchange(front, {}))
        if (places[face].first == unplaced) {
          places[face] = {levels.size() - 1, level.size};
          level.size += at_nodes[face].columns();
          for (auto block = blocks.lower_bound({face, 0});
               block != blocks.end() && block->first.first == face; ++block)
            front.push_back(block->first.second);
        }
    }
  double n_entries = 0;
  for (const Level &level : levels)
    n_entries += 3 * std::pow(level.size, 2);
  require_memory(concat("finding the modes of port ", section.id), n_entries * sizeof(Complex));

  for (std::size_t k = 0; k < levels.size(); ++k) {
    Level &level = levels[k];
    level.factors = {level.size, level.size};
    level.from_last = {level.size, k > 0 ? levels[k - 1].size : 0};
    level.from_next = {level.size, k + 1 < levels.size() ? levels[k + 1].size : 0};
  }
  for (const auto &[faces, block] : std::exchange(blocks, {})) {
    const auto [row_level, row] = places[faces.first];
    const auto [column_level, column] = places[faces.second];
    Level &level = levels[row_level];
    Matrix<Complex> &target = column_level == row_level  ? level.factors
                              : column_level < row_level ? level.from_last
                                                         : level.from_next;
    for (std::size_t j = 0; j < block.columns(); ++j)
      std::copy_n(block.column(j), block.rows(), &target(row, column + j));
  }
  for (std::size_t k = 0; k < levels.size(); ++k) {
    Level &level = levels[k];
    if (const std::size_t n = level.size, m = level.from_last.columns(); k > 0)
      gemm<Complex>('N', 'N', n, n, m, -1, level.from_last.data(), n,
                    levels[k - 1].from_next.data(), m, 1, level.factors.data(), n);
    if (!lu_factor(level.factors, level.pivots))
      fail("The equation for the modes of port ", section.id, " is singular.");
    lu_solve(level.factors, level.pivots, level.from_next.data(), level.from_next.columns());
  }
}

void SectionSolver::solve(Matrix<Complex> &columns) const {
  const std::size_t n = columns.columns();
  std::vector<Matrix<Complex>> parts;
  for (const Level &level : levels)
    parts.emplace_back(level.size, n);
  const auto transfer = [&](const bool to_nodes) {
    for (std::size_t face = 0; face < places.size(); ++face) {
      const Matrix<Complex> &values = at_nodes[face];
      Matrix<Complex> &part = parts[places[face].first];
      Complex *nodal = &columns(section.faces[face].first_node, 0),
              *own = &part(places[face].second, 0);
      if (to_nodes)
        gemm<Complex>('N', 'N', values.rows(), n, values.columns(), 1, values.data(), values.rows(),
                      own, part.rows(), 0, nodal, columns.rows());
      else
        gemm<Complex>('T', 'N', values.columns(), n, values.rows(), 1, values.data(), values.rows(),
                      nodal, columns.rows(), 0, own, part.rows());
    }
  };
  const auto subtract = [&](const Matrix<Complex> &a, const Matrix<Complex> &x,
                            Matrix<Complex> &y) {
    gemm<Complex>('N', 'N', y.rows(), n, x.rows(), -1, a.data(), a.rows(), x.data(), x.rows(), 1,
                  y.data(), y.rows());
  };
  transfer(false);
  for (std::size_t k = 0; k < levels.size(); ++k) {
    if (k > 0)
      subtract(levels[k].from_last, parts[k - 1], parts[k]);
    lu_solve(levels[k].factors, levels[k].pivots, parts[k].data(), n);
  }
  for (std::size_t k = levels.size() - 1; k > 0; --k)
    subtract(levels[k - 1].from_next, parts[k], parts[k - 1]);
  transfer(true);
}

} // namespace steklov::internal
