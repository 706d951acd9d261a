#include "solver/simplex_costs.h"

#include "interface/interface_iteration.h"
#include "leaf/simplex/simplex_leaf.h"
#include "leaf/tensor/coefficient_checks.h"

#include <set>

namespace steklov::internal {
namespace {

// Seconds, as in CostModel. A leaf's build grows as the cube of its unknowns.
constexpr double straight_leaf = 8e-12, curved_leaf_build = 25e-12, leaf_entry = 4e-9;
constexpr double solved_node = 60e-9, multiplied_entry = 0.5e-9, orthogonalized_entry = 20e-9;

constexpr double merged_flop = 1 / 70e9, merged_entry = 6e-9, substituted_byte = 0.15e-9;

/// The coarse level's faces have at least the degree 2.
constexpr unsigned lowest_order = 3;

/// The steps of a solve to rounding level, as a rule. An iteration that needs `stalling_steps` may
/// get a higher order.
constexpr double usual_steps = 80;
constexpr unsigned stalling_steps = 200;

} // namespace

template <typename Number>
SimplexCosts::SimplexCosts(const LinearSystem<Number> &system,
                           const std::vector<LeafTopology> &leaves, const Method wanted,
                           const BuildOptions &options)
    : skeleton(system.skeleton->get()), memory(options.memory),
      wanted(wanted), mumps{is_complex<Number> ? 2. : 1., system.dim, system.is_symmetric()},
      n_ranks(system.communicator.size()) {
  const unsigned dim = system.dim;
  std::set<std::pair<const void *, unsigned>> seen;
  std::array<double, 2> phases{}; // The sums of a leaf's phase to the fourth, and of 1.
  for (std::size_t leaf = 0; leaf < leaves.size(); ++leaf) {
    const SimplexLeaf<Number> &op = as_simplex(*system.operators[leaf]);
    const unsigned degree = simplex_degree(dim, leaves[leaf].p);
    const auto n = double(SimplexBasis::count(dim, degree + 1));
    const auto on_face = double(SimplexBasis::count(dim - 1, degree));
    const double all = n + (dim + 1) * on_face;
    max_p = std::max(max_p, leaves[leaf].p);
    map_entries += std::pow(double(system.open[leaf].size()) * on_face, 2);
    solve_seconds += mumps.n_parts * solved_node * double(power(degree + 1, dim));
    phases = {phases[0] + std::pow(wavenumber(op), 4), phases[1] + 1};
    if (!seen.emplace(&op, degree).second)
      continue;
    const bool is_uniform = op.volume.is_constant() && op.second[0][0].is_constant();
    const double parts = op.is_real() ? 1 : 2;
    leaf_seconds += parts * all * all *
                    (leaf_entry + parts * all * (is_uniform ? straight_leaf : curved_leaf_build));
    leaf_bytes += parts * sizeof(double) * n * (degree > highest_stored_degree ? n : all);
  }
  const Communicator &communicator = system.communicator;
  max_p = unsigned(communicator.max(max_p));
  leaf_bytes = communicator.max(leaf_bytes);
  for (double *sum : {&map_entries, &leaf_seconds, &solve_seconds, &phases[0], &phases[1]})
    *sum = communicator.sum(*sum);
  wave_p = std::max(lowest_order, unsigned(2.5 + 1.3 * std::pow(phases[0] / phases[1], 0.25)));
}

template SimplexCosts::SimplexCosts(const LinearSystem<double> &, const std::vector<LeafTopology> &,
                                    Method, const BuildOptions &);
template SimplexCosts::SimplexCosts(const LinearSystem<Complex> &,
                                    const std::vector<LeafTopology> &, Method,
                                    const BuildOptions &);

double SimplexCosts::entries(const unsigned order) const {
  return map_entries *
         std::pow(skeleton.size(order).unknowns / std::max(skeleton.size().unknowns, 1.), 2);
}

bool SimplexCosts::merges() const {
  return mumps.symmetric && n_ranks == 1;
}

bool SimplexCosts::needs_single_precision(const unsigned order) const {
  return least_bytes(order, true) < least_bytes(order, false) &&
         !memory.fits(least_bytes(order, false));
}

double SimplexCosts::factor(const unsigned order) const {
  const Skeleton::Size size = skeleton.size(order);
  if (!merges())
    return mumps.factor(size, entries(order));
  return mumps.n_parts *
         (mumps.n_parts * merged_flop * size.flops + merged_entry * size.factor_entries) / 2;
}

double SimplexCosts::substitute(const unsigned order) const {
  const Skeleton::Size size = skeleton.size(order);
  return merges() ? substituted_byte * mumps.n_parts * sizeof(double) * size.factor_entries
                  : mumps.substitute(size);
}

double SimplexCosts::step(const unsigned order) const {
  return substitute(order) + mumps.n_parts * (multiplied_entry * map_entries +
                                              orthogonalized_entry * skeleton.size().unknowns);
}

double SimplexCosts::run(const unsigned order, const double n_loads) const {
  return leaf_seconds + factor(order) +
         n_loads * (solve_seconds + (order == direct_order ? 2 : usual_steps) * step(order));
}

double SimplexCosts::least_bytes(const unsigned order, const bool single_precision) const {
  const double share = mumps.symmetric ? 0.6 : 1, number_size = mumps.n_parts * sizeof(double);
  const Skeleton::Size size = skeleton.size(order);
  const double in_mumps = MemoryPlan::interface_bytes(share * entries(order) / n_ranks,
                                                      size.peak_entries, std::size_t(number_size),
                                                      mumps.symmetric, single_precision, n_ranks);
  const double merged =
      number_size * (share * entries(order) + size.peak_entries - 0.3 * size.factor_entries);
  const double factored = !merges()          ? in_mumps
                          : single_precision ? std::min(merged, in_mumps)
                                             : merged;
  if (order == direct_order)
    return factored;
  constexpr double diagonal_share = 0.15; // Of the DtN maps, which the blocks' inverses take.
  return factored +
         number_size * ((share + diagonal_share) * map_entries / n_ranks +
                        (InterfaceIteration<double>::cycle_length + 8) * skeleton.size().unknowns);
}

double SimplexCosts::usual_bytes(const unsigned order) const {
  const double needed = least_bytes(order, needs_single_precision(order));
  return needed + std::min(leaf_bytes, memory.after(needed).for_leaf_factors());
}

// The estimate builds leaves of its own, whose matrices grow as the square of the nodes.
double SimplexCosts::estimate(unsigned /*order*/) const {
  constexpr double share_of_steps = 0.3;
  return std::pow(1 + 2. / (max_p + 2), mumps.dim) * run(choose(share_of_steps), share_of_steps);
}

double SimplexCosts::estimate_bytes(unsigned /*order*/) const {
  return std::pow(1 + 2. / (max_p + 2), mumps.dim - 1) * least_bytes(std::min(wave_p, max_p));
}

void SimplexCosts::require_room(const unsigned order) const {
  memory.require(order == direct_order ? "factoring it" : "iterating on it", least_bytes(order));
}

unsigned SimplexCosts::choose(const double n_loads) const {
  if (wanted == Method::direct || (wanted == Method::automatic && wave_p >= max_p))
    return direct_order;
  const unsigned order = std::min(wave_p, max_p - 1);
  if (wanted == Method::two_grid)
    return order;
  if (!memory.fits(least_bytes(direct_order, false)))
    return least_bytes(order) < least_bytes(direct_order) ? order : direct_order;
  return run(direct_order, n_loads) < run(order, n_loads) + negligible_seconds ? direct_order
                                                                               : order;
}

// Turning direct once the steps have cost as much as that does is at most twice as costly as the
// best choice, however many loads follow.
std::pair<unsigned, unsigned> SimplexCosts::next_order(const unsigned order,
                                                       const double n_earlier) const {
  const unsigned higher = order + 2 < max_p ? order + 2 : direct_order;
  const double to_higher = std::clamp(factor(higher) / step(order), double(stalling_steps),
                                      double(CostModel::most_steps));
  const double to_direct = factor(direct_order) / step(order) - n_earlier;
  if (wanted == Method::automatic && memory.fits(least_bytes(direct_order, false)) &&
      to_direct < to_higher && (n_earlier > 0 || to_direct > usual_steps))
    return {direct_order, unsigned(std::max(to_direct, 0.))};
  if (memory.fits(least_bytes(higher)))
    return {higher, unsigned(to_higher)};
  return {order, CostModel::most_steps};
}

bool SimplexCosts::wrapper_keeps_up(const unsigned order, const double n_loads) const {
  const double n_solves = n_loads * (order == direct_order ? 2 : usual_steps);
  return mumps.wrapper_keeps_up(factor(order) + n_solves * mumps.substitute(skeleton.size(order)),
                                run(order, n_loads));
}

} // namespace steklov::internal
