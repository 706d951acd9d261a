#include "adaptivity/refinement_plan.h"

#include <steklov/options.h>

#include <algorithm>
#include <cmath>

namespace steklov::internal {
namespace {

/// At a corner, the coefficients fall with a lower power of the degree than this.
constexpr double singular_power = 4.2;

/// The share of a rough cell's indicator that shows around it.
constexpr double neighbours_noise = 0.1;

constexpr double tie = 1e-9; ///< Rounding must not tell symmetric cells apart.

/// Beyond this p a split is cheaper.
unsigned highest_nodes(const unsigned dim) {
  return dim == 2 ? 28 : 22;
}

/// A decay is measured on a few degrees, and is not trusted further than this.
constexpr double longest_stride = 6;

/// A split cell's children get at least this p. With fewer nodes, a spectrum does not show a
/// singularity.
constexpr unsigned fewest_after_split = 9;

/// Coefficients that fall as a low power of the degree mean a singularity in or near the cell, or
/// a feature that it does not resolve at all. They are measured around two thirds of the top
/// degree.
bool is_smooth(const CellError &cell) {
  return cell.decay * (2. / 3 * cell.p) > singular_power;
}

/// The level that the indicators must be cut to for their squares to sum to `goal`.
double water_level(std::vector<double> indicators, double goal) {
  std::sort(indicators.begin(), indicators.end());
  for (std::size_t i = 0; i < indicators.size(); ++i) {
    const double square = indicators[i] * indicators[i],
                 share = goal / double(indicators.size() - i);
    if (square > share)
      return std::sqrt(share);
    goal -= square;
  }
  return indicators.empty() ? 0 : indicators.back();
}

} // namespace

std::vector<CellPlan> plan_refinement(const unsigned dim, const std::vector<CellError> &cells,
                                      const double reduction) {
  const unsigned highest =
      !cells.empty() && cells[0].is_simplex ? max_simplex_nodes(dim) : highest_nodes(dim);
  const auto is_stuck = [&](const CellError &cell) {
    return cell.at_rounding_level || (!cell.may_split && cell.p >= highest);
  };
  double largest = 0, roughest = 0;
  for (const CellError &cell : cells) {
    largest = std::max(largest, cell.indicator);
    if (!is_stuck(cell) && !is_smooth(cell))
      roughest = std::max(roughest, cell.indicator);
  }
  std::vector<double> open; // Scaled, so that no square overflows.
  double all = 0, stuck = 0;
  for (const CellError &cell : cells) {
    const double indicator = largest > 0 ? cell.indicator / largest : 0;
    all += indicator * indicator;
    if (is_stuck(cell))
      stuck += indicator * indicator;
    else
      open.push_back(indicator);
  }
  const double level = largest * water_level(open, std::max(reduction * reduction * all, stuck));

  std::vector<CellPlan> plan;
  for (const CellError &cell : cells) {
    CellPlan &change = plan.emplace_back(CellPlan{cell.p, false});
    if (is_stuck(cell) || cell.indicator <= level * (1 + tie))
      continue;
    // A rough cell improves little in one cycle, and leaves its noise in its neighbours' spectra.
    if (!is_smooth(cell) && cell.indicator < neighbours_noise * roughest)
      continue;

    const double wanted = std::log(cell.indicator / level);
    const double stride = std::min(std::ceil(wanted / cell.decay), longest_stride);
    if (!cell.may_split || (is_smooth(cell) && cell.p + stride <= highest)) {
      change.p = std::min(cell.p + unsigned(stride), highest);
      continue;
    }
    // Halving a cell doubles the distance to a pole, in units of the cell.
    const double decay = std::asinh(2 * std::sinh(cell.decay));
    const double enough =
        is_smooth(cell) ? std::ceil((cell.p * cell.decay + wanted) / decay) : double(cell.p) - 1;
    change = {std::max(unsigned(std::min(enough, double(cell.p))), fewest_after_split), true};
  }

  unsigned most = 0;
  double widest = 0;
  for (std::size_t i = 0; i < cells.size(); ++i)
    if (!cells[i].follows) {
      most = std::max(most, plan[i].p);
      widest = std::max(widest, cells[i].width / (plan[i].split ? 2 : 1));
    }
  for (std::size_t i = 0; i < cells.size(); ++i)
    if (cells[i].follows)
      plan[i] = {std::max(most, cells[i].p), cells[i].may_split && cells[i].width > 1.5 * widest};
  return plan;
}

} // namespace steklov::internal
