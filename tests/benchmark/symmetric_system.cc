#include "symmetric_system.h"

#include "interface/mumps_common.h"
#include "support/resources.h"

#include <numeric>

namespace steklov::benchmark {

Dissection::Dissection(const unsigned dim, const unsigned cells, const unsigned degree)
    : degree(degree), width(std::size_t(cells) * degree + 1),
      unknowns(internal::power(width, dim)) {
  const unsigned last = cells * degree;
  number({0, 0, 0}, {last, last, dim == 3 ? last : 0});
}

// The nodes strictly between the bounds; where the two are equal, those on that plane.
void Dissection::number(const Index &lower, const Index &upper) {
  unsigned longest = 0;
  for (unsigned d = 1; d < 3; ++d)
    if (upper[d] - lower[d] > upper[longest] - lower[longest])
      longest = d;
  if (const unsigned cells = (upper[longest] - lower[longest]) / degree; cells > 1) {
    Index cut_lower = lower, cut_upper = upper;
    cut_lower[longest] = cut_upper[longest] = lower[longest] + cells / 2 * degree;
    number(lower, cut_upper);
    number(cut_lower, upper);
    number(cut_lower, cut_upper);
    return;
  }

  const auto first = [&](const unsigned d) { return lower[d] + (lower[d] < upper[d] ? 1 : 0); };
  const auto end = [&](const unsigned d) { return std::max(upper[d], lower[d] + 1); };
  for (unsigned z = first(2); z < end(2); ++z)
    for (unsigned y = first(1); y < end(1); ++y)
      for (unsigned x = first(0); x < end(0); ++x)
        unknowns[offset({x, y, z})] = ++n_numbered;
  if (blocks.back() <= n_numbered)
    blocks.push_back(n_numbered + 1);
}

Triplets::Triplets(const std::size_t size)
    : size(size), rows(new int[size]), columns(new int[size]), values(new double[size]) {}

SymmetricFactors::SymmetricFactors(const Triplets &matrix, Dissection &order) {
  start(false); // Helmholtz matrices are indefinite.

  // The same treatment as Steklov's interface system gets: our order, analysed by blocks.
  std::vector<MUMPS_INT> identity(order.size());
  std::iota(identity.begin(), identity.end(), 1);
  control(7) = control(15) = control(28) = 1;
  control(8) = 77; // This matrix has not been scaled.
  mumps.perm_in = identity.data();
  mumps.nblk = static_cast<MUMPS_INT>(order.blocks.size() - 1);
  mumps.blkptr = order.blocks.data();
  mumps.n = order.size();
  mumps.nnz = MUMPS_INT8(matrix.size);
  mumps.irn = matrix.rows.get();
  mumps.jcn = matrix.columns.get();
  mumps.a = matrix.values.get();
  factor();
}

SymmetricFactors::SymmetricFactors(CellMatrices &matrix) {
  start(true);
  control(5) = 1;
  control(7) = 7;
  mumps.n = matrix.size;
  mumps.nelt = static_cast<MUMPS_INT>(matrix.starts.size() - 1);
  mumps.eltptr = matrix.starts.data();
  mumps.eltvar = matrix.unknowns.data();
  mumps.a_elt = matrix.values.data();
  factor();
}

SymmetricFactors::~SymmetricFactors() {
  run(-2);
}

void SymmetricFactors::solve(double *const loads, const std::size_t count) {
  mumps.rhs = loads;
  mumps.nrhs = int(count);
  mumps.lrhs = mumps.n;
  std::apply(internal::check_mumps, run(3));
}

void SymmetricFactors::start(const bool is_definite) {
  mumps.comm_fortran = MPI_Comm_c2f(MPI_COMM_SELF);
  mumps.par = 1;
  mumps.sym = is_definite ? 1 : 2;
  std::apply(internal::check_mumps, run(-1));
  for (const auto &[index, value] : internal::mumps_controls())
    control(index) = value;
}

void SymmetricFactors::factor() {
  const int workspace = control(14) = internal::FactorOptions().extra_workspace;
  std::apply(internal::check_mumps, run(1));
  internal::require_memory("its factorization", 1e6 * mumps.infog[16]);
  internal::factor_with_retries(workspace, [&](const int extra) {
    control(14) = extra;
    return run(2);
  });
}

std::pair<int, int> SymmetricFactors::run(const int job) {
  mumps.job = job;
  dmumps_c(&mumps);
  return {mumps.infog[0], mumps.infog[1]};
}

} // namespace steklov::benchmark
