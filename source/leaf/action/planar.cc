#include "leaf/action/planar.h"

#include "base/kernels.h"

namespace steklov::internal {
namespace {

/// Shapes `out`, and spells a complex product out as real ones: `term(a, b, out, sign, add)` takes
/// part a of the first factor and part b of the second.
template <typename Term>
void for_each_part(const unsigned n_first, const unsigned n_second, const Extents &extents,
                   Planar &out, const Into into, const Term &term) {
  const unsigned n_parts = std::max(n_first, n_second);
  if (into == Into::replace)
    out.reshape(extents, n_parts);
  else if (n_parts == 2)
    out.make_complex();
  for (unsigned a = 0; a < n_first; ++a)
    for (unsigned b = 0; b < n_second; ++b)
      term(a, b, out.part(a ^ b), a + b == 2 ? -1. : 1.,
           into == Into::add || (a == 1 && n_second == 2));
}

} // namespace

double &thread_flops() {
  thread_local double flops = 0;
  return flops;
}

void contract(const Planar &matrix, const unsigned axis, const Planar &in, Planar &out,
              const Into into, const double scale) {
  const std::size_t m = matrix.extents()[0], k = matrix.extents()[1];
  Extents extents = in.extents();
  std::size_t before = 1, after = 1;
  for (unsigned a = 0; a < 3; ++a)
    if (a != axis)
      (a < axis ? before : after) *= extents[a];
  extents[axis] = m;
  for_each_part(
      matrix.n_parts(), in.n_parts(), extents, out, into,
      [&](const unsigned a, const unsigned b, double *c, const double sign, bool add) {
        const double *entries = matrix.part(a), *data = in.part(b);
        Kernels::get().product(
            before == 1
                ? SmallProduct{m, after, k, 1, entries, data, c, 1, k, sign * scale, add}
                : SmallProduct{before, m, k, after, data, entries, c, m, 1, sign * scale, add});
      });
  thread_flops() += 2. * double(matrix.n_parts() * in.n_parts() * m * in.size());
}

void contract(const std::array<const Planar *, 3> &matrices, const Planar &in, Planar &out,
              const Into into, const double scale) {
  thread_local std::array<Planar, 2> stages;
  auto n_left = std::count_if(matrices.begin(), matrices.end(), [](auto *m) { return m; });
  if (n_left == 0)
    return multiply(scale, in, out, into);
  const Planar *source = &in;
  for (unsigned axis = 0; axis < 3; ++axis) {
    if (!matrices[axis])
      continue;
    if (--n_left == 0)
      return contract(*matrices[axis], axis, *source, out, into, scale);
    contract(*matrices[axis], axis, *source, stages[n_left - 1]);
    source = &stages[n_left - 1];
  }
}

void multiply(const Planar &factor, const Planar &in, Planar &out, const Into into,
              const double scale) {
  if (factor.size() == 1)
    return multiply(scale * factor.at(0), in, out, into);
  for_each_part(factor.n_parts(), in.n_parts(), in.extents(), out, into,
                [&](const unsigned a, const unsigned b, double *c, const double sign, bool add) {
                  Kernels::get().multiply(in.size(), sign * scale, factor.part(a), in.part(b), c,
                                          add);
                });
  thread_flops() += 2. * double(factor.n_parts() * in.n_parts() * in.size());
}

void multiply(const Complex factor, const Planar &in, Planar &out, const Into into) {
  const unsigned n_parts = factor.imag() == 0 ? 1 : 2;
  for_each_part(n_parts, in.n_parts(), in.extents(), out, into,
                [&](const unsigned a, const unsigned b, double *c, const double sign, bool add) {
                  Kernels::get().multiply(in.size(),
                                          sign * (a == 0 ? factor.real() : factor.imag()), nullptr,
                                          in.part(b), c, add);
                });
  thread_flops() += 2. * double(n_parts * in.n_parts() * in.size());
}

Complex dot(const Planar &x, const Planar &y) {
  std::array<double, 2> sum{};
  for (unsigned a = 0; a < x.n_parts(); ++a)
    for (unsigned b = 0; b < y.n_parts(); ++b)
      sum[a ^ b] += (a > b ? -1 : 1) * dot_product(x.size(), x.part(a), y.part(b));
  thread_flops() += 2. * double(x.n_parts() * y.n_parts() * x.size());
  return {sum[0], sum[1]};
}

Planar filled(const Extents &extents, const Complex value) {
  Planar result;
  result.set_zero(extents, value.imag() == 0 ? 1 : 2);
  std::fill_n(result.part(0), result.size(), value.real());
  if (result.n_parts() == 2)
    std::fill_n(result.part(1), result.size(), value.imag());
  return result;
}

double norm(const Planar &x) {
  thread_flops() += 2. * double(x.n_parts() * x.size());
  return vector_norm(x.n_parts() * x.size(), x.part(0));
}

} // namespace steklov::internal
