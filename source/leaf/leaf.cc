#include "leaf/leaf.h"

namespace steklov::internal {

template <typename Number>
bool Leaf<Number>::is_symmetric() const {
  bool symmetric = reference->is_weak();
  for (unsigned i = 0, j = 1; i < 3; ++i, j = (i + 1) % 3)
    symmetric = symmetric && first[i].is_zero() && second[i][j].values == second[j][i].values;
  return symmetric;
}

template <typename Number>
bool Leaf<Number>::has_cross_terms() const {
  for (unsigned i = 0; i < 3; ++i)
    for (unsigned j = 0; j < 3; ++j)
      if (i != j && !second[i][j].is_zero())
        return true;
  return false;
}

template <typename Number>
void Leaf<Number>::split(const Number *grid, Number *inner, Number *boundary) const {
  for (const unsigned node : reference->inner_nodes)
    *inner++ = grid[node];
  std::vector<Number> on_cube(reference->n_boundary());
  reference->trace(grid, on_cube.data());
  for (const unsigned face : all_faces().list())
    boundary = std::copy_n(&on_cube[face * n_on_face()], n_on_face(), boundary);
}

STEKLOV_CLASS_FOR_NUMBERS(Leaf);

} // namespace steklov::internal
