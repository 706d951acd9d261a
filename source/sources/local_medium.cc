#include "sources/local_medium.h"

#include "leaf/tensor/divergence.h"
#include "leaf/tensor/pull_back.h"

namespace steklov::internal {
namespace {

/// A leaf's coefficients in the physical coordinates, at its inner nodes.
template <typename Number>
Coefficients<Number> physical_coefficients(const LeafGeometry &geometry, const Leaf<Number> &op) {
  const unsigned dim = geometry.dim();
  const std::vector<unsigned> &nodes = op.reference->inner_nodes;
  std::vector<Mat3> jacobians;
  for (const Metric &metric : geometry.own_metrics(cell_grid(
           dim, geometry.is_straight() ? std::vector{0.} : op.reference->inner_basis.nodes)))
    jacobians.push_back(Metric(metric.inverse, dim).inverse);
  const auto field = [&](const auto &value) {
    std::vector<Number> values;
    for (std::size_t k = 0; k < nodes.size(); ++k)
      values.push_back(value(jacobians[k % jacobians.size()], nodes[k]));
    return values;
  };
  Coefficients<Number> result;
  double rounding = 0;
  for (unsigned e = 0; e < dim * dim; ++e) {
    std::vector<Number> values = field([&](const Mat3 &jacobian, const unsigned node) {
      Number sum = 0;
      for (unsigned k = 0; k < dim * dim; ++k)
        sum += jacobian[e / dim][k / dim] * op.second[k / dim][k % dim][node] *
               jacobian[e % dim][k % dim];
      return sum;
    });
    rounding = e == 0 ? 1e-13 * max_norm(values.size(), values.data()) : rounding;
    result.a[e / dim][e % dim] = compress(std::move(values), rounding);
  }
  for (unsigned m = 0; m < dim; ++m)
    result.b[m] = compress(field([&](const Mat3 &jacobian, const unsigned node) {
      return jacobian[m][0] * op.first[0][node] + jacobian[m][1] * op.first[1][node] +
             jacobian[m][2] * op.first[2][node];
    }));
  result.c = compress(field([&](const Mat3 &, const unsigned node) { return op.zeroth[node]; }));
  return result;
}

/// A rule on [-1, 1] whose points crowd at `centre`. The product of such rules integrates a weak
/// singularity at their centres to high order. Returns the points and the weights. Each side has
/// `n_spare` points beside those that polynomials with p coefficients need.
std::array<std::vector<double>, 2> crowded_rule(const double centre, const unsigned p,
                                                const unsigned n_spare) {
  std::array<std::vector<double>, 2> result;
  for (const double reach : {-1 - centre, 1 - centre}) {
    if (std::abs(reach) < 1e-9)
      continue;
    const Basis &rule = Basis::gauss(n_spare + unsigned(p * std::cbrt(std::abs(reach) / 2)));
    for (unsigned q = 0; q < rule.size(); ++q) {
      const double t = (1 + rule.nodes[q]) / 2;
      result[0].push_back(centre + reach * t * t * t);
      result[1].push_back(1.5 * std::abs(reach) * t * t * rule.weights[q]);
    }
  }
  return result;
}

} // namespace

Vec3 nearest_to_poles(const LeafGeometry &geometry, const ClosedForm &form) {
  const TensorGrid grid = cell_grid(geometry.dim(), {-1., -0.5, 0., 0.5, 1.});
  const std::vector<Vec3> samples = geometry.point_list(grid);
  std::vector<std::pair<double, Vec3>> candidates;
  for (std::size_t i = 0; i < samples.size(); ++i)
    candidates.emplace_back(form.distance_to(samples[i]), point_of(grid, i));
  for (const ClosedForm::Pole &pole : form.poles)
    if (std::optional<Vec3> r = geometry.locate(pole.position)) {
      for (double &coordinate : *r)
        coordinate = std::clamp(coordinate, -1., 1.);
      candidates.emplace_back(form.distance_to(geometry.point(*r)), *r);
    }
  return std::min_element(candidates.begin(), candidates.end())->second;
}

template <typename Number>
std::optional<UniformMedium> medium_at(const DiscreteProblem<Number> &problem,
                                       const std::size_t leaf, const Vec3 &reference) {
  constexpr double isotropic = 1e-6;
  if (problem.media[leaf])
    return problem.media[leaf];
  const Leaf<Number> &op = problem.op(leaf);
  const unsigned dim = problem.mesh->dim;
  const LeafGeometry &geometry = problem.mesh->geometry[leaf];
  Coefficients<Number> own = physical_coefficients(geometry, op);
  if (problem.mesh->azimuthal_order != 0) { // c has a term in 1 / r^2, so r^2 c is the smooth one.
    const std::vector<Vec3> x =
        geometry.point_list(cell_grid(dim, op.reference->inner_basis.nodes));
    for (std::size_t i = 0; i < own.c.values.size(); ++i)
      own.c.values[i] *=
          std::pow(geometry.girth(x[i]) / geometry.girth(geometry.point(reference)), 2);
  }
  const Coefficients<Number> at =
      on_grid(std::move(own), {op.reference->inner_basis, dim, point_grid(reference)});
  const Number a = at.a[0][0][0];
  for (unsigned e = 0; e < dim * dim; ++e)
    if (!(std::abs(at.a[e / dim][e % dim][0] - (e % (dim + 1) == 0 ? a : 0)) <
          isotropic * std::abs(a)))
      return {};
  return UniformMedium{a, at.c[0]};
}

template <typename Number>
ClosedForm::Vector trend_at(const DiscreteProblem<Number> &problem, const std::size_t leaf,
                            Vec3 reference) {
  constexpr double steepest = 3; // Times the leaf's width. More would be of use only very near.
  if (problem.media[leaf])
    return {};
  for (double &r : reference) // A simplex's map is singular on some faces.
    r = std::clamp(r, -0.9999, 0.9999);
  const LeafGeometry &geometry = problem.mesh->geometry[leaf];
  const unsigned dim = geometry.dim();
  const Coefficients<Number> own = physical_coefficients(geometry, problem.op(leaf));
  const GridEvaluator evaluator(problem.op(leaf).reference->inner_basis, dim,
                                point_grid(reference));
  const Coefficients<Number> at = on_grid(own, evaluator);
  const Mat3 inverse = geometry.metrics(point_grid(reference))[0].inverse;
  ClosedForm::Vector trend{};
  for (unsigned m = 0; m < dim; ++m) {
    Number sum = at.b[m][0];
    for (unsigned a = 0; a < dim && !own.a[0][0].is_constant(); ++a)
      sum -= inverse[a][m] * evaluator.derivatives(own.a[0][0].values.data(), a)[0];
    trend[m] = sum / (2. * at.a[0][0][0]);
  }
  return max_norm(dim, trend.data()) * geometry.width() < steepest ? trend : ClosedForm::Vector{};
}

template <typename Number>
void add_remainder(const DiscreteProblem<Number> &problem, const std::size_t leaf,
                   const ClosedForm &form, LeafShare<Number> &share) {
  constexpr double clear_distance = 0.3; // In widths. From there on, Gauss's own rule serves.
  const LeafGeometry &geometry = problem.mesh->geometry[leaf];
  const Leaf<Number> &op = problem.op(leaf);
  const Basis &inner = op.reference->inner_basis;
  const unsigned dim = geometry.dim();

  Coefficients<Number> own = physical_coefficients(geometry, op);
  const bool is_ring = geometry.radial_axis() && form.dim == 2;
  bool only_c_varies = !form.stretch && !is_ring && form.poles[0].trend == ClosedForm::Vector{};
  for (unsigned e = 0; e < dim * dim; ++e) {
    const NodalField<Number> &a = own.a[e / dim][e % dim];
    const Complex same = e % (dim + 1) == 0 ? form.diffusion : 0;
    only_c_varies = only_c_varies && own.b[e / dim].is_zero() && a.is_constant() &&
                    std::abs(a[0] - same) <= 1e-13 * std::abs(form.diffusion);
  }
  const unsigned n_spare = only_c_varies ? 10 : 22; // The flux is the more singular.
  const Vec3 centre = nearest_to_poles(geometry, form);
  const double distance = form.distance_to(geometry.point(centre)) / geometry.width();
  const bool is_clear = distance > clear_distance && !form.stretch;
  const Basis &plain =
      Basis::gauss(is_clear ? std::max(inner.size() + 4,
                                       unsigned(inner.size() / 2. + 12 / std::asinh(2 * distance)))
                            : 1);
  TensorGrid grid = point_grid({});
  std::array<Matrix<double>, 3> down;
  for (unsigned a = 0; a < dim; ++a) {
    const auto [points, weights] = is_clear ? std::array{plain.nodes, plain.weights}
                                            : crowded_rule(centre[a], inner.size(), n_spare);
    down[a] = l2_projection(grid[a] = points, weights, inner.size(), inner.nodes);
  }

  // The term of c that the azimuthal order gives is too steep near the axis to multiply a
  // projection.
  const auto azimuthal = [&](const Number a, const Vec3 &at) {
    return a * std::pow(2 * M_PI * problem.mesh->azimuthal_order / geometry.girth(at), 2);
  };
  const unsigned radial = geometry.radial_axis().value_or(0);
  const NodalField<Number> a_at_nodes = own.a[radial][radial];
  own.c = {};
  own = on_grid(std::move(own), {inner, dim, grid});
  const std::vector<Vec3> x = geometry.point_list(grid);
  std::vector<Number> values(x.size()), source(x.size());
  LeafVectors<Number> flux(only_c_varies ? 0 : dim, source);
  for (std::size_t q = 0; q < x.size(); ++q) {
    const ClosedForm::Jet jet = form.at(x[q], false);
    values[q] = from_complex<Number>(jet.value);
    for (unsigned j = 0; j < flux.size(); ++j) {
      const auto slope = from_complex<Number>(jet.gradient[j]);
      source[q] -= own.b[j][q] * slope;
      flux[j][q] -= from_complex<Number>(jet.flux[j]);
      for (unsigned i = 0; i < dim; ++i)
        flux[i][q] += own.a[i][j][q] * slope;
    }
    if (is_ring) // The body's divergence has the first term beside the plane's.
      source[q] += from_complex<Number>(2 * M_PI * jet.flux[radial] / geometry.girth(x[q])) -
                   azimuthal(own.a[radial][radial][q], x[q]) * values[q];
  }
  const std::vector<Vec3> nodes = geometry.point_list(cell_grid(dim, inner.nodes));
  const auto project = [&](std::vector<Number> field) {
    for (std::size_t q = 0; q < x.size(); ++q)
      field[q] *= geometry.girth(x[q]);
    field = contract_each(down, field.data());
    for (std::size_t i = 0; i < nodes.size(); ++i)
      field[i] /= geometry.girth(nodes[i]);
    return field;
  };

  // c multiplies the form's projection at the nodes, as it does the polynomial. The gradient with
  // respect to c is then that of the discrete equations.
  const NodalVector<Number> load(op, share.load.data());
  const auto c0 = from_complex<Number>(form.diffusion * form.kappa * form.kappa);
  values = project(std::move(values));
  source = project(std::move(source));
  const auto stretches = stretches_at(problem.mesh->layers, geometry, cell_grid(dim, inner.nodes));
  for (std::size_t i = 0; i < values.size(); ++i) {
    const Number volume =
        stretches.empty() ? 1 : from_complex<Number>(stretches[i % stretches.size()].volume);
    const Number c = op.zeroth[op.reference->inner_nodes[i]] -
                     (is_ring ? azimuthal(a_at_nodes[i], nodes[i]) : 0);
    load.inner[i] += source[i] + (volume * c0 - c) * values[i];
  }
  if (only_c_varies)
    return;
  std::vector<NodalField<Number>> projected;
  for (const std::vector<Number> &part : flux)
    projected.push_back({project(part)});
  std::vector<Number> on_faces(op.n_boundary());
  add_divergence(geometry, op, op.all_faces(), projected, load.inner.begin(), on_faces.data());
  share.on_faces.resize(op.n_boundary());
  for (std::size_t i = 0; i < on_faces.size(); ++i)
    share.on_faces[i] += on_faces[i];
  NodalVector<Number>(op, nullptr, on_faces.data()).clear(op.all_faces() - problem.open[leaf]);
  std::transform(on_faces.begin(), on_faces.end(), load.boundary.begin(), load.boundary.begin(),
                 std::plus<>());
}

STEKLOV_FOR_NUMBERS(medium_at);
STEKLOV_FOR_NUMBERS(trend_at);
STEKLOV_FOR_NUMBERS(add_remainder);

} // namespace steklov::internal
