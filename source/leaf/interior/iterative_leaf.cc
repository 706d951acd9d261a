#include "leaf/interior/iterative_leaf.h"

#include <utility>

namespace steklov::internal {

constexpr double block_share = 0.7; ///< Keeps the dense block cheaper than a transform.

IterativeSolver::IterativeSolver(const LeafAction &action, SeparablePart separable_part,
                                 Eigenbasis eigenbasis, const std::size_t n_columns)
    : part(std::move(separable_part)), basis(std::move(eigenbasis)), refinement(action),
      eigenvalues(basis.eigenvalues()), weights(action.inner_extents()),
      diagonal(action.inner_extents()) {
  // Smooth modes live where the rows are smallest, and the others where the rows are as large as
  // their eigenvalues.
  double central_row = 0;
  const std::size_t n = action.reference.p - 2;
  for (const AxisOperator &axis : part.axes)
    central_row += 2 * magnitude(axis.coefficients[2].at(n / 2) *
                                 action.matrices.from_inner[2].at(n / 2 * (n + 1)));
  for (std::size_t i = 0; i < eigenvalues.size(); ++i) {
    const double row = std::max(central_row, magnitude(eigenvalues.at(i)));
    weights.set(i, 1 / row);
    diagonal.set(i, row * reciprocal(eigenvalues.at(i)));
  }
  treat_low_modes(action, n_columns);
}

void IterativeSolver::treat_low_modes(const LeafAction &action, const std::size_t n_columns) {
  const std::size_t n_modes = eigenvalues.size();
  std::vector<std::pair<double, std::size_t>> ascending(n_modes);
  for (std::size_t i = 0; i < n_modes; ++i)
    ascending[i] = {magnitude(eigenvalues.at(i)), i};
  std::sort(ascending.begin(), ascending.end());

  // A mode costs a step to set up, and the block must stay cheaper than the transforms. With few
  // columns only those modes pay whose eigenvalues the remainder could move to zero.
  const auto max_size =
      std::min(n_modes, static_cast<std::size_t>(block_share *
                                                 std::sqrt(n_modes * (action.reference.p - 2))));
  const double reach = 2 + double(n_columns) / 4;
  const std::size_t min_size = 1 + std::min(max_size / 4, n_columns / 8);
  Matrix<Complex> coupling(max_size, max_size);
  Planar mode, image;
  std::size_t size = 0;
  double shift = 0; // The mean size of the remainder on the modes so far.
  for (; size < max_size && (size < min_size || ascending[size].first < reach * shift); ++size) {
    mode.set_zero(eigenvalues.extents());
    mode.set(ascending[size].second, 1);
    apply_remainder(action, mode, image);
    shift += (norm(image) - shift) / double(size + 1);
    for (std::size_t i = 0; i < max_size; ++i)
      coupling(i, size) = image.at(ascending[i].second);
    coupling(size, size) += eigenvalues.at(ascending[size].second);
  }
  block.set_zero({size, size, 1});
  for (std::size_t j = 0; j < size; ++j)
    for (std::size_t i = 0; i < size; ++i)
      block.set(i + j * size, weights.at<double>(ascending[i].second) * coupling(i, j));
  if (!invert(block))
    block = {};

  // Small eigenvalues outside the block say nothing about A_ii, and are clamped.
  const double least = shift / 2;
  for (std::size_t i = 0; i < n_modes && (i < size || ascending[i].first < least); ++i) {
    const std::size_t index = ascending[i].second;
    const auto weight = weights.at<double>(index);
    low_modes.push_back({index, weight, eigenvalues.at(index)});
    if (ascending[i].first < least)
      diagonal.set(index, std::copysign(1 / (weight * least), eigenvalues.at<double>(index)));
  }
}

void IterativeSolver::apply_remainder(const LeafAction &action, const Planar &modes,
                                      Planar &out) const {
  thread_local Planar u;
  basis.to_nodes(modes, u);
  if (part.remainder_is_whole) {
    apply_terms(part.remainder, action.matrices, u, out);
    return basis.to_modes(out, out);
  }
  action.apply(u, out);
  multiply(part.row_factor, out, u);
  basis.to_modes(u, out);
  multiply(eigenvalues, modes, out, Into::add, -1);
}

void IterativeSolver::precondition(const Planar &v, Planar &z) const {
  multiply(diagonal, v, z);
  if (block.empty())
    return;
  thread_local Planar low, solved;
  const std::size_t size = block.extents()[0];
  low.reshape({size, 1, 1}, v.n_parts());
  for (unsigned c = 0; c < v.n_parts(); ++c)
    for (std::size_t i = 0; i < size; ++i)
      low.part(c)[i] = v.part(c)[low_modes[i].index];
  contract(block, 0, low, solved);
  for (std::size_t i = 0; i < size; ++i)
    z.set(low_modes[i].index, solved.at(i));
}

void IterativeSolver::apply_defect(const LeafAction &action, const Planar &z, Planar &v) const {
  thread_local Planar image;
  apply_remainder(action, z, image);
  for (const auto &[index, weight, eigenvalue] : low_modes)
    image.set(index, image.at(index) + eigenvalue * z.at(index) - v.at(index) / weight);
  multiply(weights, image, v, Into::replace, -1);
}

bool IterativeSolver::correct(const LeafAction &action, const Planar &residual, Planar &u,
                              Effort &effort) const {
  thread_local Planar r, z, x;
  const bool plain = part.row_factor.size() == 1;
  if (!plain)
    multiply(part.row_factor, residual, z);
  basis.to_modes(plain ? residual : z, z);
  multiply(weights, z, r);
  precondition(r, z);
  double size = norm(r), rate = 0;
  const double known = norm(u);
  const double target = Refinement::tolerance / 2 * (size + (known > 0 ? known : norm(z)));

  // Richardson's steps need no orthogonalization, and the last one needs no product either: the
  // rate so far says that it will do, and `Refinement` checks. On a nearly separable leaf, GMRES
  // alone takes 12 to 29% longer.
  constexpr double slow_rate = 0.2;
  x.set_zero(r.extents());
  while (!effort.use_gmres) {
    multiply(1., z, x, Into::add);
    if (size <= target)
      break;
    apply_defect(action, z, r);
    const double last_size = std::exchange(size, norm(r));
    const double last_rate = std::exchange(rate, size / last_size);
    if (thread_flops() > effort.limit)
      return false;
    effort.use_gmres = !(rate < 1 && rate * last_rate < slow_rate * slow_rate);
    precondition(r, z);
    if (last_rate > 0 && size * std::max(rate, last_rate) < target)
      size = 0;
  }
  if (effort.use_gmres) {
    const auto step = [&](const Planar &v, Planar &out) {
      precondition(v, z);
      multiply(1., v, out);
      apply_defect(action, z, out);
      return thread_flops() < effort.limit;
    };
    if (!effort.gmres.solve(step, r, target))
      return false;
    precondition(r, z);
    multiply(1., z, x, Into::add);
  }
  basis.to_nodes(x, u, Into::add);
  return true;
}

bool IterativeSolver::solve(const LeafAction &action, std::vector<Planar> &columns,
                            const double allowance) const {
  Effort effort{thread_flops() + allowance / 2, false, {}};
  const Refinement::Correction correction = [&](const Planar &residual, Planar &u) {
    return correct(action, residual, u, effort);
  };
  return std::all_of(columns.begin(), columns.end(), [&](Planar &column) {
    effort.limit += allowance * (action.is_real() ? column.n_parts() : 1);
    return refinement.solve(action, column, correction);
  });
}

double IterativeSolver::bytes() const {
  double sum = part.row_factor.bytes() + basis.bytes() + refinement.bytes() + weights.bytes() +
               eigenvalues.bytes() + diagonal.bytes() + block.bytes();
  for (const Term &term : part.remainder)
    sum += term.coefficient.bytes();
  return sum;
}

} // namespace steklov::internal
