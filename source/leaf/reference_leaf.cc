#include <steklov/leaf/reference_leaf.h>

#include <algorithm>
#include <map>
#include <memory>
#include <mutex>

namespace steklov::internal {

const ReferenceLeaf &ReferenceLeaf::get(const unsigned dim, const unsigned p,
                                        const NodeFamily family, const bool cross_terms) {
  static std::mutex mutex;
  static std::map<std::tuple<unsigned, unsigned, NodeFamily, bool>, std::unique_ptr<ReferenceLeaf>>
      leaves;
  const std::lock_guard lock(mutex);
  auto &leaf = leaves[{dim, p, family, cross_terms}];
  if (!leaf)
    leaf.reset(new ReferenceLeaf(dim, p, family, cross_terms));
  return *leaf;
}

ReferenceLeaf::ReferenceLeaf(const unsigned dim, const unsigned p, const NodeFamily family,
                             const bool cross_terms)
    : dim(dim), p(p), family(family), cross_terms(cross_terms), basis(Basis::leaf(family, p)),
      inner_basis(Basis::inner(family, p)),
      face_basis(cross_terms ? Basis::gauss(p - 1) : inner_basis),
      to_face(basis.interpolation(face_basis.nodes)) {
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

std::vector<unsigned> ReferenceLeaf::faces_in(const FaceSet set) const {
  std::vector<unsigned> faces;
  for (unsigned face = 0; face < n_faces(); ++face)
    if (set >> face & 1U)
      faces.push_back(face);
  return faces;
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
void ReferenceLeaf::extrapolate_edges(Number *grid) const {
  const Matrix<double> to_ends = inner_basis.interpolation({-1., 1.});
  const Extents extents = cube(dim, p);
  const auto fill = [&](const unsigned node, const unsigned n_ends) {
    const Extents position = unravel(node, extents);
    std::array<std::vector<std::pair<std::size_t, double>>, 3> stencils;
    for (unsigned a = 0; a < 3; ++a) {
      stencils[a] = {{position[a], 1.}};
      if (a < dim && (position[a] == 0 || position[a] == p - 1))
        for (unsigned i = 0; i < p - 2; ++i)
          stencils[a].emplace_back(i + 1, -to_ends(position[a] == 0 ? 0 : 1, i));
    }
    if (std::count_if(stencils.begin(), stencils.end(),
                      [](const auto &stencil) { return stencil.size() > 1; }) != n_ends)
      return;
    Number defect = 0;
    for (const auto &[k, weight_k] : stencils[2])
      for (const auto &[j, weight_j] : stencils[1])
        for (const auto &[i, weight_i] : stencils[0])
          defect += weight_i * weight_j * weight_k * grid[ravel({i, j, k}, extents)];
    grid[node] -= defect;
  };
  // Edges first, then the corners, which read them. Each lies on a face of the first dim-1 axes.
  for (unsigned n_ends = 2; n_ends <= dim; ++n_ends)
    for (unsigned face = 0; face < n_faces() - 2; ++face)
      for (std::size_t i = 0; i < share.size(); ++i)
        if (share[i] == 1. / n_ends && (face < 2 || (i % p != 0 && i % p != p - 1)))
          fill(face_nodes[face][i], n_ends);
}

template <typename Number>
void ReferenceLeaf::complete(const Number *inner, const Number *boundary, Number *grid) const {
  lift(boundary, grid);
  for (std::size_t i = 0; i < n_inner(); ++i)
    grid[inner_nodes[i]] = inner[i];
  if (!cross_terms)
    extrapolate_edges(grid);
}

template void ReferenceLeaf::lift(const double *, double *) const;
template void ReferenceLeaf::lift(const Complex *, Complex *) const;
template void ReferenceLeaf::trace(const double *, double *) const;
template void ReferenceLeaf::trace(const Complex *, Complex *) const;
template void ReferenceLeaf::complete(const double *, const double *, double *) const;
template void ReferenceLeaf::complete(const Complex *, const Complex *, Complex *) const;

} // namespace steklov::internal
