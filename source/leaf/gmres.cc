#include <steklov/leaf/gmres.h>

#include <steklov/base/resources.h>

namespace steklov::internal {

Planar &Gmres::basis_vector(const std::size_t j) {
  if (j == basis.size()) {
    if (const double more = double(j) * next.bytes(); j % 32 == 0 && more > 16e6)
      require_memory("a leaf's iteration", 32 * next.bytes());
    basis.emplace_back();
  }
  return basis[j];
}

bool Gmres::solve(const Operator &apply, Planar &b, const double target) {
  const std::size_t max_steps = std::min<std::size_t>(b.size(), 300);
  double length = norm(b);
  rotations.clear();
  triangle.clear();
  rhs.assign(1, length);
  std::size_t n = 0;
  for (; n < max_steps && length > 0 && (n == 0 || magnitude(rhs[n]) > target); ++n) {
    multiply((n == 0 ? 1 : -1) / length, n == 0 ? b : next, basis_vector(n));
    if (!apply(basis[n], next))
      return false;
    for (std::size_t i = 0; i <= n; ++i) {
      triangle.push_back(-dot(basis[i], next));
      multiply(triangle.back(), basis[i], next, Into::add);
    }
    triangle.back() += 1;
    length = norm(next);

    Complex *column = &triangle.back() - n;
    for (std::size_t i = 0; i < n; ++i) {
      const auto &[c, s] = rotations[i];
      const Complex x = column[i], y = column[i + 1];
      column[i] = std::conj(c) * x + s * y;
      column[i + 1] = c * y - s * x;
    }
    const double radius = std::sqrt(std::norm(column[n]) + length * length);
    if (radius == 0 || !std::isfinite(radius))
      return false;
    rotations.push_back({column[n] / radius, length / radius});
    column[n] = radius;
    rhs.push_back(-rotations[n].s * rhs[n]);
    rhs[n] *= std::conj(rotations[n].c);
  }

  for (std::size_t j = n; j-- > 0;) {
    const Complex *column = triangle.data() + j * (j + 1) / 2;
    const Complex y = rhs[j] / column[j].real();
    for (std::size_t i = 0; i < j; ++i)
      rhs[i] -= y * column[i];
    multiply(y, basis[j], b, j + 1 == n ? Into::replace : Into::add);
  }
  return true;
}

} // namespace steklov::internal
