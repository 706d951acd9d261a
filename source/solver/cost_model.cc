#include "solver/cost_model.h"

#include "exchange/wave_iteration.h"

#include <algorithm>
#include <map>
#include <utility>

namespace steklov::internal {
namespace {

/// Once a coarse order errs by this much in k^2, or misplaces this many waves (see Totals), the
/// check for a resonance runs on the fine level. It then costs as much as `check_loads` loads.
constexpr double doubtful_error = 0.01, doubtful_waves = 0.1, check_loads = 0.7;

// Seconds for each real number or operation, fitted to the benchmark's cases.
constexpr double mumps_flop = 1 / 45e9, factor_entry = 30e-9, matrix_entry = 30e-9;
constexpr double substituted_entry = 1.5e-9, substituted_unknown = 100e-9;
constexpr double lu_flop = 1 / 40e9, lu_entry = 0.3e-9;
constexpr double leaf_column = 2e-6, leaf_node = 15e-9, contraction = 0.5e-9;
constexpr double plain_iteration = 2.2e-9, skewed_iteration = 12e-9; ///< For a node, times p.
constexpr double box_node = 22e-9, curved_node = 35e-9;              ///< In a fine step.
constexpr double box_leaf = 0.7e-6, curved_leaf = 3.5e-6; ///< In a fine step, for a pair of faces.
constexpr double step_overhead = 150e-6, basis_entry = 0.4e-9, most_basis_steps = 120;

/// An estimate takes this share of a solve's steps. Beside a layer, the two-grid method needs all.
constexpr double estimate_steps = 0.3;

/// Setting up the fine level costs `setup_steps` steps. The check for singularity takes `n_checks`
/// solves.
constexpr double setup_steps = 3, n_checks = 2;

/// deal.II's wrapper cannot pass our order of elimination for a symmetric matrix, which makes MUMPS
/// slower by the first two factors. The whole run may be slower by `wrapper_allowance` for that.
constexpr double wrapped_in_2d = 1.15, wrapped_in_3d = 1.5, wrapper_allowance = 0.2;

/// Trapped waves may slow the exchange, so it must promise to be this many times faster.
constexpr double exchange_doubt = 1.2;

/// The estimate's cost is the least certain. So whatever that is, a method that factors is taken if
/// it needs only this share of the exchange's time, or only these seconds.
constexpr double clear_lead = 0.4, quick_run = 0.08;

/// The phase of the shortest wave from a leaf's middle to its faces, along each axis.
template <typename Number>
Vec3 phases(const TensorLeaf<Number> &op) {
  const std::vector<unsigned> &nodes = op.reference->inner_nodes;
  constexpr std::size_t n_samples = 32;
  Vec3 result{};
  for (unsigned a = 0; a < op.reference->dim; ++a) {
    for (std::size_t k = 0; k < n_samples; ++k) {
      const unsigned node = nodes[k * 7919 % nodes.size()];
      if (std::real(op.zeroth[node]) < 0)
        result[a] += std::sqrt(magnitude(op.zeroth[node] / op.second[a][a][node])) / n_samples;
    }
  }
  return result;
}

} // namespace

template <typename Number>
CostModel::CostModel(const LinearSystem<Number> &system, const std::vector<LeafTopology> &leaves,
                     const Method wanted, const BuildOptions &options)
    : skeleton(system.skeleton), memory(options.memory), n_parts(is_complex<Number> ? 2 : 1),
      dim(system.dim), n_ranks(system.communicator.size()),
      wanted(system.family == NodeFamily::legendre ? wanted : Method::direct),
      estimates(options.estimates) {
  const Communicator &communicator = system.communicator;
  if (system.family == NodeFamily::legendre)
    exchange.emplace(system, leaves, wanted, options);
  std::map<std::pair<const void *, unsigned>, double> counts;
  for (std::size_t leaf = 0; leaf < leaves.size(); ++leaf) {
    ++counts[{system.operators[leaf].get(), leaves[leaf].p}];
    max_p = std::max(max_p, leaves[leaf].p);
    for (const Number alpha : system.robin[leaf])
      absorbs = absorbs || std::imag(alpha) != 0;
  }
  max_p = unsigned(communicator.max(max_p));
  for (std::size_t leaf = 0; leaf < leaves.size(); ++leaf)
    if (double &count = counts[{system.operators[leaf].get(), leaves[leaf].p}]; count > 0)
      add_leaves(system.operators[leaf]->as_tensor(), leaves[leaf].p, std::exchange(count, 0));

  symmetric = system.is_symmetric();
  absorbs = communicator.any(absorbs);
  spread = communicator.max(spread);
  least_fine_bytes = communicator.max(least_fine_bytes);
  n_unknowns = communicator.max(n_unknowns);
  for (double *sum : {&n_leaves, &n_curved, &n_waves, &fine_step})
    *sum = communicator.sum(*sum);
  fine_step += step_overhead;
  communicator.sum(&totals[0].leaf_build, sizeof totals / sizeof(double));
}

template CostModel::CostModel(const LinearSystem<double> &, const std::vector<LeafTopology> &,
                              Method, const BuildOptions &);
template CostModel::CostModel(const LinearSystem<Complex> &, const std::vector<LeafTopology> &,
                              Method, const BuildOptions &);

template <typename Number>
void CostModel::add_leaves(const TensorLeaf<Number> &op, const unsigned p, const double count) {
  const ReferenceLeaf &shape = *op.reference;
  bool is_box = op.is_box();
  bool is_real = std::imag(op.zeroth[shape.inner_nodes[0]]) == 0;
  for (unsigned a = 0; a < dim; ++a) {
    is_box = is_box && op.first[a].is_constant();
    is_real = is_real && std::imag(op.second[a][a][shape.inner_nodes[0]]) == 0;
  }
  absorbs = absorbs || !is_real;
  const auto [lowest, highest] = op.diffusion_angles();
  spread = std::max(spread, highest - lowest);

  const double size = count * double(power(p - 2, dim - 1) * (p - 2 + 2 * dim));
  n_unknowns += size;
  fine_step += n_parts * size * (is_box ? box_node : curved_node + contraction * dim * p);
  fine_step += n_parts * count * (is_box ? box_leaf : curved_leaf) * dim;
  least_fine_bytes += MemoryPlan::iteration_bytes(size, sizeof(Number), dim, is_box);

  // Weyl's law counts the eigenvalues below k^2.
  const Vec3 phase = phases(op);
  const double waves = count * (dim == 2 ? phase[0] * phase[1] / M_PI
                                         : 4 * phase[0] * phase[1] * phase[2] / (3 * M_PI * M_PI));
  n_leaves += count;
  n_curved += is_box ? 0 : count;
  n_waves += waves;
  for (unsigned order = min_nodes; order <= max_p; ++order) {
    const unsigned m = std::min(order, p) - 2;
    const double n = std::pow(m, dim), arithmetic = is_real ? 1 : 4, columns = count * n_parts;
    const double n_open = double(op.open_faces.size()) * n / m;
    const double traces = leaf_column + leaf_node * n;
    Totals &sum = totals[order];
    sum.matrix_entries += count * n_open * n_open;
    sum.leaf_solve += 2 * columns * traces;
    const double iteration =
        arithmetic * n * m * (op.has_cross_terms() ? skewed_iteration : plain_iteration);
    const double dense = arithmetic * lu_flop * n * n * (2 * n / 3 + 2 * n_open);
    const double dense_solve = lu_entry * n * n * std::max(arithmetic * columns / 3, 1.);
    if (is_box && op.zeroth.is_constant())
      sum.leaf_solve += 2 * columns * contraction * dim * n * m;
    else {
      sum.leaf_build += n_open * traces + std::min(dense, n_open * iteration);
      sum.leaf_solve += 2 * (dense < (n_open + 6) * iteration ? dense_solve : columns * iteration);
    }
    for (unsigned a = 0; a < dim && order < p; ++a) {
      const double error = dispersion(phase[a], m) / (dim == 2 ? std::sqrt(M_PI * m) : 2 * m + 1);
      sum.misplaced_waves += dim / 2. * waves * error;
      sum.wave_error += count * error;
    }
  }
}

Skeleton::Size CostModel::size(const unsigned order) const {
  return skeleton ? skeleton->get().size(order) : Skeleton::Size();
}

double MumpsCosts::factor(const Skeleton::Size &size, const double n_entries) const {
  return (symmetric ? 0.5 : 1) *
         (n_parts * n_parts * (mumps_flop * size.flops + factor_entry * size.factor_entries) +
          n_parts * matrix_entry * n_entries);
}

double MumpsCosts::substitute(const Skeleton::Size &size) const {
  return n_parts *
         (substituted_entry * size.factor_entries / 2 + substituted_unknown * size.unknowns);
}

bool MumpsCosts::wrapper_keeps_up(const double in_mumps, const double seconds) const {
  return ((dim == 2 ? wrapped_in_2d : wrapped_in_3d) - 1) * in_mumps <
         wrapper_allowance * seconds + negligible_seconds / 10;
}

double CostModel::build(const unsigned order) const {
  return at(order).leaf_build + factor(order) + n_checks * solve(order);
}

// A direct solve checks its residual, and may refine once.
double CostModel::direct_solve() const {
  return solve(direct_order) + substitute(direct_order);
}

// A fit to the benchmark's cases. In a closed domain GMRES has to find each misplaced wave. Where
// waves leave, what counts is the phase that they lose on their way.
double CostModel::n_steps(const unsigned order) const {
  const double smooth = (dim == 2 ? 6 : 11) * (1 + n_curved / n_leaves / 2) + 20. / (order - 2) +
                        (10 + 1.5 * spread * spread) * spread * spread;
  const double misplaced = at(order).misplaced_waves;
  const double lag = std::pow(n_waves, 1. / dim) * at(order).wave_error / n_leaves;
  return smooth + (absorbs ? 45 * std::pow(lag, 0.25) + 150 * lag
                           : 28 * std::sqrt(misplaced) + 25 * misplaced);
}

double CostModel::run(const unsigned order, const double n_loads) const {
  if (order == exchange_order)
    return exchange->build + n_loads * exchange->solve(exchange->n_steps);
  if (order == direct_order)
    return build(order) + n_loads * direct_solve();
  const double doubt = absorbs ? at(order).wave_error / n_leaves / doubtful_error
                               : at(order).misplaced_waves / doubtful_waves;
  return build(order) + setup_steps * fine_step +
         (n_loads + check_loads * std::min(doubt, 1.)) * iteration(order);
}

// GMRES's own work in a step grows with the steps before it.
double CostModel::iteration(const unsigned order) const {
  const double steps = n_steps(order);
  return steps * (step(order) +
                  std::min(steps, most_basis_steps) * n_parts * n_unknowns * n_ranks * basis_entry);
}

double CostModel::estimate(const unsigned order) const {
  if (order == exchange_order)
    return exchange->solve(estimate_steps * exchange->n_steps) / 2;
  const unsigned coarse = std::min(order, max_p);
  return setup_steps * fine_step + (spread > 0 ? 1 : estimate_steps) * iteration(coarse);
}

double CostModel::estimate_bytes(const unsigned order) const {
  if (order == exchange_order)
    return usual_bytes(order);
  return least_fine_bytes +
         basis_bytes((spread > 0 ? 1 : estimate_steps) * n_steps(std::min(order, max_p)));
}

double CostModel::basis_bytes(const double steps) const {
  return 8 * n_parts * n_unknowns * std::max(2 * std::min(steps, most_basis_steps) - 15, 0.);
}

double CostModel::interface_bytes(const unsigned order, const bool single_precision) const {
  return MemoryPlan::interface_bytes((symmetric ? 0.55 : 1) * at(order).matrix_entries / n_ranks,
                                     size(order).peak_entries, std::size_t(8 * n_parts), symmetric,
                                     single_precision, n_ranks);
}

double CostModel::least_bytes(const unsigned order) const {
  if (order == exchange_order)
    return exchange->bytes.boxes + exchange->bytes.solve(WaveIteration::fewest_vectors);
  return order == direct_order ? interface_bytes(order, false)
                               : least_fine_bytes + interface_bytes(order, true);
}

double CostModel::usual_bytes(const unsigned order) const {
  const double vector = 8 * n_parts * n_unknowns;
  const double wanted =
      order == exchange_order
          ? exchange->bytes.boxes + exchange->bytes.solve(WaveIteration::usual_vectors)
      : order == direct_order
          ? interface_bytes(order, false) + 3 * vector
          : interface_bytes(order, false) + least_fine_bytes + basis_bytes(n_steps(order));
  return std::max(least_bytes(order), std::min(wanted, memory.available()));
}

// The direct method may yet fit with factors in single precision.
void CostModel::require_room(const unsigned order) const {
  if (order == exchange_order)
    return memory.require("even the exchange, which factors nothing,", least_bytes(order));
  if (order == direct_order)
    return memory.require("factoring it", interface_bytes(order, true));
  memory.require("iterating on it", least_bytes(order));
  unsigned enough = order;
  while (enough < max_p && n_steps(enough) > most_steps)
    ++enough;
  if (enough > order && !fits(direct_order))
    memory.require("each coarse order that fits misses the waves, and the lowest that holds them",
                   least_bytes(enough < max_p ? enough : direct_order));
}

bool CostModel::factoring_beats(const double seconds, const double n_loads,
                                const bool counts_estimate) const {
  CostModel bound = *this;
  bound.skeleton.reset();
  const std::array<const CostModel *, 2> models{&bound, this};
  return std::all_of(models.begin(), models.end(), [&](const CostModel *model) {
    const unsigned order = model->best_order(n_loads, true);
    return model->fits(order) &&
           model->run(order, n_loads) + (counts_estimate ? model->estimate(order) : 0) < seconds;
  });
}

unsigned CostModel::choose(const double n_loads) const {
  if (wanted == Method::direct)
    return direct_order;
  if (wanted == Method::exchange)
    return exchange_order;
  if (wanted == Method::two_grid || !exchange->is_open())
    return best_order(n_loads, wanted == Method::automatic);
  if (factoring_beats(std::max(clear_lead * run(exchange_order, n_loads), quick_run), n_loads))
    return best_order(n_loads, true);
  const double seconds = run(exchange_order, n_loads) + (estimates ? estimate(exchange_order) : 0);
  const double limit =
      fits(exchange_order) ? exchange_doubt * seconds + negligible_seconds : HUGE_VAL;
  return factoring_beats(limit, n_loads, estimates) ? best_order(n_loads, true) : exchange_order;
}

unsigned CostModel::best_order(const double n_loads, const bool may_be_direct) const {
  unsigned best = min_nodes;
  for (unsigned order = min_nodes + 1; order < max_p && fits(order); ++order)
    if (run(order, n_loads) < run(best, n_loads))
      best = order;
  // Where the choice hardly matters, the direct method is the simpler.
  const bool direct = fits(direct_order)
                          ? max_p == min_nodes ||
                                run(direct_order, n_loads) < run(best, n_loads) + negligible_seconds
                          : !memory.fits(least_fine_bytes);
  return may_be_direct && direct ? direct_order : best;
}

unsigned CostModel::next_order(const unsigned order) const {
  unsigned next = order + 1;
  while (next < max_p && build(next) < 2 * build(order) && fits(next + 1))
    ++next;
  next = std::max(next, best_order(1, false));
  return next + 1 < max_p || (next < max_p && !fits(direct_order)) ? next : direct_order;
}

bool CostModel::wrapper_keeps_up(const unsigned order, const double n_loads) const {
  const double n_solves = n_loads * (order == direct_order ? 2 : n_steps(order));
  return mumps().wrapper_keeps_up(factor(order) + n_solves * substitute(order),
                                  run(order, n_loads));
}

} // namespace steklov::internal
