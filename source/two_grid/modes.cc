#include "two_grid/modes.h"

#include <map>
#include <mutex>
#include <utility>

namespace steklov::internal {
namespace {

using Precise = Matrix<long double>;

constexpr long double negligible_square = 1e-36L; ///< Of an entry that moves no digit of a double.

/// Diagonalizes a symmetric matrix, and applies the same rotations to `vectors`. Unlike LAPACK's
/// methods, Jacobi's gets the small eigenvalues, p^4 below the largest, to their own last digit.
void diagonalize(Precise &matrix, Precise &vectors) {
  const std::size_t n = matrix.rows();
  for (bool done = false; !std::exchange(done, true);)
    for (std::size_t j = 0; j < n; ++j)
      for (std::size_t i = 0; i < j; ++i) {
        if (matrix(i, j) * matrix(i, j) <= negligible_square * matrix(i, i) * matrix(j, j))
          continue;
        done = false;
        const long double ratio = (matrix(j, j) - matrix(i, i)) / (2 * matrix(i, j));
        const long double tangent =
            std::copysign(1.L, ratio) / (std::abs(ratio) + std::sqrt(ratio * ratio + 1));
        const long double cosine = 1 / std::sqrt(tangent * tangent + 1);
        const auto rotate = [&](long double &x, long double &y) {
          std::tie(x, y) = std::pair(cosine * (x - tangent * y), cosine * (y + tangent * x));
        };
        for (std::size_t k = 0; k < n; ++k) {
          rotate(matrix(k, i), matrix(k, j));
          rotate(vectors(k, i), vectors(k, j));
        }
        for (std::size_t k = 0; k < n; ++k)
          rotate(matrix(i, k), matrix(j, k));
        matrix(i, j) = matrix(j, i) = 0;
      }
}

} // namespace

const Modes &Modes::get(const ReferenceLeaf &leaf) {
  static std::mutex mutex;
  static std::map<const ReferenceLeaf *, Modes> known;
  const std::lock_guard lock(mutex);
  return known.try_emplace(&leaf, leaf).first->second;
}

Modes::Modes(const ReferenceLeaf &leaf)
    : dim(leaf.dim), n(leaf.p - 2), n_even((n + 1) / 2), n_inner(leaf.n_inner()),
      n_per_face(leaf.n_per_face()), vectors(n, n), same_end(leaf.stiffness(0, 0)),
      other_end(leaf.stiffness(0, n + 1)) {
  const Matrix<double> &stiffness = leaf.stiffness;
  for (const double sign : {1., -1.}) {
    // Orthonormal vectors of one parity: each has `size[i]` at node i, and so at its mirror image.
    const std::size_t count = sign > 0 ? n_even : n - n_even;
    Precise matrix(count, count), rotations(count, count);
    std::vector<long double> size(count);
    for (std::size_t i = 0; i < count; ++i)
      size[i] = 1 / std::sqrt((2 * i + 1 == n ? 4.L : 2.L) * leaf.inner_basis.weights[i]);
    for (std::size_t j = 0; j < count; ++j) {
      rotations(j, j) = 1;
      for (std::size_t i = 0; i <= j; ++i)
        matrix(i, j) = matrix(j, i) =
            2 * size[i] * size[j] * (stiffness(i + 1, j + 1) + sign * stiffness(i + 1, n - j));
    }
    diagonalize(matrix, rotations);
    for (std::size_t j = 0; j < count; ++j) {
      const std::size_t mode = eigenvalues.size();
      eigenvalues.push_back(double(matrix(j, j)));
      long double mean = 0;
      for (std::size_t i = 0; i < count; ++i) {
        const long double entry = size[i] * rotations(i, j);
        vectors(i, mode) += double(entry);
        vectors(n - 1 - i, mode) += sign * double(entry);
        mean +=
            2 * entry * leaf.inner_basis.weights[i] * (sign > 0 ? 1 : leaf.inner_basis.nodes[i]);
      }
      // K is zero on 1 and on x at the inner nodes. This keeps that so to the last digit.
      couplings.push_back(double(-sign * matrix(j, j) * mean / 2));
    }
  }
  to_nodes = {vectors, LineKind::modes, LineKind::nodes};
  from_nodes = {transposed(vectors), LineKind::nodes, LineKind::modes};

  Matrix<double> slopes = leaf.derivative;
  for (std::size_t j = 0; j < leaf.p; ++j) {
    slopes(0, j) = M_SQRT1_2 * leaf.top_mode[j];
    slopes(n + 1, n + 1 - j) = -slopes(0, j);
  }
  to_slopes = {slopes, LineKind::ended, LineKind::ended, -1};
  from_slopes = {transposed(slopes), LineKind::ended, LineKind::ended, -1};
}

void transform(const LineMatrix &matrix, const unsigned dim, const Lanes *in, Lanes *out,
               const bool add) {
  matrix.apply_to_all(dim, 1, in, out, add);
  matrix.apply_to_all(dim - 1, std::size_t(2) * dim, in + power(matrix.n_in, dim),
                      out + power(matrix.n_out, dim), add);
}

} // namespace steklov::internal
