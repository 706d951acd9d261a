#include "leaf/tensor/reference_leaf.h"

#include "base/memoized.h"

#include <utility>

namespace steklov::internal {

namespace {

std::vector<double> top_mode_of(const unsigned p) {
  const Basis &basis = Basis::leaf(NodeFamily::legendre, p);
  const Matrix<double> spectrum = basis.to_legendre * basis.derivative; // Of unit L2 norm.
  std::vector<double> row(p);
  for (unsigned j = 0; j < p; ++j)
    row[j] = std::sqrt((2. * p - 3) / (p - 1)) * spectrum(p - 2, j);
  return row;
}

/// The 1D stiffness matrix of a legendre leaf, or only its share from the slopes at the inner
/// nodes.
Matrix<double> line_stiffness(const unsigned p, const bool with_top_mode) {
  const Basis &basis = Basis::leaf(NodeFamily::legendre, p);
  const std::vector<double> &weights = Basis::gauss(p - 2).weights, top = top_mode_of(p);
  Matrix<double> result(p, p);
  for (unsigned j = 0; j < p; ++j)
    for (unsigned i = 0; i < p; ++i) {
      result(i, j) = with_top_mode ? top[i] * top[j] : 0;
      for (unsigned q = 1; q + 1 < p; ++q)
        result(i, j) += weights[q - 1] * basis.derivative(q, i) * basis.derivative(q, j);
    }
  return result;
}

} // namespace

const ReferenceLeaf &ReferenceLeaf::get(const unsigned dim, const unsigned p, const unsigned fine_p,
                                        const NodeFamily family, const bool cross_terms) {
  return memoized(std::tuple(dim, p, fine_p, family, cross_terms),
                  [&] { return ReferenceLeaf(dim, p, fine_p, family, cross_terms); });
}

const ReferenceLeaf &ReferenceLeaf::get(const unsigned dim, const unsigned p,
                                        const NodeFamily family, const bool cross_terms) {
  return get(dim, p, p, family, cross_terms && family == NodeFamily::chebyshev);
}

const ReferenceLeaf &ReferenceLeaf::coarsened(const unsigned coarse_p) const {
  return get(dim, std::min(p, coarse_p), fine_p, family, false);
}

ReferenceLeaf::ReferenceLeaf(const unsigned dim, const unsigned p, const unsigned fine_p,
                             const NodeFamily family, const bool cross_terms)
    : dim(dim), p(p), fine_p(fine_p), family(family), cross_terms(cross_terms),
      basis(Basis::leaf(family, p)), inner_basis(Basis::inner(family, p)),
      face_basis(cross_terms ? Basis::gauss(p - 1) : inner_basis), derivative(basis.derivative),
      second_derivative(basis.second_derivative), to_face(basis.interpolation(face_basis.nodes)) {
  if (is_weak())
    set_stiffness();
  to_grid = cross_terms ? face_basis.interpolation(basis.nodes) : transposed(to_face);
  for (unsigned node = 0; node < n_grid(); ++node) {
    const Extents position = unravel(node, cube(dim, p));
    unsigned count = 0;
    for (unsigned face = 0; face < n_faces(); ++face)
      if (position[face / 2] == (face % 2 == 0 ? 0 : p - 1)) {
        face_nodes[face].push_back(node);
        ++count;
      }
    if (count == 0)
      inner_nodes.push_back(node);
    if (position[0] == 0)
      share.push_back(1. / count);
  }
}

void ReferenceLeaf::set_stiffness() {
  const Matrix<double> inner = inner_basis.interpolation(Basis::gauss(fine_p - 2).nodes);
  Matrix<double> raise(fine_p, p);
  raise(0, 0) = raise(fine_p - 1, p - 1) = 1;
  for (unsigned j = 0; j + 2 < p; ++j)
    std::copy_n(inner.column(j), inner.rows(), &raise(1, j + 1));
  stiffness = transposed(raise) * line_stiffness(fine_p, true) * raise;

  top_mode = top_mode_of(p);
  hidden_stiffness = line_stiffness(p, false);
  for (unsigned j = 0; j < p; ++j)
    for (unsigned i = 0; i < p; ++i) {
      hidden_stiffness(i, j) = stiffness(i, j) - hidden_stiffness(i, j);
      if (p == fine_p)
        continue;
      // Summation by parts.
      if (i == 0 || i == p - 1)
        derivative(i, j) = i == 0 ? -stiffness(i, j) : stiffness(i, j);
      else
        second_derivative(i, j) = -stiffness(i, j) / inner_basis.weights[i - 1];
    }
}

template <typename Number>
void ReferenceLeaf::lift(const Number *boundary, Number *grid) const {
  for (unsigned face = 0; face < n_faces(); ++face)
    for (const unsigned node : face_nodes[face])
      grid[node] = 0;
  for (unsigned face = 0; face < n_faces(); ++face) {
    const auto values = contract(to_grid, boundary + face * n_per_face(), dim - 1);
    for (std::size_t i = 0; i < values.size(); ++i)
      grid[face_nodes[face][i]] += share[i] * values[i];
  }
}

template <typename Number>
void ReferenceLeaf::trace(const Number *grid, Number *boundary) const {
  std::vector<Number> on_face(share.size());
  for (unsigned face = 0; face < n_faces(); ++face) {
    for (std::size_t i = 0; i < on_face.size(); ++i)
      on_face[i] = grid[face_nodes[face][i]];
    const auto values = contract(to_face, on_face.data(), dim - 1);
    std::copy(values.begin(), values.end(), boundary + face * n_per_face());
  }
}

// The Boolean sum of the directional extrapolations E_a from the inner nodes is the value that
// makes the product of the (1 - E_a) vanish. Its error is the product of theirs: full order.
template <typename Number>
void ReferenceLeaf::extrapolate_edges(Number *grid, const bool transposed) const {
  // A row for each end: its value, less what the inner nodes extrapolate to.
  const Matrix<double> to_ends = inner_basis.interpolation({-1., 1.});
  Matrix<double> gaps(2, p);
  gaps(0, 0) = gaps(1, p - 1) = 1;
  for (unsigned i = 0; i < 2 * (p - 2); ++i)
    gaps(i % 2, i / 2 + 1) = -to_ends(i % 2, i / 2);
  const Matrix<double> back = internal::transposed(gaps);

  // The bits of each entry are the axes along which some nodes lie at an end. Edges come first, and
  // then the corners, which read them.
  std::vector<unsigned> kinds = dim == 2 ? std::vector{3U} : std::vector{3U, 5U, 6U, 7U};
  if (transposed)
    std::reverse(kinds.begin(), kinds.end());
  for (const unsigned axes : kinds) {
    std::array<const Matrix<double> *, 3> matrices{};
    Extents extents = cube(dim, p);
    for (unsigned a = 0; a < dim; ++a)
      if ((axes >> a & 1U) != 0)
        std::tie(matrices[a], extents[a]) = std::pair(transposed ? &back : &gaps, 2);
    std::vector<Number> own(extents[0] * extents[1] * extents[2]);
    const auto for_nodes = [&](const auto &visit) {
      for (std::size_t i = 0; i < own.size(); ++i) {
        Extents at = unravel(i, extents);
        bool is_of_kind = true;
        for (unsigned a = 0; a < dim; ++a)
          if (matrices[a])
            at[a] *= p - 1;
          else
            is_of_kind = at[a] > 0 && at[a] + 1 < p;
        if (is_of_kind)
          visit(own[i], grid[ravel(at, cube(dim, p))]);
      }
    };
    for_nodes([](Number &entry, Number &node) { entry = std::exchange(node, 0); });
    if (transposed) {
      const std::vector<Number> spread = contract(matrices, own.data(), extents);
      std::transform(grid, grid + n_grid(), spread.begin(), grid, std::minus<>());
    } else
      own = contract(matrices, grid, cube(dim, p));
    for_nodes([&](const Number entry, Number &node) { node = transposed ? 0 : -entry; });
  }
}

template <typename Number>
void ReferenceLeaf::complete(const Number *inner, const Number *boundary, Number *grid) const {
  lift(boundary, grid);
  for (std::size_t i = 0; i < n_inner(); ++i)
    grid[inner_nodes[i]] = inner[i];
  if (!cross_terms)
    extrapolate_edges(grid, false);
}

template <typename Number>
void ReferenceLeaf::lift_transposed(const Number *grid, Number *boundary) const {
  std::vector<Number> on_face(share.size());
  for (unsigned face = 0; face < n_faces(); ++face) {
    for (std::size_t i = 0; i < on_face.size(); ++i)
      on_face[i] = share[i] * grid[face_nodes[face][i]];
    const auto values = contract(transposed(to_grid), on_face.data(), dim - 1);
    std::copy(values.begin(), values.end(), boundary + face * n_per_face());
  }
}

template <typename Number>
void ReferenceLeaf::trace_transposed(const Number *boundary, Number *grid) const {
  for (unsigned face = 0; face < n_faces(); ++face) {
    const auto values = contract(transposed(to_face), boundary + face * n_per_face(), dim - 1);
    for (std::size_t i = 0; i < values.size(); ++i)
      grid[face_nodes[face][i]] += values[i];
  }
}

template <typename Number>
void ReferenceLeaf::complete_transposed(Number *grid, Number *inner, Number *boundary) const {
  if (!cross_terms)
    extrapolate_edges(grid, true);
  for (std::size_t i = 0; i < n_inner(); ++i)
    inner[i] = grid[inner_nodes[i]];
  lift_transposed(grid, boundary);
}

#define STEKLOV_INSTANTIATE(Number)                                                                \
  template void ReferenceLeaf::lift(const Number *, Number *) const;                               \
  template void ReferenceLeaf::trace(const Number *, Number *) const;                              \
  template void ReferenceLeaf::complete(const Number *, const Number *, Number *) const;           \
  template void ReferenceLeaf::lift_transposed(const Number *, Number *) const;                    \
  template void ReferenceLeaf::trace_transposed(const Number *, Number *) const;                   \
  template void ReferenceLeaf::complete_transposed(Number *, Number *, Number *) const;
STEKLOV_INSTANTIATE(double)
STEKLOV_INSTANTIATE(Complex)
#undef STEKLOV_INSTANTIATE

} // namespace steklov::internal
