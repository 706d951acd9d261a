// With y the transposed solution for J's own load, a change of the equation changes J by the
// product of y with the load that the change amounts to: -dc u, div(da grad u), or df.

#include <steklov/gradient.h>

#include "drivers/discretization.h"
#include "solution/duals.h"

namespace steklov {
namespace internal {
namespace {

/// The transposed solutions, each leaf's as an inner and then a boundary vector times its weights.
template <int dim, typename Number>
class Adjoints {
public:
  using Vectors = std::vector<std::vector<Number>>;

  /// `dual_of(leaf, k)` weighs a leaf's nodal values, and may be empty.
  Adjoints(const Discretization<dim, Number> &discrete, const std::size_t count,
           const std::function<std::vector<Number>(std::size_t, std::size_t)> &dual_of) {
    NodalLoads<Number> loads;
    loads.count = count;
    loads.transposed = true;
    loads.fill = [&](const std::size_t leaf, const std::size_t k, Number *inner, Number *boundary) {
      if (std::vector<Number> dual = dual_of(leaf, k); !dual.empty())
        add_dual(*(*discrete.operators)[leaf], discrete.open[leaf], std::move(dual), inner,
                 boundary);
    };
    all.assign(count, Vectors(discrete.mesh->size()));
    loads.take = [&](const std::size_t leaf, const std::size_t k, const Number *inner,
                     const Number *boundary) {
      const TensorLeaf<Number> &op = *(*discrete.operators)[leaf];
      const std::vector<double> weights = op.weights();
      std::vector<Number> &own = all[k][leaf] = {weights.begin(), weights.end()};
      for (std::size_t i = 0, n = op.reference->n_inner(); i < own.size(); ++i)
        own[i] *= i < n ? inner[i]
                  : discrete.open[leaf].contains((i - n) / op.reference->n_per_face())
                      ? boundary[i - n]
                      : 0.;
    };
    discrete.solve_raw(loads);
  }

  std::vector<Vectors> all;
};

/// The solution's values, and each entry of its gradient, at the product of some nodes. A point
/// source's field is projected, as its samples would say nothing of its integral.
template <int dim, typename Number>
std::array<std::vector<Number>, 4> jets_on(const SolutionData<dim, Number> &u,
                                           const std::size_t leaf, const Basis &nodes) {
  const auto evaluate = [&](const TensorGrid &grid) {
    std::array<std::vector<Number>, 4> parts{u.values_on(leaf, grid)};
    for (const auto &gradient : u.gradients_on(leaf, grid))
      for (unsigned m = 0; m < dim; ++m)
        parts[1 + m].push_back(gradient[m]);
    return parts;
  };
  const LeafGeometry &geometry = u.mesh->geometry[leaf];
  const auto [begin, end] = u.closed_forms.equal_range(leaf);
  if (std::none_of(begin, end, [&](auto &entry) {
        return entry.second.second->distance_to(geometry.center()) < 1.5 * geometry.width();
      }))
    return evaluate(cell_grid(dim, nodes.nodes));

  std::array<std::vector<Number>, 4> sums;
  u.integrate(leaf, {}, [&](const TensorGrid &grid, const std::vector<double> &weights) {
    std::array<Matrix<double>, 3> down;
    for (unsigned a = 0; a < dim; ++a)
      down[a] =
          l2_projection(grid[a], std::vector(grid[a].size(), 1.), geometry.p() - 2, nodes.nodes);
    auto parts = evaluate(grid);
    for (unsigned k = 0; k <= dim; ++k) {
      std::transform(parts[k].begin(), parts[k].end(), weights.begin(), parts[k].begin(),
                     std::multiplies<>());
      const auto term = contract({&down[0], &down[1], dim == 3 ? &down[2] : nullptr},
                                 parts[k].data(), cube(dim, grid[0].size()));
      sums[k].resize(term.size());
      std::transform(term.begin(), term.end(), sums[k].begin(), sums[k].begin(), std::plus<>());
    }
  });
  return sums;
}

/// A weak leaf's energy has a second part, which matters where `a` or its change is not resolved.
template <int dim, typename Number>
void subtract_top_modes(const LeafGeometry &geometry, const TensorLeaf<Number> &op,
                        const std::vector<dealii::Tensor<2, dim, Number>> &unit_a,
                        const std::vector<Number> &u, std::vector<Number> y,
                        std::vector<Number> &derivative) {
  const ReferenceLeaf &shape = *op.reference;
  const std::vector<double> weights = op.weights();
  std::transform(y.begin(), y.end(), weights.begin(), y.begin(), std::divides<>());
  std::vector<Number> v(shape.n_grid()), change(shape.n_inner());
  shape.complete(y.data(), &y[shape.n_inner()], v.data());
  const std::vector<Metric> metrics = geometry.metrics(cell_grid(dim, shape.inner_basis.nodes));
  for (unsigned a = 0; a < dim; ++a) {
    for (std::size_t i = 0; i < change.size(); ++i) {
      const dealii::Tensor<1, dim, Number> row = to_point<dim>(metrics[i].inverse[a]);
      change[i] = std::abs(metrics[i].determinant) * (row * (unit_a[i] * row));
    }
    const std::vector<Number> term = top_mode_derivative(op, a, u.data(), v.data(), change);
    std::transform(derivative.begin(), derivative.end(), term.begin(), derivative.begin(),
                   std::minus<>());
  }
}

template <int dim, typename Number>
Gradient<dim, Number>
assemble(const Discretization<dim, Number> &discrete, const Number value,
         const std::vector<Solution<dim, Number>> &solutions,
         const std::function<std::vector<Number>(std::size_t, std::size_t)> &dual_of) {
  constexpr std::size_t at_once = 16;
  const LeafMesh<dim> &mesh = *discrete.mesh;
  LeafDuals<dim, Number> of_c{discrete.mesh}, of_a{discrete.mesh};
  for (const auto &op : *discrete.operators) {
    of_c.weights.emplace_back(
        power(of_c.bases.emplace_back(&op->reference->inner_basis)->size(), dim));
    of_a.weights.emplace_back(
        power(of_a.bases.emplace_back(&flux_basis(*op->reference))->size(), dim));
  }
  LeafDuals<dim, Number> of_f = of_c;
  for (std::size_t first = 0; first < solutions.size(); first += at_once) {
    const Adjoints<dim, Number> adjoints(
        discrete, std::min(at_once, solutions.size() - first),
        [&](const std::size_t leaf, const std::size_t k) { return dual_of(leaf, first + k); });
    const auto add_leaf = [&](const std::size_t leaf) {
      const TensorLeaf<Number> &op = *(*discrete.operators)[leaf];
      Sites<dim> sites = mesh.sites(leaf, of_a.grid(leaf));
      sites.as_given = true;
      const auto unit_a = FieldAccess::sample(discrete.unit.diffusion, sites);
      const auto unit_c =
          FieldAccess::sample(discrete.unit.reaction, mesh.sites(leaf, of_c.grid(leaf)));
      for (std::size_t k = 0; k < adjoints.all.size(); ++k) {
        const std::vector<Number> &y = adjoints.all[k][leaf];
        auto u = jets_on(solutions[first + k].data(), leaf, *of_c.bases[leaf]);
        for (std::size_t i = 0; i < unit_c.size(); ++i) {
          of_c.weights[leaf][i] -= y[i] * unit_c[i] * u[0][i];
          of_f.weights[leaf][i] += y[i];
        }
        if (of_a.bases[leaf] != of_c.bases[leaf])
          u = jets_on(solutions[first + k].data(), leaf, *of_a.bases[leaf]);
        const auto tests =
            divergence_transposed(mesh.geometry[leaf], op, y.data(), &y[unit_c.size()]);
        for (std::size_t i = 0; i < tests.size(); ++i)
          for (unsigned m = 0; m < dim * dim; ++m)
            of_a.weights[leaf][i] +=
                tests[i][m / dim] * unit_a[i][m / dim][m % dim] * u[1 + m % dim][i];
        if (op.reference->is_weak())
          subtract_top_modes(mesh.geometry[leaf], op, unit_a,
                             solutions[first + k].data().values[leaf], y, of_a.weights[leaf]);
      }
    };
    mesh.communicator.together([&] { parallel_for(mesh.size(), add_leaf); });
  }
  const auto derivative = [](LeafDuals<dim, Number> &duals) {
    return Derivative<dim, Number>(std::make_shared<LeafDuals<dim, Number>>(std::move(duals)));
  };
  return {value, derivative(of_c), derivative(of_a), derivative(of_f)};
}

/// In the layer, only the outgoing wave meets the coefficients.
template <int dim, typename Number>
Solution<dim, Number> outgoing_in_layer(const Discretization<dim, Number> &discrete,
                                        const Solution<dim, Number> &u) {
  if (u.data().operators != discrete.operators)
    fail("A gradient needs solutions that this solver has found, since its last reinit().");
  discrete.mesh->communicator.together([&] { discrete.mesh->check_unchanged(); });
  const auto data = std::make_shared<SolutionData<dim, Number>>(u.data());
  for (std::size_t leaf = 0; leaf < discrete.mesh->size(); ++leaf)
    if (discrete.mesh->in_layer[leaf])
      data->closed_forms.erase(leaf);
  return Solution<dim, Number>(data);
}

} // namespace

template <int dim, typename Number>
void apply_transposed(const Solver<dim, Number> &solver, const dealii::DoFHandler<dim> &dof_handler,
                      const dealii::IndexSet &stored, const std::function<Entry(DofIndex)> &get,
                      const Setter &set) {
  const Discretization<dim, Number> &discrete = solver.discretization();
  LeafDuals<dim, Number> duals = duals_of<dim, Number>(discrete.mesh, dof_handler, stored, get);
  duals.weights = Adjoints<dim, Number>(discrete, 1, [&](const std::size_t leaf, std::size_t) {
                    return duals.weights[leaf];
                  }).all[0];
  for (std::size_t leaf = 0; leaf < duals.bases.size(); ++leaf) {
    const ReferenceLeaf &shape = *(*discrete.operators)[leaf]->reference;
    duals.bases[leaf] = &shape.inner_basis;
    duals.weights[leaf].resize(shape.n_inner());
  }
  write_duals(duals, dof_handler, stored, set);
}

} // namespace internal

using namespace internal;

template <int dim, typename Number>
Gradient<dim, Number> gradient_of_integral(const Solver<dim, Number> &solver,
                                           const Solution<dim, Number> &u,
                                           const std::common_type_t<Field<dim, Number>> &weight) {
  const Discretization<dim, Number> &discrete = solver.discretization();
  const LeafMesh<dim> &mesh = *discrete.mesh;
  const std::vector solutions{outgoing_in_layer(discrete, u)};
  return assemble<dim, Number>(
      discrete, u.integral_of(product_of(weight, u.as_field())), solutions,
      [&](const std::size_t leaf, std::size_t) {
        const Basis &rule = Basis::gauss(mesh.geometry[leaf].p() + 2);
        const TensorGrid grid = cell_grid(dim, rule.nodes);
        std::vector<Number> dual = sample_finite(weight, mesh.sites(leaf, grid), "The weight");
        const std::vector<Metric> metrics = mesh.geometry[leaf].metrics(grid);
        const std::vector<double> weights = product_weights(dim, rule.weights);
        for (std::size_t q = 0; q < dual.size(); ++q)
          dual[q] *= weights[q] * std::abs(metrics[q].determinant);
        return u.data().evaluator(leaf, grid).spread(dual.data());
      });
}

template <int dim, typename Number>
Gradient<dim, Number> gradient_of_misfit(const Solver<dim, Number> &solver,
                                         const std::vector<Solution<dim, Number>> &solutions,
                                         const std::vector<dealii::Point<dim>> &receivers,
                                         const std::vector<std::vector<Number>> &data) {
  const Discretization<dim, Number> &discrete = solver.discretization();
  if (data.size() != solutions.size() || std::any_of(data.begin(), data.end(), [&](auto &row) {
        return row.size() != receivers.size() ||
               !std::all_of(row.begin(), row.end(), is_finite<Number>);
      }))
    fail("A misfit needs a finite datum for each of ", solutions.size(), " solutions and ",
         receivers.size(), " receivers.");
  const Probes probes = locate_all(*discrete.mesh, discrete.locator(), receivers);
  probes.require_inside(dim);
  std::vector<Solution<dim, Number>> outgoing;
  std::vector<std::vector<Number>> residuals = data;
  double misfit = 0;
  for (std::size_t k = 0; k < solutions.size(); ++k) {
    outgoing.push_back(outgoing_in_layer(discrete, solutions[k]));
    const auto readings = probes.read(solutions[k].data());
    for (std::size_t i = 0; i < receivers.size(); ++i) {
      if (readings[i].state == Probes::State::at_source)
        fail(doubt_of(readings[i].state, probes.points[i], dim));
      if (readings[i].state == Probes::State::rough)
        discrete.warn_once(doubt_of(readings[i].state, probes.points[i], dim));
      residuals[k][i] = conjugate(from_complex<Number>(readings[i].value) - data[k][i]);
      misfit += std::norm(residuals[k][i]) / 2;
    }
  }
  std::multimap<std::size_t, std::pair<std::size_t, Vec3>> by_leaf;
  for (const auto &[i, at] : probes.own)
    by_leaf.emplace(at.leaf, std::pair(i, at.reference));
  return assemble<dim, Number>(
      discrete, misfit, outgoing, [&](const std::size_t leaf, const std::size_t k) {
        std::vector<Number> dual;
        for (auto [entry, end] = by_leaf.equal_range(leaf); entry != end; ++entry) {
          const auto term = solutions[k]
                                .data()
                                .evaluator(leaf, point_grid(entry->second.second))
                                .spread(&residuals[k][entry->second.first]);
          dual.resize(term.size());
          std::transform(term.begin(), term.end(), dual.begin(), dual.begin(), std::plus<>());
        }
        return dual;
      });
}

#define INSTANTIATE(dim, Number)                                                                   \
  template void internal::apply_transposed(                                                        \
      const Solver<dim, Number> &, const dealii::DoFHandler<dim> &, const dealii::IndexSet &,      \
      const std::function<Entry(DofIndex)> &, const Setter &);                                     \
  template Gradient<dim, Number> gradient_of_integral(                                             \
      const Solver<dim, Number> &, const Solution<dim, Number> &, const Field<dim, Number> &);     \
  template Gradient<dim, Number> gradient_of_misfit(                                               \
      const Solver<dim, Number> &, const std::vector<Solution<dim, Number>> &,                     \
      const std::vector<dealii::Point<dim>> &, const std::vector<std::vector<Number>> &);
STEKLOV_FOR_EACH_SOLUTION(INSTANTIATE)
#undef INSTANTIATE

} // namespace steklov
