#include "checks/well_posedness.h"

#include "leaf/tensor/coefficient_checks.h"

#include <algorithm>
#include <iomanip>
#include <limits>
#include <numeric>

namespace steklov::internal {
namespace {

/// Times the rounding unit, it stays under `few_digits`.
constexpr double harmless_condition = 1e8;

constexpr double least_rounding = 3e-15; ///< What a well-conditioned solve leaves.

/// The errors from rounding alone that call for a warning, and for a refusal.
constexpr double few_digits = 1e-7, no_digit = 0.1;

constexpr double most_singular = 1e-7; ///< However rough the mode, a farther one is not refused.

// Bounds on the smallest eigenvalue, relative to the size it has in a well-posed problem.
constexpr double singular = 1e-10, nearly_singular = 1e-6, most_doubt = 1e-3;

/// A coarse level moves an eigenvalue by at most about this times its mode's roughness, squared.
constexpr double coarse_shift = 4;

/// The least share of the nearest mode in an iterate from the coarse level, and the factor by which
/// one step from there may overrate the distance.
constexpr double least_share = 1e-4, first_step_error = 100;

/// The iterate of an inverse iteration, on each leaf's inner nodes.
template <typename Number>
class Mode {
public:
  explicit Mode(const LeafProblem<Number> &problem)
      : problem(problem), values(problem.operators.size()) {
    for (std::size_t leaf = 0; leaf < values.size(); ++leaf) {
      values[leaf].resize(problem.operators[leaf]->reference->n_inner());
      fill_with_noise(values[leaf].data(), values[leaf].size(),
                      problem.topology[leaf].sides[0].key + problem.topology[leaf].sides[1].key);
    }
  }

  /// The same function on richer leaves.
  Mode(const LeafProblem<Number> &problem, const Mode &coarse) : problem(problem) {
    for (std::size_t leaf = 0; leaf < coarse.values.size(); ++leaf) {
      const ReferenceLeaf &shape = *problem.operators[leaf]->reference;
      const Basis &from = coarse.problem.operators[leaf]->reference->inner_basis;
      values.push_back(contract(from.interpolation(shape.inner_basis.nodes),
                                coarse.values[leaf].data(), shape.dim));
    }
  }

  /// Applies the inverse. Returns the factor by which that shrinks the L2 norm, over the size that
  /// the operator's terms have: `diffusion`, and the reaction.
  template <typename Solver>
  double iterate(const Solver &solver, const double diffusion, const double reduction = 0) {
    const double before = norm(false), size = diffusion + reaction();
    const std::vector<std::vector<Number>> given = values;
    NodalLoads<Number> loads;
    loads.has_dirichlet_data = false;
    loads.reduction = reduction;
    loads.fill = [&](const std::size_t leaf, std::size_t, Number *source, Number *) {
      for (const Number value : given[leaf])
        *source++ = size * (value / before);
    };
    loads.take = [&](const std::size_t leaf, std::size_t, const Number *inner, const Number *) {
      std::copy_n(inner, values[leaf].size(), values[leaf].begin());
    };
    solver.solve(loads);
    return size / (diffusion + reaction()) / norm(false);
  }

  /// The mean size of c where the mode lives, unless it is positive: k^2, for a wave.
  double reaction() const {
    std::array<double, 2> sums{};
    for (std::size_t leaf = 0; leaf < values.size(); ++leaf) {
      const TensorLeaf<Number> &op = *problem.operators[leaf];
      const ReferenceLeaf &shape = *op.reference;
      const std::vector<double> weights = product_weights(shape.dim, shape.inner_basis.weights);
      for (std::size_t i = 0; i < weights.size(); ++i) {
        const unsigned node = shape.inner_nodes[i];
        const double share = weights[i] * op.volume[node] * std::norm(values[leaf][i]);
        sums = {sums[0] + share * std::max(-std::real(op.zeroth[node]),
                                           std::abs(std::imag(op.zeroth[node]))),
                sums[1] + share};
      }
    }
    problem.communicator.sum(sums.data(), sums.size());
    return sums[0] / sums[1];
  }

  /// The share of the highest degree in the L2 norm: a measure of the discretization error.
  double roughness() const { return norm(true) / norm(false); }

private:
  double norm(const bool highest_degree_only) const {
    double sum = 0;
    for (std::size_t leaf = 0; leaf < values.size(); ++leaf) {
      const ReferenceLeaf &shape = *problem.operators[leaf]->reference;
      const auto spectrum = contract(shape.inner_basis.to_legendre, values[leaf].data(), shape.dim);
      for (std::size_t k = 0; k < spectrum.size(); ++k) {
        if (highest_degree_only) {
          const Extents degree = unravel(k, cube(shape.dim, shape.p - 2));
          if (*std::max_element(degree.begin(), degree.end()) < shape.p - 3)
            continue;
        }
        sum += problem.operators[leaf]->volume[0] * std::norm(spectrum[k]);
      }
    }
    return std::sqrt(problem.communicator.sum(sum));
  }

  const LeafProblem<Number> &problem;
  std::vector<std::vector<Number>> values;
};

/// The smallest eigenvalue over its usual size, and its mode's roughness.
struct Nearest {
  /// The discretization moves an eigenvalue, which can hide an exact resonance: by about the square
  /// of the mode's roughness. The error estimate shows a resonance that is hidden better.
  double singular_below() const {
    return std::max(singular, std::min(roughness * roughness, most_singular));
  }

  double distance, roughness;
};

template <typename Number>
Nearest find_nearest(const SystemSolver<Number> &solver, const double scale) {
  const auto factored = solver.factored();
  Mode<Number> mode(factored->problem);
  mode.iterate(*factored, scale);
  const Mode<Number> first = mode;
  Nearest nearest{mode.iterate(*factored, scale), mode.roughness()};
  if (solver.method() == Method::direct)
    return nearest;
  if (nearest.distance > most_doubt + coarse_shift * nearest.roughness * nearest.roughness)
    return {nearest.distance, 0};

  // The coarse level may have moved the mode away, but its first iterate still has some of it.
  Mode<Number> fine(solver.problem, first);
  nearest = {fine.iterate(solver, scale, least_share), fine.roughness()};
  if (nearest.distance < first_step_error * nearly_singular)
    nearest = {fine.iterate(solver, scale, least_share), fine.roughness()};
  return nearest;
}

template <typename Number>
Conditioning check_well_posed(const SystemSolver<Number> &solver, const double least_diffusion,
                              const bool only_dirichlet) {
  const LeafProblem<Number> &problem = solver.problem;
  const Communicator &communicator = problem.communicator;
  double k2 = 0, least_reaction = std::numeric_limits<double>::max();
  bool gains_at_boundary = false;
  for (std::size_t leaf = 0; leaf < problem.operators.size(); ++leaf) {
    const TensorLeaf<Number> &op = *problem.operators[leaf];
    k2 = std::max(k2, wave_term(op));
    least_reaction = std::min(least_reaction, std::real(op.zeroth[0]));
    for (const Number c : op.zeroth.values)
      least_reaction = std::min(least_reaction, std::real(c));
    for (const Number alpha : problem.robin[leaf])
      gains_at_boundary = gains_at_boundary || std::real(alpha) < 0;
  }
  k2 = communicator.max(k2);
  least_reaction = communicator.min(least_reaction);
  const double scale = least_diffusion / std::pow(diameter(communicator, problem.geometry), 2);
  if (!communicator.any(gains_at_boundary) && k2 == 0 &&
      least_reaction >= (only_dirichlet ? 0 : 100 * nearly_singular * scale))
    return {};

  const Nearest nearest = find_nearest(solver, scale);
  const double distance = nearest.distance;
  const char *cause = k2 > 0 ? "a resonance of the whole domain"
                             : "a part of the domain whose constant is fixed only weakly, by a "
                               "boundary condition, by c or by a very long time step";
  if (!(distance > nearest.singular_below()))
    throw SingularProblem(concat(
        "The problem is singular, to within the discretization's accuracy: its smallest "
        "eigenvalue is ",
        std::setprecision(2), distance, " of the usual size. The likely cause is ", cause, '.'));
  if (distance > nearly_singular)
    return {distance, 0, ""};
  return {distance, 0,
          concat("The problem is nearly singular: errors in the data and in the discretization can "
                 "grow by a factor of ",
                 std::setprecision(2), 1 / distance, ". It is close to ", cause, '.')};
}

/// The largest stiffness over the smallest.
template <typename Number>
double condition(const LeafProblem<Number> &problem, const double least_diffusion) {
  const Communicator &communicator = problem.communicator;
  double stiffest = 0;
  for (const auto &op : problem.operators)
    for (unsigned a = 0; a < op->reference->dim; ++a)
      for (const Number entry : op->second[a][a].values)
        stiffest = std::max(stiffest, magnitude(entry) * op->reference->p * op->reference->p);
  return communicator.max(stiffest) / least_diffusion *
         std::pow(diameter(communicator, problem.geometry), 2);
}

/// The largest error of the solve for u = 1.
template <typename Number>
double miss_of_one(const SystemSolver<Number> &solver, const std::set<unsigned> &flux_ids) {
  const LeafProblem<Number> &problem = solver.problem;
  std::vector<double> misses(problem.operators.size());
  NodalLoads<Number> loads;
  loads.fill = [&](const std::size_t leaf, std::size_t, Number *source, Number *boundary) {
    const TensorLeaf<Number> &op = *problem.operators[leaf];
    for (const unsigned node : op.reference->inner_nodes)
      *source++ = op.zeroth[node];
    std::copy(problem.robin[leaf].begin(), problem.robin[leaf].end(), boundary);
    const std::size_t n = op.reference->n_per_face();
    for (unsigned face = 0; face < op.reference->n_faces(); ++face)
      if (const Side &side = problem.topology[leaf].sides[face];
          side.at_boundary && !flux_ids.count(side.boundary_id))
        std::fill_n(boundary + face * n, n, Number(1));
  };
  loads.take = [&](const std::size_t leaf, std::size_t, const Number *inner, const Number *) {
    for (std::size_t i = 0; i < problem.operators[leaf]->reference->n_inner(); ++i)
      misses[leaf] = std::max(misses[leaf], magnitude(inner[i] - 1.));
  };
  solver.solve(loads);
  misses.push_back(0);
  return problem.communicator.max(*std::max_element(misses.begin(), misses.end()));
}

} // namespace

double diameter(const Communicator &communicator, const std::vector<LeafGeometry> &geometry) {
  std::array<double, 6> extremes{}; // Minus the lowest coordinates, then the highest.
  extremes.fill(std::numeric_limits<double>::lowest());
  for (const LeafGeometry &leaf : geometry) {
    const auto [lower, upper] = leaf.bounding_box();
    for (unsigned a = 0; a < 3; ++a) {
      extremes[a] = std::max(extremes[a], -lower[a]);
      extremes[a + 3] = std::max(extremes[a + 3], upper[a]);
    }
  }
  communicator.max(extremes.data(), extremes.size());
  return std::hypot(extremes[0] + extremes[3], extremes[1] + extremes[4],
                    extremes[2] + extremes[5]);
}

template <typename Number>
Conditioning check_conditioning(const SystemSolver<Number> &solver, double least_diffusion,
                                const bool only_dirichlet, const bool has_convection,
                                const std::set<unsigned> &flux_ids) {
  least_diffusion = solver.problem.communicator.min(least_diffusion);
  Conditioning result = check_well_posed(solver, least_diffusion, only_dirichlet);
  result.rounding = least_rounding / std::min(result.distance, 1.);
  // Only a constant that is weakly held is as much magnified as u = 1.
  const double magnified = only_dirichlet || result.distance > most_doubt ? 1 : 1 / result.distance;
  if (solver.problem.has_phases() ||
      (!solver.problem.communicator.any(has_convection) &&
       magnified * condition(solver.problem, least_diffusion) < harmless_condition))
    return result;

  const double miss = miss_of_one(solver, flux_ids);
  result.rounding = std::max(result.rounding, miss);
  if (miss < few_digits || !result.warning.empty())
    return result;
  result.warning = concat(
      "The problem is ill-conditioned: rounding alone leaves a relative error of about ",
      std::setprecision(1), miss, ". The likely cause is very thin cells, a high contrast in a",
      has_convection ? ", or a flow that no Dirichlet data come in with."
                     : ", its anisotropy, or a tiny c.");
  if (!(miss < no_digit))
    fail(result.warning);
  return result;
}

template Conditioning check_conditioning(const SystemSolver<double> &, double, bool, bool,
                                         const std::set<unsigned> &);
template Conditioning check_conditioning(const SystemSolver<Complex> &, double, bool, bool,
                                         const std::set<unsigned> &);

} // namespace steklov::internal
