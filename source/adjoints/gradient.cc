// J is linear in a small change of u, and its weights on u's values form a load. Let y solve the
// transposed equations for that load. A change of the equation changes J by the product of y with
// the load that the change amounts to: -dc u, div(da grad u), or df.

#include "adjoints/gradient.h"

#include "leaf/simplex/simplex_leaf.h"
#include "leaf/tensor/divergence.h"
#include "leaf/tensor/pull_back.h"
#include "solution/norms.h"

namespace steklov::internal {
namespace {

/// Gives the weights on a leaf's nodal values for the solution k, or nothing if they are zero.
template <typename Number>
using DualOf = std::function<std::vector<Number>(std::size_t leaf, std::size_t k)>;

/// The transposed solutions for `count` duals from `first` on. Each leaf's is an inner and then a
/// boundary vector, times the leaf's weights.
template <typename Number>
std::vector<LeafVectors<Number>> solve_adjoints(const ProblemSolver<Number> &solver,
                                                const std::size_t first, const std::size_t count,
                                                const DualOf<Number> &dual_of) {
  const std::vector<FaceSet> &open = solver.problem->open;
  NodalLoads<Number> loads;
  loads.count = count;
  loads.transposed = true;
  loads.fill = [&](const std::size_t leaf, const std::size_t k, const NodalVector<Number> &load) {
    if (std::vector<Number> dual = dual_of(leaf, first + k); !dual.empty())
      add_dual(open[leaf], std::move(dual), load);
  };
  std::vector<LeafVectors<Number>> all(count, LeafVectors<Number>(open.size()));
  loads.take = [&](const std::size_t leaf, const std::size_t k,
                   const NodalVector<const Number> &y) {
    const std::vector<double> weights = y.leaf.weights();
    std::vector<Number> &own = all[k][leaf] = y.copy();
    std::transform(own.begin(), own.end(), weights.begin(), own.begin(), std::multiplies<>());
    NodalVector<Number>(y.leaf, own.data()).clear(y.leaf.all_faces() - open[leaf]);
  };
  solver.linear->solve(loads);
  return all;
}

/// What a change of 1 in a and in c becomes under any layer's stretch, at each point of a grid.
struct UnitChange {
  UnitChange(const LeafMesh &mesh, const std::size_t leaf, const TensorGrid &grid)
      : stretches(stretches_at(mesh.layers, mesh.geometry[leaf], grid)) {
    if (stretches.empty())
      stretches.emplace_back();
    for (const Stretch &stretch : stretches)
      tensors.push_back(stretch.diffusion(Stretch::identity));
  }

  const Stretch::Tensor &a(const std::size_t i) const { return tensors[i % tensors.size()]; }
  Complex c(const std::size_t i) const { return stretches[i % stretches.size()].volume; }

  std::vector<Stretch> stretches;
  std::vector<Stretch::Tensor> tensors;
};

/// The solution's values, and each entry of its gradient, at the product of some nodes. A point
/// source's field is projected, as its samples would say nothing of its integral.
template <typename Number>
std::array<std::vector<Number>, 4> jets_on(const SolutionData<Number> &u, const std::size_t leaf,
                                           const Basis &nodes) {
  const unsigned dim = u.mesh->dim;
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
      const auto term = contract_each(down, parts[k].data());
      sums[k].resize(term.size());
      std::transform(term.begin(), term.end(), sums[k].begin(), sums[k].begin(), std::plus<>());
    }
  });
  return sums;
}

/// A legendre leaf's energy has a term for the top modes, which matters where `a` or its change is
/// not resolved.
template <typename Number>
void subtract_top_modes(const LeafGeometry &geometry, const TensorLeaf<Number> &op,
                        const UnitChange &unit, const std::vector<Number> &u, std::vector<Number> y,
                        std::vector<Number> &derivative) {
  const ReferenceLeaf &shape = *op.reference;
  const unsigned dim = shape.dim;
  const std::vector<double> weights = op.weights();
  std::transform(y.begin(), y.end(), weights.begin(), y.begin(), std::divides<>());
  std::vector<Number> v(shape.n_grid()), change(shape.n_inner());
  shape.complete(y.data(), &y[shape.n_inner()], v.data());
  const std::vector<Metric> metrics = geometry.metrics(cell_grid(dim, shape.inner_basis.nodes));
  for (unsigned a = 0; a < dim; ++a) {
    for (std::size_t i = 0; i < change.size(); ++i) {
      const Vec3 &row = metrics[i].inverse[a];
      Complex along = 0;
      for (unsigned m = 0; m < dim * dim; ++m)
        along += row[m / dim] * unit.a(i)[m / dim][m % dim] * row[m % dim];
      change[i] = std::abs(metrics[i].determinant) * from_complex<Number>(along);
    }
    const std::vector<Number> term = top_mode_derivative(op, a, u.data(), v.data(), change);
    std::transform(derivative.begin(), derivative.end(), term.begin(), derivative.begin(),
                   std::minus<>());
  }
}

/// A simplex's form has the discrete gradient in place of the polynomial's, and a penalty that
/// grows with `a`. Both matter where `a` or its change is not resolved.
template <typename Number>
void subtract_jumps(const LeafGeometry &geometry, const SimplexLeaf<Number> &op,
                    const UnitChange &unit, const std::vector<Number> &values,
                    std::vector<Number> y, std::vector<Number> &derivative) {
  const unsigned dim = geometry.dim();
  const std::vector<double> weights = op.weights();
  std::transform(y.begin(), y.end(), weights.begin(), y.begin(), std::divides<>());
  const Matrix<Number> u = op.to_unknowns(values.data()),
                       v = op.to_unknowns(1, y.data(), &y[op.n_inner()]);

  // The penalty's energy is the mean over the leaf of this tensor's product with G.
  std::array<std::array<Number, 3>, 3> of_jumps{};
  const std::vector<unsigned> faces = simplex::faces(dim);
  for (std::size_t k = 0; k < faces.size(); ++k) {
    const Matrix<Number> left = op.jump(u, k), right = op.jump(v, k);
    const Number product =
        std::inner_product(left.data(), left.data() + left.size(), right.data(), Number(0));
    for (unsigned e = 0; e < dim * dim; ++e)
      of_jumps[e / dim][e % dim] += op.penalty_factor() / simplex::volume(dim) * product *
                                    simplex::normal(faces[k], e / dim) *
                                    simplex::normal(faces[k], e % dim);
  }

  const TensorGrid grid = cell_grid(dim, op.reference->inner_basis.nodes);
  const std::vector<Metric> metrics = geometry.own_metrics(grid);
  const auto plain = geometry.slopes(values.data(), grid);
  std::array<Matrix<Number>, 3> trial = op.gradient(u), test = op.gradient(v);
  for (unsigned a = 0; a < dim; ++a) {
    trial[a] = op.shape->gradient.values(trial[a]);
    test[a] = op.shape->gradient.values(test[a]);
  }
  for (std::size_t i = 0; i < derivative.size(); ++i)
    for (unsigned a = 0; a < dim; ++a)
      for (unsigned b = 0; b < dim; ++b) {
        Complex entry = 0;
        for (unsigned m = 0; m < dim * dim; ++m)
          entry += metrics[i].inverse[a][m / dim] * unit.a(i)[m / dim][m % dim] *
                   metrics[i].inverse[b][m % dim];
        derivative[i] -= weights[i] * from_complex<Number>(entry) *
                         (test[a](0, i) * (trial[b](0, i) - plain[b][i]) + of_jumps[a][b]);
      }
}

/// Adds one solution's terms on a leaf, given its adjoint y there.
template <typename Number>
void add_terms(const Leaf<Number> &op, const std::size_t leaf, const SolutionData<Number> &solution,
               const std::vector<Number> &y, GradientData<Number> &gradient) {
  const LeafMesh &mesh = *solution.mesh;
  const unsigned dim = mesh.dim;
  LeafDuals<Number> &of_c = gradient.reaction, &of_a = gradient.diffusion;
  UnitChange unit(mesh, leaf, of_c.grid(leaf));
  auto u = jets_on(solution, leaf, *of_c.bases[leaf]);
  for (std::size_t i = 0; i < op.n_inner(); ++i) {
    of_c.weights[leaf][i] -= y[i] * from_complex<Number>(unit.c(i)) * u[0][i];
    gradient.source.weights[leaf][i] += y[i];
  }
  if (of_a.bases[leaf] != of_c.bases[leaf]) {
    unit = UnitChange(mesh, leaf, of_a.grid(leaf));
    u = jets_on(solution, leaf, *of_a.bases[leaf]);
  }
  const auto tests = divergence_transposed(mesh.geometry[leaf], op, y.data(), &y[op.n_inner()]);
  for (std::size_t i = 0; i < tests.size(); ++i)
    for (unsigned m = 0; m < dim * dim; ++m)
      of_a.weights[leaf][i] +=
          tests[i][m / dim] * from_complex<Number>(unit.a(i)[m / dim][m % dim]) * u[1 + m % dim][i];
  if (op.is_simplex())
    subtract_jumps(mesh.geometry[leaf], as_simplex(op), unit, solution.values[leaf], y,
                   of_a.weights[leaf]);
  else if (op.reference->is_weak())
    subtract_top_modes(mesh.geometry[leaf], op.as_tensor(), unit, solution.values[leaf], y,
                       of_a.weights[leaf]);
}

template <typename Number>
GradientData<Number> assemble(const ProblemSolver<Number> &solver, const Number value,
                              const std::vector<SolutionData<Number>> &solutions,
                              const DualOf<Number> &dual_of) {
  constexpr std::size_t at_once = 16;
  const DiscreteProblem<Number> &problem = *solver.problem;
  const unsigned dim = problem.mesh->dim;
  LeafDuals<Number> of_c{problem.mesh}, of_a{problem.mesh};
  for (const auto &op : *problem.operators) {
    of_c.weights.emplace_back(
        power(of_c.bases.emplace_back(&op->reference->inner_basis)->size(), dim));
    of_a.weights.emplace_back(
        power(of_a.bases.emplace_back(&flux_basis(*op->reference))->size(), dim));
  }
  GradientData<Number> gradient{value, of_c, std::move(of_a), of_c};
  for (std::size_t first = 0; first < solutions.size(); first += at_once) {
    const auto adjoints =
        solve_adjoints(solver, first, std::min(at_once, solutions.size() - first), dual_of);
    problem.mesh->for_leaves([&](const std::size_t leaf) {
      for (std::size_t k = 0; k < adjoints.size(); ++k)
        add_terms(problem.op(leaf), leaf, solutions[first + k], adjoints[k][leaf], gradient);
    });
  }
  return gradient;
}

/// In the layer, only the outgoing wave meets the coefficients, so the incident one is taken out.
template <typename Number>
SolutionData<Number> outgoing_in_layer(const ProblemSolver<Number> &solver,
                                       SolutionData<Number> u) {
  if (u.operators != solver.problem->operators)
    fail("A gradient needs solutions that this solver has found, since its last reinit().");
  u.mesh->check_unchanged();
  for (auto term = u.closed_forms.begin(); term != u.closed_forms.end();)
    term = term->second.second->poles.empty() ? u.closed_forms.erase(term) : std::next(term);
  return u;
}

} // namespace

template <typename Number>
GradientData<Number> integral_gradient(const ProblemSolver<Number> &solver,
                                       const SolutionData<Number> &u,
                                       const Sampler<Number> &weight) {
  const LeafMesh &mesh = solver.mesh();
  const auto dual_of = [&](const std::size_t leaf, std::size_t) {
    const Basis &rule = Basis::gauss(mesh.geometry[leaf].p() + 2);
    const TensorGrid grid = cell_grid(mesh.dim, rule.nodes);
    std::vector<Number> dual = weight({mesh, leaf, grid});
    const std::vector<double> weights =
        with_volume(mesh.geometry[leaf], grid, product_weights(mesh.dim, rule.weights));
    std::transform(dual.begin(), dual.end(), weights.begin(), dual.begin(), std::multiplies<>());
    return u.evaluator(leaf, grid).spread(dual.data());
  };
  const std::vector<SolutionData<Number>> outgoing{outgoing_in_layer(solver, u)};
  return assemble<Number>(solver, Norms(u).integral(weight), outgoing, dual_of);
}

template <typename Number>
GradientData<Number> misfit_gradient(const ProblemSolver<Number> &solver,
                                     const std::vector<const SolutionData<Number> *> &solutions,
                                     const std::vector<Vec3> &receivers,
                                     const std::vector<std::vector<Number>> &data) {
  if (data.size() != solutions.size() || std::any_of(data.begin(), data.end(), [&](auto &row) {
        return row.size() != receivers.size() ||
               !std::all_of(row.begin(), row.end(), is_finite<Number>);
      }))
    fail("A misfit needs a finite datum for each of ", solutions.size(), " solutions and ",
         receivers.size(), " receivers.");
  const Probes probes(solver.mesh(), receivers);
  probes.require_inside();
  std::vector<SolutionData<Number>> outgoing;
  std::vector<std::vector<Number>> residuals = data;
  double misfit = 0;
  for (std::size_t k = 0; k < solutions.size(); ++k) {
    outgoing.push_back(outgoing_in_layer(solver, *solutions[k]));
    const std::vector<Reading<Number>> readings = probes.read(*solutions[k]);
    for (std::size_t i = 0; i < receivers.size(); ++i) {
      if (readings[i].state == PointState::at_source)
        fail(readings[i].doubt);
      solver.warn_of(readings[i]);
      residuals[k][i] = conjugate(readings[i].value - data[k][i]);
      misfit += std::norm(residuals[k][i]) / 2;
    }
  }
  std::multimap<std::size_t, std::pair<std::size_t, Vec3>> by_leaf;
  for (const auto &[i, at] : probes.own)
    by_leaf.emplace(at.leaf, std::pair(i, at.reference));
  const auto dual_of = [&](const std::size_t leaf, const std::size_t k) {
    std::vector<Number> dual;
    for (auto [entry, end] = by_leaf.equal_range(leaf); entry != end; ++entry) {
      const auto &[i, reference] = entry->second;
      const auto term =
          solutions[k]->evaluator(leaf, point_grid(reference)).spread(&residuals[k][i]);
      dual.resize(term.size());
      std::transform(term.begin(), term.end(), dual.begin(), dual.begin(), std::plus<>());
    }
    return dual;
  };
  return assemble<Number>(solver, misfit, outgoing, dual_of);
}

template <typename Number>
LeafDuals<Number> pull_back_to_source(const ProblemSolver<Number> &solver,
                                      LeafDuals<Number> duals) {
  const auto dual_of = [&](const std::size_t leaf, std::size_t) { return duals.weights[leaf]; };
  duals.weights = solve_adjoints<Number>(solver, 0, 1, dual_of)[0];
  for (std::size_t leaf = 0; leaf < duals.bases.size(); ++leaf) {
    const ReferenceLeaf &shape = *solver.problem->op(leaf).reference;
    duals.bases[leaf] = &shape.inner_basis;
    duals.weights[leaf].resize(shape.n_inner());
  }
  return duals;
}

STEKLOV_FOR_NUMBERS(integral_gradient);
STEKLOV_FOR_NUMBERS(misfit_gradient);
STEKLOV_FOR_NUMBERS(pull_back_to_source);

} // namespace steklov::internal
