#include "leaf/interior/refinement.h"

#include <utility>

namespace steklov::internal {

Refinement::Refinement(const LeafAction &action) : weights(action.inner_extents()) {
  const Extents extents = action.inner_extents();
  const std::size_t n = extents[0];
  std::array<std::vector<double>, 3> row_sums;
  for (unsigned order = 0; order < 3; ++order) {
    row_sums[order].resize(n);
    const double *entry = action.matrices.from_inner[order].part(0);
    for (std::size_t j = 0; j < n; ++j)
      for (double &sum : row_sums[order])
        sum += std::abs(*entry++);
  }
  double *sums = weights.part(0);
  const auto add = [&](const std::array<unsigned, 3> &orders, const Planar &coefficient) {
    const std::size_t step = coefficient.size() == 1 ? 0 : 1;
    for (std::size_t k = 0, node = 0; k < extents[2]; ++k)
      for (std::size_t j = 0; j < n; ++j)
        for (std::size_t i = 0; i < n; ++i, ++node)
          sums[node] += magnitude(coefficient.at(node * step)) * row_sums[orders[0]][i] *
                        row_sums[orders[1]][j] * row_sums[orders[2]][k];
  };
  for (const Term &term : action.terms)
    add(term.orders, term.coefficient);
  Planar coefficient;
  for (unsigned a = 0; a < 3; ++a)
    for (unsigned b = 0; b < 3; ++b)
      if (!action.deviation[a][b].empty()) { // About as large as the strong form's term.
        std::array<unsigned, 3> orders{};
        ++orders[a];
        ++orders[b];
        multiply(action.inverse_volume, action.deviation[a][b], coefficient);
        add(orders, coefficient);
      }
  std::transform(sums, sums + weights.size(), sums, [](const double sum) { return 1 / sum; });
}

double Refinement::backward_error(const LeafAction &action, const Planar &f, const Planar &u,
                                  Planar &residual) const {
  thread_local Planar weighted;
  multiply(weights, f, weighted);
  const double size = norm(u) + norm(weighted);
  multiply(1., f, residual);
  action.apply(u, residual, Into::add, -1);
  multiply(weights, residual, weighted);
  return norm(weighted) / size;
}

bool Refinement::solve(const LeafAction &action, Planar &f, const Correction &correct) const {
  // No method does better on such data.
  if (const double size = norm(f); size == 0 || !std::isfinite(size))
    return true;

  thread_local Planar u, residual;
  const bool real = action.is_real() && f.n_parts() == 1;
  u.set_zero(f.extents());
  double error = 2;
  for (bool first = true; error > tolerance; first = false) {
    if (!correct(first ? f : residual, u))
      return false;
    if (real) // Complex eigenvectors leave an imaginary part of rounding errors.
      u.make_real();
    const double before = std::exchange(error, backward_error(action, f, u, residual));
    if (!(error < before / 2))
      break;
  }
  multiply(1., u, f);
  return error < 8 * tolerance;
}

Planar probe_vector(const LeafAction &action) {
  Planar probe(action.inner_extents());
  fill_with_noise(probe.part(0), probe.size(), 1);
  return probe;
}

} // namespace steklov::internal
