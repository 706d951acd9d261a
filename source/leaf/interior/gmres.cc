#include "leaf/interior/gmres.h"

#include "support/resources.h"

namespace steklov::internal {

constexpr std::size_t largest_basis = 300; ///< Beyond, orthogonalizing costs more than a dense LU.

Planar &Gmres::basis_vector(const std::size_t j) {
  if (j == basis.size()) {
    if (constexpr std::size_t ahead = 32; j > 0 && j % ahead == 0)
      require_memory("a leaf's iteration", ahead * next.bytes());
    basis.emplace_back();
  }
  return basis[j];
}

bool Gmres::solve(const Operator &apply, Planar &b, const double target) {
  const std::size_t max_steps = std::min<std::size_t>(b.size(), largest_basis);
  double length = norm(b);
  small.restart(length);
  for (std::size_t n = 0; n < max_steps && length > 0 && (n == 0 || small.residual() > target);
       ++n) {
    multiply((n == 0 ? 1 : -1) / length, n == 0 ? b : next, basis_vector(n));
    if (!apply(basis[n], next))
      return false;
    column.clear();
    for (std::size_t i = 0; i <= n; ++i) {
      column.push_back(-dot(basis[i], next));
      multiply(column.back(), basis[i], next, Into::add);
    }
    column.back() += 1;
    length = norm(next);
    if (!small.add_column(column.data(), length))
      return false;
  }

  const std::vector<Complex> y = small.solution();
  for (std::size_t j = 0; j < y.size(); ++j)
    multiply(y[j], basis[j], b, j == 0 ? Into::replace : Into::add);
  return true;
}

} // namespace steklov::internal
