#include "solution/norms.h"

#include "base/spectrum.h"

#include <numeric>

namespace steklov::internal {
namespace {

using std::size_t;
using Weights = std::vector<double>;

/// A sum of squares, in a type that holds the square of any double.
class Squares {
public:
  void add(const Complex x, const double weight = 1) {
    const long double real = x.real(), imaginary = x.imag();
    sum += weight * (real * real + imaginary * imaginary);
  }
  double root() const { return static_cast<double>(std::sqrt(sum)); }

private:
  long double sum = 0;
};

template <typename Number>
Number weighted_product(const Weights &weights, const std::vector<Number> &x,
                        const std::vector<Number> &y) {
  Number sum = 0;
  for (size_t q = 0; q < weights.size(); ++q)
    sum += weights[q] * x[q] * y[q];
  return sum;
}

} // namespace

Weights with_volume(const LeafGeometry &geometry, const TensorGrid &grid, Weights weights) {
  const std::vector<Metric> metrics = geometry.metrics(grid);
  for (size_t q = 0; q < weights.size(); ++q)
    weights[q] *= std::abs(metrics[q].determinant);
  return weights;
}

template <typename Number>
auto Norms<Number>::at_own_time(const Sampler<Number> &field) const {
  field.prepare(mesh.communicator, u.time);
  return [this, &field](const size_t leaf, const TensorGrid &grid) {
    return field({mesh, leaf, grid, u.time.value_or(0)});
  };
}

template <typename Number>
void Norms<Number>::integrate(
    const size_t leaf, const std::function<void(const TensorGrid &, const Weights &)> &add) const {
  const auto add_part = [&](const TensorGrid &grid, const Weights &weights) {
    add(grid, with_volume(mesh.geometry[leaf], grid, weights));
  };
  u.integrate(leaf, {}, add_part);
}

template <typename Number>
Number Norms<Number>::sum_on_leaves(const std::function<Number(size_t)> &part) const {
  std::vector<Number> parts(mesh.size());
  mesh.for_leaves([&](const size_t leaf) { parts[leaf] = part(leaf); });
  return mesh.communicator.sum(std::accumulate(parts.begin(), parts.end(), Number(0)));
}

template <typename Number>
double Norms<Number>::norm(const std::function<double(size_t)> &part) const {
  std::vector<double> parts(mesh.size());
  mesh.for_leaves([&](const size_t leaf) { parts[leaf] = part(leaf); });
  return mesh.communicator.norm(parts);
}

template <typename Number>
auto Norms<Number>::sum(const std::vector<Term> &terms) const -> Term {
  Term all;
  for (const Term &term : terms)
    all = {all.value + term.value, all.size + term.size};
  return {mesh.communicator.sum(all.value), mesh.communicator.sum(all.size)};
}

template <typename Number>
auto Norms<Number>::integral_terms(const Sampler<Number> &weight,
                                   const std::vector<std::vector<GaussBox>> &rules) const
    -> std::vector<Term> {
  const auto sample = at_own_time(weight);
  std::vector<Term> terms(mesh.size());
  mesh.for_leaves([&](const size_t leaf) {
    const auto add = [&](const auto &piece) {
      const Weights weights = with_volume(mesh.geometry[leaf], piece.grid, piece.weights);
      const std::vector<Number> factors = sample(leaf, piece.grid), &values = piece.values;
      Term own;
      for (size_t q = 0; q < weights.size(); ++q) {
        const Number product = weights[q] * factors[q] * values[q];
        own = {own.value + product, own.size + magnitude(product)};
      }
      terms[leaf] = {terms[leaf].value + own.value, terms[leaf].size + own.size};
    };
    if (!u.values[leaf].empty())
      u.integrate_terms(leaf, {}, add, rules.empty() ? std::vector<GaussBox>() : rules[leaf]);
  });
  return terms;
}

template <typename Number>
Number Norms<Number>::integral_of(const Sampler<Number> &integrand) const {
  const auto sample = at_own_time(integrand);
  return sum_on_leaves([&](const size_t leaf) {
    Number own = 0;
    integrate(leaf, [&](const TensorGrid &grid, const Weights &weights) {
      own = std::inner_product(weights.begin(), weights.end(), sample(leaf, grid).begin(), own);
    });
    return own;
  });
}

template <typename Number>
Number Norms<Number>::inner_product(const Sampler<Number> &field) const {
  const auto sample = at_own_time(field);
  return sum_on_leaves([&](const size_t leaf) {
    const Basis &rule = Basis::inner(mesh.family, mesh.geometry[leaf].p());
    const TensorGrid grid = cell_grid(mesh.dim, rule.nodes);
    return weighted_product(
        with_volume(mesh.geometry[leaf], grid, product_weights(mesh.dim, rule.weights)),
        u.values_on(leaf, grid), sample(leaf, grid));
  });
}

template <typename Number>
auto Norms<Number>::flux_terms(const std::vector<unsigned> &ids) const -> std::vector<Term> {
  for (const unsigned id : ids)
    mesh.check_face_id(id, "boundary_flux()");
  if (!u.operators)
    fail("A sum of two solvers' solutions has no one coefficient a, and so no flux. Add the fluxes "
         "of its terms.");
  std::vector<Term> terms(mesh.size());
  mesh.for_leaves([&](const size_t leaf) {
    const Leaf<Number> &op = *(*u.operators)[leaf];
    Term &own = terms[leaf];
    std::vector<Number> flux;
    for (const unsigned face : op.all_faces().list()) {
      const Side &side = mesh.topology[leaf].sides[face];
      if (!side.has_id() || std::count(ids.begin(), ids.end(), side.boundary_id) == 0 ||
          u.values[leaf].empty())
        continue;
      if (flux.empty())
        flux = u.flux(leaf);
      const Weights weights = product_weights(mesh.dim - 1, op.reference->face_basis.weights);
      const double share = side.at_boundary ? 1 : side.facing / 2.; // The mean of the two sides.
      own.value += share * std::inner_product(weights.begin(), weights.end(),
                                              &flux[op.face_offset(face)], Number(0));
      for (size_t i = 0; i < flux.size(); ++i)
        own.size += weights[i % weights.size()] * magnitude(flux[i]) / 2;
      if (u.closed_forms.count(leaf) == 0)
        continue;
      u.integrate_terms(leaf, face, [&](const auto &piece) {
        const std::vector<Metric> metrics = mesh.geometry[leaf].metrics(piece.grid);
        for (size_t q = 0; q < piece.jets.size(); ++q)
          own.value += share * piece.weights[q] *
                       from_complex<Number>(piece.jets[q].flux_along(metrics[q].area_normal(face)));
      });
    }
  });
  return terms;
}

template <typename Number>
auto Norms<Number>::mean_terms(const std::vector<unsigned> &ids) const -> std::vector<Term> {
  for (const unsigned id : ids)
    mesh.check_face_id(id, "A mean");
  std::vector<Term> terms(mesh.size());
  std::vector<double> areas(mesh.size());
  mesh.for_leaves([&](const size_t leaf) {
    for (const unsigned face : mesh.faces().list()) {
      const Side &side = mesh.topology[leaf].sides[face];
      if (!side.has_id() || std::count(ids.begin(), ids.end(), side.boundary_id) == 0)
        continue;
      const Basis &rule = Basis::gauss(mesh.geometry[leaf].p() + 2);
      const auto with_area = [&](const TensorGrid &grid, Weights weights) {
        const std::vector<Metric> metrics = mesh.geometry[leaf].metrics(grid);
        for (size_t q = 0; q < weights.size(); ++q)
          weights[q] *= internal::norm(metrics[q].area_normal(face)) / (side.at_boundary ? 1 : 2);
        return weights;
      };
      const auto add = [&](const Weights &weights, const std::vector<Number> &values) {
        for (size_t q = 0; q < weights.size(); ++q)
          terms[leaf] = {terms[leaf].value + weights[q] * values[q],
                         terms[leaf].size + weights[q] * magnitude(values[q])};
      };
      const Weights whole = with_area(face_grid(mesh.dim, face, rule.nodes),
                                      product_weights(mesh.dim - 1, rule.weights));
      areas[leaf] = std::accumulate(whole.begin(), whole.end(), areas[leaf]);
      if (u.values[leaf].empty())
        continue;
      if (u.closed_forms.count(leaf) == 0)
        add(whole, u.trace(leaf, face, rule.nodes));
      else
        u.integrate_terms(leaf, face, [&](const auto &piece) {
          add(with_area(piece.grid, piece.weights), piece.values);
        });
    }
  });
  const double area = mesh.communicator.sum(std::accumulate(areas.begin(), areas.end(), 0.));
  if (area == 0)
    fail("A mean needs faces with an area, and those on the axis have none.");
  for (Term &term : terms)
    term = {term.value / area, term.size / area};
  return terms;
}

template <typename Number>
double Norms<Number>::relative_error(const Sampler<Number> &exact) const {
  const auto sample = at_own_time(exact);
  std::vector<double> sizes(mesh.size());
  const double error = norm([&](const size_t leaf) {
    const TensorGrid grid =
        cell_grid(mesh.dim, Basis::inner(mesh.family, mesh.geometry[leaf].p()).nodes);
    const std::vector<Number> values = u.values_on(leaf, grid), wanted = sample(leaf, grid);
    // A simplex's nodes crowd at its collapsed faces, so they count with their weights.
    const Weights shares = mesh.has_simplices
                               ? simplex::gauss_weights(mesh.dim, unsigned(grid[0].size()))
                               : Weights(values.size(), 1.);
    Squares errors, size;
    for (size_t i = 0; i < values.size(); ++i) {
      errors.add(values[i] - wanted[i], shares[i]);
      size.add(wanted[i], shares[i]);
    }
    sizes[leaf] = size.root();
    return errors.root();
  });
  const double size = mesh.communicator.norm(sizes);
  return size > 0 ? error / size : error;
}

template <typename Number>
double Norms<Number>::l2_norm(const Sampler<Number> &reference) const {
  const auto sample = at_own_time(reference);
  return norm([&](const size_t leaf) {
    Squares squares;
    integrate(leaf, [&](const TensorGrid &grid, const Weights &weights) {
      const std::vector<Number> values = u.values_on(leaf, grid), others = sample(leaf, grid);
      for (size_t q = 0; q < weights.size(); ++q)
        squares.add(values[q] - others[q], weights[q]);
    });
    return squares.root();
  });
}

template <typename Number>
double Norms<Number>::h1_seminorm() const {
  return norm([&](const size_t leaf) {
    Squares squares;
    integrate(leaf, [&](const TensorGrid &grid, const Weights &weights) {
      const auto gradients = u.gradients_on(leaf, grid);
      for (size_t q = 0; q < weights.size(); ++q)
        for (const Number slope : gradients[q])
          squares.add(slope, weights[q]);
    });
    return squares.root();
  });
}

template <typename Number>
std::vector<double> Norms<Number>::error_indicators() const {
  std::vector<double> errors(mesh.size());
  mesh.for_leaves([&](const size_t leaf) {
    const LeafGeometry &geometry = mesh.geometry[leaf];
    // Collocation errs by more than the missing degrees hold, and by less than the top ones do.
    const Spectrum spectrum =
        fit_spectrum(geometry.degree_norms(geometry.basis(), u.values[leaf].data()));
    errors[leaf] = std::sqrt(geometry.volume() / (1U << mesh.dim)) * std::sqrt(spectrum.top) *
                   std::sqrt(spectrum.tail);
  });
  return errors;
}

STEKLOV_CLASS_FOR_NUMBERS(Norms);

} // namespace steklov::internal
