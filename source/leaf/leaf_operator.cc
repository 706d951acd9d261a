#include <steklov/leaf/leaf_operator.h>

#include <algorithm>

namespace steklov::internal {

template <typename Number>
std::vector<Number> LeafOperator<Number>::apply(const Number *grid) const {
  const ReferenceLeaf &leaf = *reference;
  const Matrix<double> &d = leaf.basis.derivative;
  std::vector<Number> result(leaf.n_inner());
  const auto add = [&](const double sign, const NodalField<Number> &factor, const Number *term) {
    for (std::size_t i = 0; i < result.size(); ++i)
      result[i] += sign * factor[leaf.inner_nodes[i]] * term[leaf.inner_nodes[i]];
  };
  add(1, zeroth, grid);
  for (unsigned j = 0; j < leaf.dim; ++j) {
    const auto slope = contract_along(j, d, grid, leaf.dim);
    add(1, first[j], slope.data());
    add(-1, second[j][j], contract_along(j, leaf.basis.second_derivative, grid, leaf.dim).data());
    for (unsigned i = 0; i < leaf.dim; ++i)
      if (i != j && !second[i][j].is_zero())
        add(-1, second[i][j], contract_along(i, d, slope.data(), leaf.dim).data());
  }
  return result;
}

template <typename Number>
std::vector<Number> LeafOperator<Number>::flux(const Number *grid) const {
  const ReferenceLeaf &leaf = *reference;
  std::array<std::vector<Number>, 3> slopes;
  for (unsigned j = 0; j < leaf.dim; ++j)
    slopes[j] = contract_along(j, leaf.basis.derivative, grid, leaf.dim);

  std::vector<Number> result;
  for (unsigned face = 0; face < leaf.n_faces(); ++face) {
    std::vector<Number> on_grid;
    for (const unsigned node : leaf.face_nodes[face]) {
      Number sum = 0;
      for (unsigned j = 0; j < leaf.dim; ++j)
        sum += second[face / 2][j][node] * slopes[j][node];
      on_grid.push_back((face % 2 == 0 ? -1. : 1.) * volume[node] * sum);
    }
    const auto on_face = contract(leaf.to_face, on_grid.data(), leaf.dim - 1);
    result.insert(result.end(), on_face.begin(), on_face.end());
  }
  return result;
}

template struct LeafOperator<double>;
template struct LeafOperator<Complex>;

} // namespace steklov::internal
