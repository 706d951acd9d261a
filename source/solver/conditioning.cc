#include "solver/conditioning.h"

#include "base/spectrum.h"
#include "leaf/tensor/coefficient_checks.h"

#include <algorithm>
#include <iomanip>
#include <limits>

namespace steklov::internal {
namespace {

/// Up to this condition number, rounding errors stay under `few_digits`.
constexpr double harmless_condition = 1e8;

constexpr double least_rounding = 3e-15; ///< The error of a well-conditioned solve.

/// The errors from rounding alone that call for a warning, and for a refusal.
constexpr double few_digits = 1e-7, no_digit = 0.1;

/// A problem whose smallest eigenvalue is above this is never refused, however rough its mode is.
constexpr double most_singular = 1e-7;

// Bounds on the smallest eigenvalue, relative to the size it has in a well-posed problem.
constexpr double singular = 1e-10, nearly_singular = 1e-6, most_doubt = 1e-3;

/// A coarse level moves an eigenvalue by at most about this times its mode's roughness, squared.
constexpr double coarse_shift = 4;

/// An iterate from the coarse level holds at least `least_of_mode` of the smallest eigenvalue's
/// mode. One fine step from there may overrate that eigenvalue by the factor `first_step_error`.
constexpr double least_of_mode = 1e-4, first_step_error = 100;

/// The iterate of an inverse iteration, on each leaf's inner nodes.
template <typename Number>
class Mode {
public:
  explicit Mode(const LinearSystem<Number> &system)
      : system(system), values(system.operators.size()) {
    for (std::size_t leaf = 0; leaf < values.size(); ++leaf) {
      values[leaf].resize(system.operators[leaf]->reference->n_inner());
      fill_with_noise(values[leaf].data(), values[leaf].size(),
                      system.topology[leaf].sides[0].key + system.topology[leaf].sides[1].key);
    }
  }

  /// Interpolates a coarse level's iterate onto the nodes of `system`.
  Mode(const LinearSystem<Number> &system, const Mode &coarse) : system(system) {
    for (std::size_t leaf = 0; leaf < coarse.values.size(); ++leaf) {
      const ReferenceLeaf &shape = *system.operators[leaf]->reference;
      const Basis &from = coarse.system.operators[leaf]->reference->inner_basis;
      values.push_back(contract(from.interpolation(shape.inner_basis.nodes),
                                coarse.values[leaf].data(), shape.dim));
    }
  }

  /// Applies the operator's inverse, and returns an estimate of the smallest eigenvalue. That is
  /// relative to the size of the operator's terms, which is `diffusion` plus reaction().
  double iterate(const LinearSolver<Number> &solver, const double diffusion,
                 const double reduction = 0) {
    const double before = norm(false), size = diffusion + reaction();
    const std::vector<std::vector<Number>> given = values;
    NodalLoads<Number> loads;
    loads.has_dirichlet_data = false;
    loads.reduction = reduction;
    loads.fill = [&](const std::size_t leaf, std::size_t, const NodalVector<Number> &load) {
      for (std::size_t i = 0; i < load.inner.size(); ++i)
        load.inner[i] = size * (given[leaf][i] / before);
    };
    loads.take = [&](const std::size_t leaf, std::size_t, const NodalVector<const Number> &u) {
      values[leaf].assign(u.inner.begin(), u.inner.end());
    };
    solver.solve(loads);
    return size / (diffusion + reaction()) / norm(false);
  }

  /// The mean size of c, weighted by the mode. A positive c counts as zero. For a wave this is k^2.
  double reaction() const {
    std::array<double, 2> sums{};
    for (std::size_t leaf = 0; leaf < values.size(); ++leaf) {
      const Leaf<Number> &op = *system.operators[leaf];
      const ReferenceLeaf &shape = *op.reference;
      const std::vector<double> weights = op.weights();
      for (std::size_t i = 0; i < op.n_inner(); ++i) {
        const unsigned node = shape.inner_nodes[i];
        const double share = weights[i] * std::norm(values[leaf][i]);
        sums = {sums[0] + share * std::max(-std::real(op.zeroth[node]),
                                           std::abs(std::imag(op.zeroth[node]))),
                sums[1] + share};
      }
    }
    system.communicator.sum(sums.data(), sums.size());
    return sums[0] / sums[1];
  }

  /// The share of the highest degree in the L2 norm: a measure of the discretization error.
  double roughness() const { return norm(true) / norm(false); }

private:
  double norm(const bool highest_degree_only) const {
    double sum = 0;
    for (std::size_t leaf = 0; leaf < values.size(); ++leaf) {
      const ReferenceLeaf &shape = *system.operators[leaf]->reference;
      const std::vector<double> degrees =
          system.geometry[leaf].degree_norms(shape.inner_basis, values[leaf].data());
      for (std::size_t k = highest_degree_only ? degrees.size() - 1 : 0; k < degrees.size(); ++k)
        sum += system.operators[leaf]->volume[0] * degrees[k] * degrees[k];
    }
    return std::sqrt(system.communicator.sum(sum));
  }

  const LinearSystem<Number> &system;
  std::vector<std::vector<Number>> values;
};

/// The eigenvalue that is nearest to zero. `distance` is as in Conditioning, and `roughness` as in
/// Mode.
struct Nearest {
  /// The discretization moves an eigenvalue by about the square of its mode's roughness, which can
  /// hide an exact resonance. If it moves the eigenvalue further, the error estimate shows that.
  double singular_below() const {
    return std::max(singular, std::min(roughness * roughness, most_singular));
  }

  double distance, roughness;
};

template <typename Number>
Nearest find_nearest(const LinearSolver<Number> &solver, const double scale) {
  const auto coarse = solver.coarse_level();
  Mode<Number> mode(*coarse->system);
  const double reduction = coarse->report().method == Method::direct ? 0 : least_of_mode;
  mode.iterate(*coarse, scale, reduction);
  const Mode<Number> first = mode;
  Nearest nearest{mode.iterate(*coarse, scale, reduction), mode.roughness()};
  if (coarse->system == solver.system)
    return nearest;
  if (nearest.distance > most_doubt + coarse_shift * nearest.roughness * nearest.roughness)
    return {nearest.distance, 0};

  // The coarse level may have moved the mode away, but its first iterate still has some of it.
  Mode<Number> fine(*solver.system, first);
  nearest = {fine.iterate(solver, scale, least_of_mode), fine.roughness()};
  if (nearest.distance < first_step_error * nearly_singular)
    nearest = {fine.iterate(solver, scale, least_of_mode), fine.roughness()};
  return nearest;
}

template <typename Number>
Conditioning check_well_posed(const LinearSolver<Number> &solver, const double least_diffusion,
                              const bool only_dirichlet) {
  const LinearSystem<Number> &system = *solver.system;
  const Communicator &communicator = system.communicator;
  double k2 = 0, least_reaction = std::numeric_limits<double>::max();
  bool gains_at_boundary = false;
  for (std::size_t leaf = 0; leaf < system.operators.size(); ++leaf) {
    const Leaf<Number> &op = *system.operators[leaf];
    k2 = std::max(k2, wave_term(op));
    least_reaction = std::min(least_reaction, std::real(op.zeroth[0]));
    for (const Number c : op.zeroth.values)
      least_reaction = std::min(least_reaction, std::real(c));
    for (const Number alpha : system.robin[leaf])
      gains_at_boundary = gains_at_boundary || std::real(alpha) < 0;
  }
  k2 = communicator.max(k2);
  least_reaction = communicator.min(least_reaction);
  const double scale = least_diffusion / std::pow(diameter(communicator, system.geometry), 2);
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

/// A rough condition number: the stiffness of the stiffest node over that of the whole domain.
template <typename Number>
double condition(const LinearSystem<Number> &system, const double least_diffusion) {
  const Communicator &communicator = system.communicator;
  double stiffest = 0;
  for (const auto &op : system.operators)
    for (unsigned a = 0; a < op->reference->dim; ++a)
      for (const Number entry : op->second[a][a].values)
        stiffest = std::max(stiffest, magnitude(entry) * op->reference->p * op->reference->p);
  return communicator.max(stiffest) / least_diffusion *
         std::pow(diameter(communicator, system.geometry), 2);
}

/// Solves for the load whose exact solution is u = 1. The largest error is then all from rounding.
template <typename Number>
double miss_of_one(const LinearSolver<Number> &solver) {
  const LinearSystem<Number> &system = *solver.system;
  std::vector<double> misses(system.n_leaves() + 1); // A rank may have no leaves.
  NodalLoads<Number> loads;
  loads.fill = [&](const std::size_t leaf, std::size_t, const NodalVector<Number> &load) {
    const Leaf<Number> &op = *system.operators[leaf];
    for (std::size_t i = 0; i < load.inner.size(); ++i)
      load.inner[i] = op.zeroth[op.reference->inner_nodes[i]];
    std::copy(system.robin[leaf].begin(), system.robin[leaf].end(), load.boundary.begin());
    for (const unsigned face : op.all_faces().list())
      if (system.is_dirichlet(leaf, face))
        std::fill(load.face(face).begin(), load.face(face).end(), Number(1));
  };
  loads.take = [&](const std::size_t leaf, std::size_t, const NodalVector<const Number> &u) {
    for (const Number value : u.inner)
      misses[leaf] = std::max(misses[leaf], magnitude(value - 1.));
  };
  solver.solve(loads);
  return system.communicator.max(*std::max_element(misses.begin(), misses.end()));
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
Conditioning check_conditioning(const LinearSolver<Number> &solver, double least_diffusion,
                                const bool only_dirichlet, const bool has_convection) {
  least_diffusion = solver.system->communicator.min(least_diffusion);
  Conditioning result = check_well_posed(solver, least_diffusion, only_dirichlet);
  result.rounding = least_rounding / std::min(result.distance, 1.);
  // A small eigenvalue magnifies the error in u = 1 only if it may be that of a weakly fixed
  // constant.
  const double magnified = only_dirichlet || result.distance > most_doubt ? 1 : 1 / result.distance;
  if (solver.system->has_phases() ||
      (!solver.system->communicator.any(has_convection) &&
       magnified * condition(*solver.system, least_diffusion) < harmless_condition))
    return result;

  const double miss = miss_of_one(solver);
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

STEKLOV_FOR_NUMBERS(check_conditioning);

} // namespace steklov::internal
