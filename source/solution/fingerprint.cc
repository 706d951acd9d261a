#include "solution/fingerprint.h"

#include <random>

namespace steklov::internal {

template <typename Number>
std::vector<Complex> fingerprint_of(const SolutionData<Number> &u) {
  constexpr std::size_t n_sums = 512;
  const LeafMesh &mesh = *u.mesh;
  std::vector<Complex> sums(n_sums);
  for (std::size_t leaf = 0; leaf < mesh.size(); ++leaf) {
    if (mesh.in_layer[leaf] || u.values[leaf].empty())
      continue;
    const std::array<Side, 6> &sides = mesh.topology[leaf].sides;
    std::minstd_rand random(1 + (sides[0].key * 7919 + sides[1].key) * 104729 + sides[2].key);
    for (const unsigned node : (*u.operators)[leaf]->reference->inner_nodes) {
      const std::size_t drawn = random() / 16;
      sums[drawn / 2 % n_sums] += drawn % 2 == 0 ? u.values[leaf][node] : -u.values[leaf][node];
    }
  }
  mesh.communicator.sum(sums.data(), sums.size());
  return sums;
}

STEKLOV_FOR_NUMBERS(fingerprint_of);

} // namespace steklov::internal
