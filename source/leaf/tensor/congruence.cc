#include "leaf/tensor/congruence.h"

#include "leaf/tensor/pull_back.h"

#include <map>

namespace steklov::internal {
namespace {

constexpr unsigned most_tries = 64; ///< Many near misses must not make the search quadratic.

constexpr double loosest_tolerance = 1e-12;

/// A number that nearly equal operators nearly share, so that few pairs need comparing.
template <typename Number>
double signature(const Leaf<Number> &op) {
  double sum = 0, weight = 0;
  const auto add = [&](const NodalField<Number> &field) {
    constexpr std::size_t n_samples = 16;
    for (std::size_t k = 0; k < n_samples; ++k) {
      weight = std::fmod(weight + 0.6180339887, 1.);
      sum += (1 + weight) * magnitude(field[std::size_t(weight * double(op.reference->n_grid()))]);
    }
  };
  for (unsigned a = 0; a < op.reference->dim; ++a) {
    add(op.second[a][a]);
    add(op.first[a]);
  }
  add(op.zeroth);
  return sum;
}

template <typename Number>
bool close(const NodalField<Number> &a, const NodalField<Number> &b, const double tolerance) {
  for (std::size_t node = 0; node < std::max(a.values.size(), b.values.size()); ++node)
    if (magnitude(a[node] - b[node]) > tolerance)
      return false;
  return true;
}

template <typename Number>
bool congruent(const Leaf<Number> &a, const Leaf<Number> &b, const LeafGeometry &geometry) {
  // A curved leaf's coefficients come from differentiation, which amplifies rounding.
  const bool curved = !geometry.is_straight();
  const double tolerance =
      std::min(8 * geometry.rounding() * (curved ? geometry.p() : 1), loosest_tolerance);
  if (a.reference != b.reference || !close(a.zeroth, b.zeroth, tolerance * largest(a.zeroth)) ||
      !close(a.volume, b.volume, tolerance * largest(a.volume)))
    return false;
  for (unsigned i = 0; i < geometry.dim(); ++i) {
    const double diagonal = largest(a.second[i][i]);
    if (!close(a.first[i], b.first[i],
               tolerance * (largest(a.first[i]) + (curved ? geometry.p() * diagonal : 0))))
      return false;
    for (unsigned j = 0; j < geometry.dim(); ++j)
      if (!close(a.second[i][j], b.second[i][j],
                 tolerance * std::sqrt(diagonal * largest(a.second[j][j]))))
        return false;
  }
  return true;
}

} // namespace

template <typename Number>
std::vector<LeafPointer<Number>>
share_congruent(std::vector<std::shared_ptr<Leaf<Number>>> operators,
                const std::vector<LeafGeometry> &geometry) {
  std::multimap<double, std::shared_ptr<Leaf<Number>>> distinct;
  std::vector<LeafPointer<Number>> shared;
  shared.reserve(operators.size());
  for (std::size_t leaf = 0; leaf < operators.size(); ++leaf) {
    const std::shared_ptr<Leaf<Number>> own = std::move(operators[leaf]);
    const Leaf<Number> &op = *own;
    const double key = signature(op), window = 20 * loosest_tolerance * key;

    // The cap keeps the search linear when many distinct leaves share a signature.
    auto candidate = distinct.lower_bound(key - window);
    const auto last = distinct.upper_bound(key + window);
    for (unsigned tries = 1;
         candidate != last && !congruent(op, *candidate->second, geometry[leaf]); ++tries)
      candidate = tries < most_tries ? std::next(candidate) : last;

    if (candidate == last)
      candidate = distinct.emplace(key, own);
    else
      candidate->second->open_faces = candidate->second->open_faces | op.open_faces;
    shared.push_back(candidate->second);
  }
  return shared;
}

STEKLOV_FOR_NUMBERS(share_congruent);

} // namespace steklov::internal
