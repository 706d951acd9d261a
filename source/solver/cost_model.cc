#include "solver/cost_model.h"

#include <algorithm>
#include <unordered_map>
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
constexpr double step_overhead = 150e-6;

/// Setting up the fine level costs `setup_steps` steps. The check for singularity takes `n_checks`
/// solves.
constexpr double setup_steps = 3, n_checks = 2;

/// deal.II's wrapper cannot pass our order of elimination for a symmetric matrix, which makes MUMPS
/// slower by the first two factors. The whole run may be slower by `wrapper_allowance` for that.
constexpr double wrapped_in_2d = 1.15, wrapped_in_3d = 1.5, wrapper_allowance = 0.2;

/// A difference of this many seconds is lost in the noise of a run's time.
constexpr double negligible = 0.02;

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

/// The relative error in k^2 on a line with m inner nodes: about (2m + 1) j_m(phase)^2.
double dispersion(const double phase, const unsigned m) {
  if (phase >= m + 1)
    return 1;
  double bessel = std::exp(-phase * phase / (4 * m + 6));
  for (unsigned k = 1; k <= m; ++k)
    bessel *= phase / (2 * k + 1);
  return std::min((2 * m + 1) * bessel * bessel, 1.);
}

} // namespace

template <typename Number>
CostModel::CostModel(const LinearSystem<Number> &system, const MemoryPlan &memory)
    : skeleton(system.skeleton->get()), memory(memory), n_parts(is_complex<Number> ? 2 : 1),
      dim(skeleton.dim), n_ranks(system.communicator.size()) {
  const Communicator &communicator = system.communicator;
  std::unordered_map<const void *, double> counts;
  for (std::size_t leaf = 0; leaf < system.operators.size(); ++leaf) {
    ++counts[system.operators[leaf].get()];
    max_p = std::max(max_p, system.topology[leaf].p);
    for (const Number alpha : system.robin[leaf])
      absorbs = absorbs || std::imag(alpha) != 0;
  }
  max_p = unsigned(communicator.max(max_p));
  for (const auto &op : system.operators)
    if (double &count = counts[op.get()]; count > 0)
      add_leaves(*op, std::exchange(count, 0));

  symmetric = system.is_symmetric();
  absorbs = communicator.any(absorbs);
  spread = communicator.max(spread);
  least_fine_bytes = communicator.max(least_fine_bytes);
  for (double *sum : {&n_leaves, &n_curved, &n_waves, &fine_step})
    *sum = communicator.sum(*sum);
  fine_step += step_overhead;
  communicator.sum(&totals[0].leaf_build, sizeof totals / sizeof(double));
}

template CostModel::CostModel(const LinearSystem<double> &, const MemoryPlan &);
template CostModel::CostModel(const LinearSystem<Complex> &, const MemoryPlan &);

template <typename Number>
void CostModel::add_leaves(const TensorLeaf<Number> &op, const double count) {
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

  const double size = count * double(shape.n_inner() + shape.n_boundary());
  fine_step += n_parts * size * (is_box ? box_node : curved_node + contraction * dim * shape.p);
  least_fine_bytes += MemoryPlan::iteration_bytes(size, sizeof(Number), dim, is_box);

  // Weyl's law counts the eigenvalues below k^2.
  const Vec3 phase = phases(op);
  const double waves = count * (dim == 2 ? phase[0] * phase[1] / M_PI
                                         : 4 * phase[0] * phase[1] * phase[2] / (3 * M_PI * M_PI));
  n_leaves += count;
  n_curved += is_box ? 0 : count;
  n_waves += waves;
  for (unsigned order = min_nodes; order <= max_p; ++order) {
    const unsigned m = std::min(order, shape.p) - 2;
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
    for (unsigned a = 0; a < dim && order < shape.p; ++a) {
      const double error = dispersion(phase[a], m) / (dim == 2 ? std::sqrt(M_PI * m) : 2 * m + 1);
      sum.misplaced_waves += dim / 2. * waves * error;
      sum.wave_error += count * error;
    }
  }
}

double CostModel::factor(const unsigned order) const {
  const Skeleton::Size size = skeleton.size(order);
  return (symmetric ? 0.5 : 1) *
         (n_parts * n_parts * (mumps_flop * size.flops + factor_entry * size.factor_entries) +
          n_parts * matrix_entry * at(order).matrix_entries);
}

double CostModel::substitute(const unsigned order) const {
  const Skeleton::Size size = skeleton.size(order);
  return n_parts *
         (substituted_entry * size.factor_entries / 2 + substituted_unknown * size.unknowns);
}

double CostModel::build(const unsigned order) const {
  return at(order).leaf_build + factor(order) + n_checks * solve(order);
}

// A direct solve checks its residual, and may refine once.
double CostModel::direct_solve() const {
  return solve(most_nodes) + substitute(most_nodes);
}

// A fit to the benchmark's cases. In a closed domain GMRES has to find each misplaced wave. Where
// waves leave, what counts is the phase that they lose on their way.
double CostModel::n_steps(const unsigned order) const {
  const double smooth = (dim == 2 ? 6 : 11) * (1 + n_curved / n_leaves / 2) + 20. / (order - 2) +
                        10 * spread * spread;
  const double misplaced = at(order).misplaced_waves;
  const double lag = std::pow(n_waves, 1. / dim) * at(order).wave_error / n_leaves;
  return smooth + (absorbs ? 45 * std::pow(lag, 0.25) + 150 * lag
                           : 28 * std::sqrt(misplaced) + 25 * misplaced);
}

double CostModel::run(const unsigned order, const double n_loads) const {
  if (order == most_nodes)
    return build(order) + n_loads * direct_solve();
  const double doubt = absorbs ? at(order).wave_error / n_leaves / doubtful_error
                               : at(order).misplaced_waves / doubtful_waves;
  return build(order) + setup_steps * fine_step +
         (n_loads + check_loads * std::min(doubt, 1.)) * n_steps(order) * step(order);
}

bool CostModel::fits(const unsigned order) const {
  const double entries = (symmetric ? 0.55 : 1) * at(order).matrix_entries / n_ranks;
  const bool iterates = order != most_nodes;
  return memory.fits((iterates ? least_fine_bytes : 0) +
                     MemoryPlan::interface_bytes(entries, skeleton.size(order).peak_entries,
                                                 std::size_t(8 * n_parts), symmetric, iterates,
                                                 n_ranks));
}

unsigned CostModel::best_order(const double n_loads, const bool may_be_direct) const {
  unsigned best = min_nodes;
  for (unsigned order = min_nodes + 1; order < max_p && fits(order); ++order)
    if (run(order, n_loads) < run(best, n_loads))
      best = order;
  // Where the choice hardly matters, the direct method is the simpler.
  const bool direct = fits(most_nodes) ? max_p == min_nodes || run(most_nodes, n_loads) <
                                                                   run(best, n_loads) + negligible
                                       : !memory.fits(least_fine_bytes);
  return may_be_direct && direct ? most_nodes : best;
}

unsigned CostModel::next_order(const unsigned order) const {
  unsigned next = order + 1;
  while (next < max_p && build(next) < 2 * build(order) && fits(next + 1))
    ++next;
  next = std::max(next, best_order(1, false));
  return next + 1 < max_p || (next < max_p && !fits(most_nodes)) ? next : most_nodes;
}

bool CostModel::wrapper_keeps_up(const unsigned order, const double n_loads) const {
  const double n_solves = n_loads * (order == most_nodes ? 2 : n_steps(order));
  const double in_mumps = factor(order) + n_solves * substitute(order);
  return ((dim == 2 ? wrapped_in_2d : wrapped_in_3d) - 1) * in_mumps <
         wrapper_allowance * run(order, n_loads) + negligible / 10;
}

} // namespace steklov::internal
