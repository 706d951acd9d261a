#include "base/threads.h"
#include "leaf/tensor/pull_back.h"
#include "solution/solution_data.h"
#include "solution/spectrum.h"

#include <deal.II/lac/vector.h>

#include <numeric>

namespace steklov {
namespace internal {
namespace {

/// Calls `add(value, weight)` for a quadrature on a leaf, with what `evaluate` gives on its grids.
template <int dim, typename Number, typename Evaluate, typename Add>
void for_points(const SolutionData<dim, Number> &data, const std::size_t leaf,
                const Evaluate &evaluate, const Add &add) {
  data.integrate(leaf, {}, [&](const TensorGrid &grid, const std::vector<double> &weights) {
    const std::vector<Metric> metrics = data.mesh->geometry[leaf].metrics(grid);
    const auto values = evaluate(grid);
    for (std::size_t q = 0; q < values.size(); ++q)
      add(values[q], weights[q] * std::abs(metrics[q].determinant));
  });
}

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

/// Each leaf's `part`, computed on all threads. Collective.
template <typename Result>
std::vector<Result> on_leaves(const Communicator &communicator, const std::size_t n_leaves,
                              const std::function<Result(std::size_t)> &part) {
  std::vector<Result> parts(n_leaves);
  communicator.together(
      [&] { parallel_for(n_leaves, [&](const std::size_t leaf) { parts[leaf] = part(leaf); }); });
  return parts;
}

template <typename Number>
Number sum_on_leaves(const Communicator &communicator, const std::size_t n_leaves,
                     const std::function<Number(std::size_t)> &part) {
  const std::vector<Number> parts = on_leaves(communicator, n_leaves, part);
  return communicator.sum(std::accumulate(parts.begin(), parts.end(), Number(0)));
}

/// Readies `field` for comparison with the solution, and returns the time at which to sample it.
template <int dim, typename Number>
double synchronize(const SolutionData<dim, Number> &data, const Field<dim, Number> &field) {
  if (data.time)
    data.mesh->communicator.together([&] { FieldAccess::set_time(field, *data.time); });
  return data.time.value_or(0);
}

} // namespace
} // namespace internal

using namespace internal;

template <int dim, typename Number>
double Solution<dim, Number>::relative_error(const Field<dim, Number> &exact) const {
  const LeafMesh<dim> &mesh = *state->mesh;
  const double time = synchronize(*state, exact);
  std::vector<double> sizes(mesh.size());
  const auto errors = on_leaves<double>(mesh.communicator, mesh.size(), [&](const auto leaf) {
    const TensorGrid grid =
        cell_grid(dim, Basis::inner(mesh.family, mesh.geometry[leaf].p()).nodes);
    const auto values = state->values_on(leaf, grid);
    const auto wanted = sample_finite(exact, mesh.sites(leaf, grid, time), "The exact solution");
    Squares error, size;
    for (std::size_t i = 0; i < values.size(); ++i) {
      error.add(values[i] - wanted[i]);
      size.add(wanted[i]);
    }
    sizes[leaf] = size.root();
    return error.root();
  });
  const double error = mesh.communicator.norm(errors), size = mesh.communicator.norm(sizes);
  return size > 0 ? error / size : error;
}

template <int dim, typename Number>
Number Solution<dim, Number>::integral() const {
  const LeafMesh<dim> &mesh = *state->mesh;
  return sum_on_leaves<Number>(mesh.communicator, mesh.size(), [&](const auto leaf) {
    Number sum = 0;
    for_points(
        *state, leaf, [&](const TensorGrid &grid) { return state->values_on(leaf, grid); },
        [&](const Number value, const double weight) { sum += weight * value; });
    return sum;
  });
}

template <int dim, typename Number>
Number Solution<dim, Number>::integral_of(const Field<dim, Number> &integrand) const {
  const LeafMesh<dim> &mesh = *state->mesh;
  const double time = synchronize(*state, integrand);
  return sum_on_leaves<Number>(mesh.communicator, mesh.size(), [&](const auto leaf) {
    Number sum = 0;
    for_points(
        *state, leaf,
        [&](const TensorGrid &grid) {
          return sample_finite(integrand, mesh.sites(leaf, grid, time), "The integrand");
        },
        [&](const Number value, const double weight) { sum += weight * value; });
    return sum;
  });
}

template <int dim, typename Number>
Number Solution<dim, Number>::inner_product(const Field<dim, Number> &field) const {
  const LeafMesh<dim> &mesh = *state->mesh;
  const double time = synchronize(*state, field);
  return sum_on_leaves<Number>(mesh.communicator, mesh.size(), [&](const auto leaf) {
    const Basis &rule = Basis::inner(mesh.family, mesh.geometry[leaf].p());
    const TensorGrid grid = cell_grid(dim, rule.nodes);
    const auto values = state->values_on(leaf, grid),
               others = sample_finite(field, mesh.sites(leaf, grid, time), "The field");
    const std::vector<Metric> metrics = mesh.geometry[leaf].metrics(grid);
    const std::vector<double> weights = product_weights(dim, rule.weights);
    Number sum = 0;
    for (std::size_t q = 0; q < values.size(); ++q)
      sum += weights[q] * std::abs(metrics[q].determinant) * values[q] * others[q];
    return sum;
  });
}

template <int dim, typename Number>
double Solution<dim, Number>::l2_norm(const Field<dim, Number> &reference) const {
  const LeafMesh<dim> &mesh = *state->mesh;
  const double time = synchronize(*state, reference);
  const auto norms = on_leaves<double>(mesh.communicator, mesh.size(), [&](const auto leaf) {
    const auto difference = [&](const TensorGrid &grid) {
      std::vector<Number> values = state->values_on(leaf, grid);
      const auto others =
          sample_finite(reference, mesh.sites(leaf, grid, time), "The reference field");
      std::transform(values.begin(), values.end(), others.begin(), values.begin(), std::minus<>());
      return values;
    };
    Squares squares;
    for_points(*state, leaf, difference,
               [&](const Number value, const double weight) { squares.add(value, weight); });
    return squares.root();
  });
  return mesh.communicator.norm(norms);
}

template <int dim, typename Number>
double Solution<dim, Number>::h1_seminorm() const {
  const LeafMesh<dim> &mesh = *state->mesh;
  const auto norms = on_leaves<double>(mesh.communicator, mesh.size(), [&](const auto leaf) {
    Squares squares;
    for_points(
        *state, leaf, [&](const TensorGrid &grid) { return state->gradients_on(leaf, grid); },
        [&](const auto &slopes, const double weight) {
          for (const Number slope : slopes)
            squares.add(slope, weight);
        });
    return squares.root();
  });
  return mesh.communicator.norm(norms);
}

template <int dim, typename Number>
Number Solution<dim, Number>::boundary_flux(const dealii::types::boundary_id id) const {
  const LeafMesh<dim> &mesh = *state->mesh;
  mesh.check_boundary_id(id, "boundary_flux()");
  if (!state->operators)
    fail("A sum of two solvers' solutions has no one coefficient a, and so no flux. Add the fluxes "
         "of its terms.");
  return sum_on_leaves<Number>(mesh.communicator, mesh.size(), [&](const auto leaf) {
    Number sum = 0;
    std::vector<Number> flux;
    for (unsigned face = 0; face < 2 * dim; ++face) {
      const Side &side = mesh.topology[leaf].sides[face];
      if (!side.at_boundary || side.boundary_id != id)
        continue;
      const TensorLeaf<Number> &op = *(*state->operators)[leaf];
      if (flux.empty())
        flux = state->flux(leaf);
      const auto weights = product_weights(dim - 1, op.reference->face_basis.weights);
      sum = std::inner_product(weights.begin(), weights.end(), &flux[face * weights.size()], sum);
      if (state->closed_forms.count(leaf) == 0)
        continue;
      const Number a = scalar_diffusion(mesh.geometry[leaf], op, face);
      state->integrate(leaf, face, [&](const TensorGrid &grid, const std::vector<double> &areas) {
        const std::vector<Metric> metrics = mesh.geometry[leaf].metrics(grid);
        state->for_closed_forms(leaf, grid,
                                [&](const std::size_t q, const Complex factor, const auto &jet) {
                                  for (unsigned m = 0; m < dim; ++m)
                                    sum += areas[q] * metrics[q].area_normal(face)[m] *
                                           from_complex<Number>(a * factor * jet.gradient[m]);
                                });
      });
    }
    return sum;
  });
}

template <int dim, typename Number>
dealii::Vector<float> Solution<dim, Number>::error_indicators() const {
  const LeafMesh<dim> &mesh = *state->mesh;
  mesh.communicator.together([&] { mesh.check_unchanged(); });
  const auto errors = on_leaves<double>(mesh.communicator, mesh.size(), [&](const auto leaf) {
    const LeafGeometry &geometry = mesh.geometry[leaf];
    const double stretch = geometry.volume() / (1U << dim);
    // Collocation errs by more than the missing degrees hold, and by less than the top ones do.
    const Spectrum spectrum = analyze_spectrum(geometry.basis(), dim, state->values[leaf].data());
    return std::sqrt(stretch) * std::sqrt(spectrum.top) * std::sqrt(spectrum.tail);
  });
  dealii::Vector<float> indicators(mesh.triangulation.n_active_cells());
  for (std::size_t leaf = 0; leaf < mesh.size(); ++leaf)
    indicators[mesh.cells[leaf]->active_cell_index()] =
        static_cast<float>(std::min<double>(errors[leaf], std::numeric_limits<float>::max()));
  return indicators;
}

template <int dim, typename Number>
const SolveReport &Solution<dim, Number>::report() const {
  return state->report;
}

#define INSTANTIATE(dim, Number)                                                                   \
  template const SolveReport &Solution<dim, Number>::report() const;                               \
  template double Solution<dim, Number>::relative_error(const Field<dim, Number> &) const;         \
  template Number Solution<dim, Number>::integral() const;                                         \
  template double Solution<dim, Number>::l2_norm(const Field<dim, Number> &) const;                \
  template Number Solution<dim, Number>::integral_of(const Field<dim, Number> &) const;            \
  template Number Solution<dim, Number>::inner_product(const Field<dim, Number> &) const;          \
  template double Solution<dim, Number>::h1_seminorm() const;                                      \
  template Number Solution<dim, Number>::boundary_flux(dealii::types::boundary_id) const;          \
  template dealii::Vector<float> Solution<dim, Number>::error_indicators() const;
STEKLOV_FOR_EACH_SOLUTION(INSTANTIATE)
#undef INSTANTIATE

} // namespace steklov
