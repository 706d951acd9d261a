#include "interface/mortar.h"

#include <numeric>

namespace steklov::internal {

// The flux is per area of the leaf's face, so no factor for a hanging face's size is needed.
LineProjections::LineProjections(const Basis &leaf, const Basis &face, const double from,
                                 const double to) {
  const Basis &rule = Basis::gauss(std::max(leaf.size(), face.size()));
  std::vector<double> images = rule.nodes;
  for (double &r : images)
    r = (from * (1 - r) + to * (1 + r)) / 2;
  to_leaf =
      l2_projection(rule.nodes, rule.weights, leaf.size(), leaf.nodes) * face.interpolation(images);
  to_face =
      l2_projection(images, rule.weights, face.size(), face.nodes) * leaf.interpolation(rule.nodes);
}

template <typename Number>
Mortar<Number>::Mortar(const std::size_t n) : source(n), weights(n, 1.) {
  std::iota(source.begin(), source.end(), 0);
}

template <typename Number>
Mortar<Number>::Mortar(const unsigned dim, const Basis &leaf_basis, const Basis &face_basis,
                       const Placement &placement, const double phase)
    : Mortar(power(face_basis.size(), dim - 1)) {
  turn = from_complex<Number>(std::polar(1., phase));
  weights = product_weights(dim - 1, face_basis.weights);
  const std::size_t n = leaf_basis.size(), m = face_basis.size();
  // Where face node k lies along the leaf's face coordinate t.
  const auto along = [&](const std::size_t k, const unsigned t) {
    return unravel(k, cube(dim - 1, m))[placement.swapped ? 1 - t : t];
  };

  if (&leaf_basis == &face_basis && placement.is_whole()) {
    for (std::size_t k = 0; k < n_face(); ++k) {
      source[k] = 0;
      for (unsigned t = 0; t + 1 < dim; ++t)
        source[k] += power(n, t) * (placement.to[t] > 0 ? along(k, t) : n - 1 - along(k, t));
    }
    return;
  }

  to_leaf = Matrix<Number>(power(n, dim - 1), n_face());
  std::fill_n(to_leaf.data(), to_leaf.size(), 1.);
  to_face = transposed(to_leaf);
  for (unsigned t = 0; t + 1 < dim; ++t) {
    const LineProjections line(leaf_basis, face_basis, placement.from[t], placement.to[t]);
    for (std::size_t k = 0; k < n_face(); ++k) {
      const std::size_t column = along(k, t);
      for (std::size_t i = 0; i < to_leaf.rows(); ++i) {
        const std::size_t row = t == 0 ? i % n : i / n;
        to_leaf(i, k) *= line.to_leaf(row, column);
        to_face(k, i) *= line.to_face(column, row);
      }
    }
  }
}

template <typename Number>
Mortar<Number>::Mortar(const ReferenceSimplex &leaf, const bool at_nodes, const unsigned end_degree,
                       const Placement &placement, const double phase)
    : Mortar(SimplexBasis::count(leaf.dim - 1, end_degree)) {
  turn = from_complex<Number>(std::polar(1., phase));
  if (!at_nodes && end_degree == leaf.degree && placement.corners == Placement().corners)
    return;
  const unsigned dim = leaf.dim - 1, n = end_degree + 1;
  const std::vector<Vec3> own = simplex::from_cube(cell_grid(dim, Basis::gauss(n).nodes), dim);
  std::vector<Vec3> images;
  for (std::size_t i = 0; i < power(n, dim); ++i) {
    simplex::Weights turned{};
    for (unsigned c = 0; c <= dim; ++c)
      turned[placement.corners[c]] = simplex::weights_of(own[i], dim)[c];
    images.push_back(simplex::from_weights(turned, dim));
  }
  Matrix<double> values = SimplexBasis::get(dim, end_degree - 1).values(images);
  scale_rows(values, simplex::gauss_weights(dim, n));
  values = transposed(SimplexEvaluator::gauss(dim, leaf.degree - 1, n).spread(transposed(values)));
  if (at_nodes)
    values = leaf.face_values * values;

  to_leaf = Matrix<Number>(values.rows(), values.columns());
  std::copy_n(values.data(), values.size(), to_leaf.data());
  to_face = to_leaf;
  if (at_nodes)
    scale_rows(to_face, leaf.square_weights);
  to_face = transposed(to_face);
}

template <typename Number>
void Mortar<Number>::give_values(const Number *face, Number *leaf) const {
  if (is_reordering())
    for (std::size_t k = 0; k < n_face(); ++k)
      leaf[source[k]] = turn * face[k];
  else
    gemm<Number>('N', 'N', n_leaf(), 1, n_face(), turn, to_leaf.data(), n_leaf(), face, n_face(),
                 0., leaf, n_leaf());
}

template <typename Number>
void Mortar<Number>::add_flux(const double sign, const Number *leaf, Number *face) const {
  std::vector<Number> projected;
  if (!is_reordering()) {
    projected.resize(n_face());
    gemm<Number>('N', 'N', n_face(), 1, n_leaf(), 1., to_face.data(), n_face(), leaf, n_leaf(), 0.,
                 projected.data(), n_face());
    leaf = projected.data();
  }
  for (std::size_t k = 0; k < n_face(); ++k)
    face[k] += sign * weights[k] * conjugate(turn) * leaf[source[k]];
}

template <typename Number>
void Mortar<Number>::give_values_transposed(const Number *leaf, Number *face) const {
  if (is_reordering())
    for (std::size_t k = 0; k < n_face(); ++k)
      face[k] += turn * leaf[source[k]];
  else
    gemm<Number>('T', 'N', n_face(), 1, n_leaf(), turn, to_leaf.data(), n_leaf(), leaf, n_leaf(),
                 1., face, n_face());
}

template <typename Number>
void Mortar<Number>::add_flux_transposed(const Number *face, Number *leaf) const {
  std::vector<Number> weighed(n_face());
  for (std::size_t k = 0; k < n_face(); ++k)
    (is_reordering() ? leaf : weighed.data())[source[k]] = weights[k] * conjugate(turn) * face[k];
  if (!is_reordering())
    gemm<Number>('T', 'N', n_leaf(), 1, n_face(), 1., to_face.data(), n_face(), weighed.data(),
                 n_face(), 0., leaf, n_leaf());
}

STEKLOV_CLASS_FOR_NUMBERS(Mortar);

} // namespace steklov::internal
