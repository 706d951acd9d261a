#include "interface/interface_iteration.h"

#include "base/least_squares.h"
#include "base/threads.h"

namespace steklov::internal {
namespace {

/// A residual is at rounding level below this share of the solution and the right side. One that no
/// longer falls is accepted up to the second share.
constexpr double rounding_residual = 2e-15, resting_residual = 1e-12;

/// Orthogonalizing once gives no more than this in one cycle.
constexpr double deepest_cycle = 1e-9;

template <typename Number>
double length_of(const std::vector<Number> &x) {
  return vector_norm(x.size() * sizeof(Number) / sizeof(double),
                     reinterpret_cast<const double *>(x.data()));
}

FactorOptions without_refinement(FactorOptions options) {
  options.refine = false; // GMRES makes up for inexact factors.
  return options;
}

} // namespace

template <typename Number>
InterfaceIteration<Number>::InterfaceIteration(InterfaceMatrix<Number> &given,
                                               std::vector<std::size_t> offsets,
                                               const Communicator &communicator,
                                               const FactorOptions options)
    : matrix(given), communicator(communicator), scales(given.equilibrate(communicator)),
      coarse_offsets(std::move(offsets)), coarse_matrix(matrix, coarse_offsets),
      coarse(coarse_matrix, communicator, without_refinement(options)),
      inverses(coarse_offsets.size() - 1) {
  constexpr std::size_t blocks_at_once = 1024;
  for (std::size_t begin = 0; begin < inverses.size(); begin += blocks_at_once) {
    const std::size_t end = std::min(begin + blocks_at_once, inverses.size());
    std::vector<std::size_t> starts{0};
    for (std::size_t block = begin; block < end; ++block)
      starts.push_back(starts.back() + power(matrix.offsets[block + 1] - matrix.offsets[block], 2));
    Vector entries(starts.back());
    parallel_for(end - begin, [&](const std::size_t k) {
      matrix.copy_diagonal_block(begin + k, entries.data() + starts[k]);
    });
    communicator.sum(entries.data(), entries.size());
    parallel_for(end - begin, [&](const std::size_t k) {
      const std::size_t block = begin + k, n = matrix.offsets[block + 1] - matrix.offsets[block];
      if (n == 0 || block % communicator.size() != communicator.rank())
        return;
      Matrix<Number> &own = inverses[block] = Matrix<Number>(n, n);
      std::copy_n(&entries[starts[k]], own.size(), own.data());
      invert_matrix(own); // If it is singular it stays zero, and the iteration stalls.
    });
  }
}

template <typename Number>
auto InterfaceIteration<Number>::precondition(const Number *r, const bool transposed) const
    -> Vector {
  const std::vector<std::size_t> &offsets = matrix.offsets;
  Vector z(matrix.size());
  Matrix<Number> low(coarse_offsets.back(), 1);
  parallel_for(inverses.size(), [&](const std::size_t block) {
    const Matrix<Number> &inverse = inverses[block];
    if (inverse.empty())
      return;
    const std::size_t n = inverse.rows();
    gemm<Number>(transposed ? 'T' : 'N', 'N', n, 1, n, 1., inverse.data(), n, r + offsets[block], n,
                 0., &z[offsets[block]], n);
    std::copy_n(r + offsets[block], coarse_offsets[block + 1] - coarse_offsets[block],
                low.data() + coarse_offsets[block]);
  });
  communicator.sum(z.data(), z.size());
  low = coarse.solve(std::move(low), transposed);
  for (std::size_t block = 0; block < inverses.size(); ++block)
    for (std::size_t i = coarse_offsets[block], j = offsets[block]; i < coarse_offsets[block + 1];)
      z[j++] += low(i++, 0);
  return z;
}

template <typename Number>
auto InterfaceIteration<Number>::residual(const Number *b, const Vector &x,
                                          const bool transposed) const -> Vector {
  Vector r = b && communicator.rank() == 0 ? Vector(b, b + x.size()) : Vector(x.size());
  matrix.subtract_product(x.data(), r.data(), 1, transposed);
  communicator.sum(r.data(), r.size());
  return r;
}

template <typename Number>
auto InterfaceIteration<Number>::correction(const Vector &r, const double target,
                                            const bool transposed, unsigned &steps,
                                            const unsigned most_steps) const -> Vector {
  const std::size_t n = r.size();
  Vector basis, next = r;
  basis.reserve(n * cycle_length);
  LeastSquares small;
  double length = length_of(r);
  small.restart(length);
  for (bool goes_on = true; goes_on;) {
    for (const Number entry : next)
      basis.push_back(entry / length);
    const std::size_t m = small.size() + 1;
    next = residual(nullptr, precondition(&basis[(m - 1) * n], transposed), transposed);
    Vector overlaps(m);
    gemm<Number>('C', 'N', m, 1, n, -1., basis.data(), n, next.data(), n, 0., overlaps.data(), m);
    gemm<Number>('N', 'N', n, 1, m, -1., basis.data(), n, overlaps.data(), m, -1., next.data(), n);
    length = length_of(next);
    const bool grew =
        small.add_column(std::vector<Complex>(overlaps.begin(), overlaps.end()).data(), length);
    // All ranks must leave the loop together, however they round.
    goes_on = !communicator.any(++steps >= most_steps || !grew || m == cycle_length ||
                                !(small.residual() > target && length > 0));
  }
  Vector factors;
  for (const Complex factor : small.solution())
    factors.push_back(from_complex<Number>(factor));
  std::fill(next.begin(), next.end(), Number(0));
  gemm<Number>('N', 'N', n, 1, factors.size(), 1., basis.data(), n, factors.data(), factors.size(),
               1., next.data(), n);
  return precondition(next.data(), transposed);
}

template <typename Number>
bool InterfaceIteration<Number>::improve(const Number *given, Number *result, const bool transposed,
                                         const double reduction, unsigned &steps,
                                         const unsigned most_steps) const {
  Vector b(scales.size()), x(scales.size());
  for (std::size_t i = 0; i < x.size(); ++i) {
    b[i] = given[i] * scales[i];
    x[i] = result[i] / scales[i];
  }
  double enough = 0, before = HUGE_VAL;
  for (bool is_first = true;; is_first = false) {
    const Vector r = residual(b.data(), x, transposed);
    const double left = communicator.max(length_of(r));
    const double size = communicator.max(length_of(b) + length_of(x));
    if (!is_finite(left + size))
      fail("The interface system is singular, or its data overflow.");
    enough = std::max(is_first ? reduction * left : enough, rounding_residual * size);
    if (left <= enough || (left > before / 2 && left <= resting_residual * size))
      break;
    if (steps >= most_steps)
      return false;
    before = left;
    const Vector change =
        correction(r, std::max(enough / 2, deepest_cycle * left), transposed, steps, most_steps);
    std::transform(x.begin(), x.end(), change.begin(), x.begin(), std::plus<>());
  }
  for (std::size_t i = 0; i < x.size(); ++i)
    result[i] = x[i] * scales[i];
  return true;
}

STEKLOV_CLASS_FOR_NUMBERS(InterfaceIteration);

} // namespace steklov::internal
