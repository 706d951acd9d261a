#include "eigenmodes/arnoldi.h"

#include "support/resources.h"

#include <arpack/arpack.h>

#include <algorithm>
#include <mutex>
#include <numeric>
#include <optional>
#include <random>

namespace steklov::internal {
namespace {

constexpr double tight = 1e-12;
constexpr int most_restarts = 300;

/// ARPACK's state, for the general problem in its regular mode.
template <typename Number>
struct Arpack {
  Arpack(const std::size_t size, const unsigned count, const double tolerance, const unsigned seed)
      : n(int(size)), n_wanted(int(count)),
        n_vectors(std::min(std::max(2 * n_wanted + 1, n_wanted + 14), n)), tolerance(tolerance),
        residual(size), vectors(size * n_vectors), work(3 * size),
        small(n_vectors * (3 * n_vectors + 8)), reals(3 * n_vectors) {
    std::mt19937 random(seed);
    for (Number &x : residual)
      x = double(random()) / double(std::mt19937::max()) - 0.5;
  }

  static auto *raw(std::vector<Number> &x) {
    return reinterpret_cast<std::conditional_t<is_complex<Number>, double _Complex, double> *>(
        x.data());
  }

  /// Runs ARPACK until it needs the operator applied. Returns false once it has ended.
  bool step() {
    if constexpr (is_complex<Number>)
      znaupd_c(&request, "I", n, "LM", n_wanted, tolerance, raw(residual), n_vectors, raw(vectors),
               n, options.data(), places.data(), raw(work), raw(small), int(small.size()),
               reals.data(), &info);
    else
      dnaupd_c(&request, "I", n, "LM", n_wanted, tolerance, raw(residual), n_vectors, raw(vectors),
               n, options.data(), places.data(), raw(work), raw(small), int(small.size()), &info);
    return request == 1 || request == -1;
  }

  Number *slot(const unsigned k) { return &work[places[k] - 1]; }

  /// Returns the eigenvalues, and leaves their Schur vectors first in `vectors`.
  std::vector<Complex> finish() {
    if (info != 0)
      fail("ARPACK has failed (its code is ", info, "). Ask for fewer modes, or move the shift.");
    std::vector<int> selected(n_vectors);
    std::vector<Number> found(2 * n_vectors), spare(3 * n_vectors);
    if constexpr (is_complex<Number>)
      zneupd_c(1, "P", selected.data(), raw(found), raw(vectors), n, 0, raw(spare), "I", n, "LM",
               n_wanted, tolerance, raw(residual), n_vectors, raw(vectors), n, options.data(),
               places.data(), raw(work), raw(small), int(small.size()), reals.data(), &info);
    else
      dneupd_c(1, "P", selected.data(), raw(found), &found[n_vectors], raw(vectors), n, 0, 0,
               raw(spare), "I", n, "LM", n_wanted, tolerance, raw(residual), n_vectors,
               raw(vectors), n, options.data(), places.data(), raw(work), raw(small),
               int(small.size()), &info);
    if (info != 0)
      fail("ARPACK cannot form the modes (its code is ", info, ").");
    std::vector<Complex> result(options[4]);
    for (std::size_t i = 0; i < result.size(); ++i)
      result[i] = found[i] + Complex(0, 1) * found[n_vectors + i];
    return result;
  }

  const int n, n_wanted, n_vectors;
  const double tolerance;
  int request = 0, info = 1; ///< info = 1 says that `residual` is the starting vector.
  std::array<int, 11> options{1, 0, most_restarts, 1, 0, 0, 1};
  std::array<int, 14> places{};
  std::vector<Number> residual, vectors, work, small;
  std::vector<double> reals;
};

std::mutex arpack_mutex; ///< ARPACK keeps its state in static variables.

} // namespace

template <typename Number>
Arnoldi<Number>::Arnoldi(const Communicator &communicator, const std::size_t own_size,
                         Operator apply)
    : communicator(communicator), own_size(own_size), apply(std::move(apply)) {
  const auto sizes = communicator.all_gather(std::vector{own_size});
  first = std::accumulate(sizes.begin(), sizes.begin() + communicator.rank(), std::size_t(0));
  size = std::accumulate(sizes.begin(), sizes.end(), std::size_t(0));
}

template <typename Number>
std::vector<Number> Arnoldi<Number>::own_part(std::vector<Number> whole) const {
  whole.resize(size);
  communicator.broadcast(whole.data(), size * sizeof(Number));
  return {whole.begin() + first, whole.begin() + first + own_size};
}

template <typename Number>
void Arnoldi<Number>::deflate(std::vector<Number> &x) const {
  std::vector<Number> products(basis.size());
  for (std::size_t k = 0; k < basis.size(); ++k)
    for (std::size_t i = 0; i < own_size; ++i)
      products[k] += conjugate(basis[k][i]) * x[i];
  communicator.sum(products.data(), products.size());
  for (std::size_t k = 0; k < basis.size(); ++k)
    for (std::size_t i = 0; i < own_size; ++i)
      x[i] -= products[k] * basis[k][i];
}

template <typename Number>
std::vector<Complex> Arnoldi<Number>::run(const unsigned count, const double tolerance,
                                          const bool keeps) {
  const std::lock_guard lock(arpack_mutex);
  std::optional<Arpack<Number>> state;
  communicator.together([&] {
    if (basis.size() + 2. * count + 3 > double(size))
      fail("The mesh's ", size,
           " inner nodes cannot hold so many modes. Raise p, or refine the mesh.");
    const double n_entries = (2. * count + 20) * double(size);
    if (n_entries >= std::numeric_limits<int>::max())
      throw TooLarge("The problem is too large for ARPACK's 32-bit indices. Ask for fewer modes.");
    require_memory("ARPACK's vectors", 2 * n_entries * sizeof(Number));
    if (communicator.rank() == 0)
      state.emplace(size, count, tolerance, ++n_starts);
  });
  const auto copy_of = [&](const Number *x) { return std::vector<Number>(x, x + size); };
  while (communicator.any(state && state->step())) {
    std::vector<Number> x = own_part(state ? copy_of(state->slot(0)) : std::vector<Number>());
    deflate(x);
    apply(x);
    deflate(x);
    x = communicator.all_gather(x);
    if (state)
      std::copy(x.begin(), x.end(), state->slot(1));
  }
  if (communicator.any(state && state->info == 1))
    throw NoConvergence();
  std::vector<Complex> found;
  communicator.together([&] {
    if (state)
      found = state->finish();
  });
  found = communicator.all_gather(found);
  for (std::size_t k = 0; k < found.size() && keeps; ++k)
    basis.push_back(own_part(state ? copy_of(&state->vectors[k * size]) : std::vector<Number>()));
  return found;
}

template <typename Number>
void Arnoldi<Number>::extend(const unsigned count) {
  for (const Complex value : run(count, tight, true))
    values.push_back(value);
}

template <typename Number>
Complex Arnoldi<Number>::next() {
  const std::vector<Complex> found = run(1, loose, false);
  return *std::max_element(found.begin(), found.end(), [](const Complex x, const Complex y) {
    return std::abs(x) < std::abs(y);
  });
}

STEKLOV_CLASS_FOR_NUMBERS(Arnoldi);

} // namespace steklov::internal
