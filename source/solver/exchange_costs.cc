#include "solver/exchange_costs.h"

#include "base/threads.h"
#include "exchange/step.h"
#include "solver/conditioning.h"
#include "solver/exchange_solver.h"

namespace steklov::internal {
namespace {

// Seconds, fitted to the benchmark's cases: for an operation of a step, for a wave that it passes
// through the memory, for a call of a kernel, and for each node of a residual and of a build.
constexpr double step_flop = 1 / 120e9, step_wave = 3e-9, kernel_call = 60e-9, step_start = 120e-6;
constexpr double residual_node = 40e-9, skewed_residual_node = 120e-9, box_coefficient = 8e-9;

constexpr double digits_a_round = 4.5, most_digits = 13.5, fewest_digits = 6;

/// If G varies by more than these factors within a curved leaf, or within a thin layer, the steps
/// grow with its spread.
constexpr double steep_spread = 12, steep_layer_spread = 3;

/// Unless the user has chosen the exchange, it stops short of rounding level only to save at least
/// this many seconds. A small problem then has the same solution whichever method is taken.
constexpr double worth_saving = 0.15;

/// Counts a leaf's outer faces: all of them, and those through which waves leave.
template <typename Number>
void count_walls(const LinearSystem<Number> &system, const std::size_t leaf, double &n_walls,
                 double &n_open) {
  const TensorLeaf<Number> &op = system.operators[leaf]->as_tensor();
  const unsigned node = op.reference->inner_nodes[0];
  for (unsigned face = 0; face < op.reference->n_faces(); ++face)
    if (const Side &side = system.topology[leaf].sides[face];
        side.at_boundary || side.is_periodic) {
      // Only along a stretched axis does G have another phase than c.
      const Complex ratio = op.zeroth[node] / op.second[face / 2][face / 2][node];
      const bool is_stretched =
          system.in_layer[leaf] && std::abs(ratio.imag()) > 0.1 * std::abs(ratio);
      const bool absorbs =
          !system.robin[leaf].empty() && std::imag(system.robin[leaf][op.face_offset(face)]) != 0;
      n_walls += 1;
      n_open += is_stretched || absorbs ? 1 : 0;
    }
}

} // namespace

// It is about (2m + 1) j_m(phase)^2.
double dispersion(const double phase, const unsigned m) {
  if (phase >= m + 1)
    return 1;
  double bessel = std::exp(-phase * phase / (4 * m + 6));
  for (unsigned k = 1; k <= m; ++k)
    bessel *= phase / (2 * k + 1);
  return std::min((2 * m + 1) * bessel * bessel, 1.);
}

template <typename Number>
ExchangeCosts::ExchangeCosts(const LinearSystem<Number> &system,
                             const std::vector<LeafTopology> &leaves, const Method wanted,
                             const BuildOptions &options) {
  const Communicator &communicator = system.communicator;
  const Complex loss = direction_of_loss(system);
  std::map<std::pair<const void *, unsigned>, std::size_t> first; // Congruent leaves share a box.
  std::vector<std::size_t> models(leaves.size());
  for (std::size_t leaf = 0; leaf < leaves.size(); ++leaf)
    models[leaf] =
        first.try_emplace({system.operators[leaf].get(), leaves[leaf].p}, leaf).first->second;
  std::vector<BoxOutline> outlines(leaves.size());
  parallel_for(leaves.size(), [&](const std::size_t leaf) {
    if (models[leaf] == leaf)
      outlines[leaf] = outline_of_box(system.operators[leaf]->as_tensor(), leaves[leaf].p, loss,
                                      system.in_layer[leaf]);
  });

  std::map<BoxKind, double> kinds;
  double n_leaves = 0, n_varying = 0, n_skewed = 0, n_walls = 0, n_open = 0, width = 0, phase = 0,
         log_error = 0, steepness = 1;
  for (std::size_t leaf = 0; leaf < leaves.size(); ++leaf) {
    const BoxOutline &own = outlines[models[leaf]];
    ++kinds[own.kind];
    ++n_leaves;
    n_varying += own.kind.has_node_waves ? 1 : 0;
    n_skewed += own.kind.has_slope_waves ? 1 : 0;
    count_walls(system, leaf, n_walls, n_open);
    width += system.geometry[leaf].width();
    phase += own.phase;
    steepness = std::max(steepness,
                         own.spread / (system.in_layer[leaf] ? steep_layer_spread : steep_spread));
    log_error += std::log10(std::max(dispersion(own.phase, leaves[leaf].p), 1e-32)) / 2;
  }
  for (const auto &[kind, count] : kinds) {
    const LeafStep calls(kind, {});
    const BoxLayout layout(kind);
    step += count * (step_flop * calls.flops + step_wave * double(layout.n_waves) +
                     kernel_call * double(calls.calls.size()));
    residual += count * double(kind.folding->size()) *
                (kind.has_slope_waves ? skewed_residual_node : residual_node);
    build += count * box_coefficient * double(layout.n_coefficients + kind.folding->n_inner);
    bytes.add(kind, sizeof(Number), count);
  }
  for (double *sum : {&build, &step, &residual, &n_leaves, &n_varying, &n_skewed, &n_walls, &n_open,
                      &width, &phase, &log_error})
    *sum = communicator.sum(*sum);
  for (double *part : {&bytes.boxes, &bytes.field, &bytes.residual, &bytes.vector})
    *part = communicator.max(*part);
  steepness = communicator.max(steepness);
  step += step_start;
  openness = phase > 0 && n_open > 0 ? n_open / n_walls : 0;

  // A fit to the benchmark's cases. A wave must cross the leaves, and does so again after each wall
  // that reflects it. In leaves much smaller than a wavelength, the steps are more like diffusion.
  const double across =
      diameter(communicator, system.geometry) / (width / n_leaves) / std::sqrt(system.dim);
  const double slowness =
      (1 + 1.5 / std::max(phase / n_leaves, 0.1)) *
      (1 + (0.04 * across * (n_varying + n_skewed) + 0.7 * n_skewed) / n_leaves) * steepness /
      std::max(openness, 0.05);
  const auto aim_at = [&](const double asked) {
    digits = std::min(asked, most_digits);
    n_steps = (digits * (9 + 0.4 * across) + 2 * across) * slowness;
    return solve(n_steps);
  };
  const double to_rounding = aim_at(most_digits);
  const std::optional<double> &tolerance = options.tolerance;
  if (!tolerance)
    return;
  const double sooner = aim_at(*tolerance > 0 ? -std::log10(*tolerance)
                                              : std::max(2 - log_error / n_leaves, fewest_digits));
  goes_to_rounding =
      wanted == Method::automatic && *tolerance == 0 && to_rounding < sooner + worth_saving;
  if (goes_to_rounding)
    aim_at(most_digits);
}

template ExchangeCosts::ExchangeCosts(const LinearSystem<double> &,
                                      const std::vector<LeafTopology> &, Method,
                                      const BuildOptions &);
template ExchangeCosts::ExchangeCosts(const LinearSystem<Complex> &,
                                      const std::vector<LeafTopology> &, Method,
                                      const BuildOptions &);

double ExchangeCosts::solve(const double steps) const {
  return steps * step + (1 + std::ceil(digits / digits_a_round)) * residual;
}

} // namespace steklov::internal
