// A leaf with cross terms averages its faces' data on edges and corners, so data that vanish at the
// inner nodes and cancel on the edges never reach it. Without a Dirichlet face to fix them, such
// modes make the interface system singular. Adding to the flux a multiple of what the lift loses,
// g - trace(lift(g)), removes them; for a smooth g that term is as small as the other errors.

#include "leaf/tensor/tensor_leaf.h"

#include "base/memoized.h"

namespace steklov::internal {
namespace {

/// The size of the flux through a face, per unit of slope.
template <typename Number>
Number strength(const TensorLeaf<Number> &op, const unsigned face) {
  const std::size_t middle = op.reference->p / 2;
  const std::size_t node = ravel({middle, middle, op.reference->dim == 3 ? middle : 0},
                                 cube(op.reference->dim, op.reference->p));
  return op.volume[node] * op.second[face / 2][face / 2][node];
}

template <typename Number>
std::vector<Number> lost_in_lift(const ReferenceLeaf &leaf, const Number *boundary) {
  std::vector<Number> grid(leaf.n_grid()), lost(leaf.n_boundary());
  leaf.lift(boundary, grid.data());
  leaf.trace(grid.data(), lost.data());
  for (std::size_t i = 0; i < lost.size(); ++i)
    lost[i] = boundary[i] - lost[i];
  return lost;
}

/// The columns of lost_in_lift() for one face's unit vectors, which all leaves of a shape share.
const Matrix<double> &loss_columns(const ReferenceLeaf &leaf, const unsigned face) {
  return memoized(std::pair(&leaf, face), [&] {
    Matrix<double> all(leaf.n_boundary(), leaf.n_per_face());
    for (std::size_t j = 0; j < all.columns(); ++j) {
      all(face * leaf.n_per_face() + j, j) = 1;
      const auto lost = lost_in_lift(leaf, all.column(j));
      std::copy(lost.begin(), lost.end(), all.column(j));
    }
    return all;
  });
}

} // namespace

template <typename Number>
void TensorLeaf<Number>::add_penalty(const Number *boundary, Number *flux) const {
  const ReferenceLeaf &leaf = *reference;
  if (!leaf.cross_terms)
    return;
  const auto lost = lost_in_lift(leaf, boundary);
  for (unsigned face = 0; face < leaf.n_faces(); ++face) {
    const Number factor = strength(*this, face);
    for (std::size_t i = face * leaf.n_per_face(); i < (face + 1) * leaf.n_per_face(); ++i)
      flux[i] += factor * lost[i];
  }
}

template <typename Number>
void TensorLeaf<Number>::add_penalty(Matrix<Number> &dtn_map) const {
  const ReferenceLeaf &leaf = *reference;
  if (!leaf.cross_terms)
    return;
  const std::vector<unsigned> faces = this->open_faces.list();
  const std::size_t n = leaf.n_per_face();
  for (std::size_t b = 0; b < faces.size(); ++b) {
    const Matrix<double> &lost = loss_columns(leaf, faces[b]);
    for (std::size_t a = 0; a < faces.size(); ++a) {
      const Number factor = strength(*this, faces[a]);
      for (std::size_t j = 0; j < n; ++j)
        for (std::size_t i = 0; i < n; ++i)
          dtn_map(a * n + i, b * n + j) += factor * lost(faces[a] * n + i, j);
    }
  }
}

template void TensorLeaf<double>::add_penalty(const double *, double *) const;
template void TensorLeaf<Complex>::add_penalty(const Complex *, Complex *) const;
template void TensorLeaf<double>::add_penalty(Matrix<double> &) const;
template void TensorLeaf<Complex>::add_penalty(Matrix<Complex> &) const;

} // namespace steklov::internal
