#include "base/arnoldi.h"

#include "base/threads.h"
#include "support/resources.h"

#include <numeric>
#include <optional>

namespace steklov::internal {
namespace {

constexpr double tight = 1e-12;
constexpr unsigned most_restarts = 300;

/// Threads share the rows of the long vectors in pieces of this length.
constexpr std::size_t rows_at_once = 4096;

void for_row_pieces(const std::size_t n_rows,
                    const std::function<void(std::size_t, std::size_t)> &work) {
  parallel_for((n_rows + rows_at_once - 1) / rows_at_once, [&](const std::size_t k) {
    work(k * rows_at_once, std::min(rows_at_once, n_rows - k * rows_at_once));
  });
}

/// A number in [-1/2, 1/2) that depends only on the two indices.
double scattered(const std::uint64_t row, const std::uint64_t column) {
  std::uint64_t x = row * 0x9e3779b97f4a7c15U + column * 0xd1b54a32d192ed03U + 1;
  for (const std::uint64_t factor : {0xbf58476d1ce4e5b9U, 0x94d049bb133111ebU})
    x = (x ^ x >> 31) * factor;
  return std::ldexp(double(x >> 11), -53) - 0.5;
}

} // namespace

/// The vectors are the `n_locked` of the subspace so far, then `n_done` whose images are known, and
/// then one more block. Column j of `h` has the image of vector j, in the vectors after the locked
/// ones.
template <typename Number>
class Arnoldi<Number>::Search {
public:
  Search(Arnoldi &owner, const std::size_t count, const std::size_t wanted_width)
      : owner(owner), n_rows(owner.basis.rows()), n_locked(owner.basis.columns()), count(count) {
    if (n_locked + 2 * count + 3 > owner.size)
      fail("The mesh's ", owner.size,
           " inner nodes cannot hold so many modes. Raise p, or refine the mesh.");
    const std::size_t room = owner.size - n_locked;
    width = std::clamp<std::size_t>((room - 2 * count) / 8, 1, wanted_width);
    most = std::min(2 * count + 10 + 8 * width, room - width);
    owner.communicator.together([&] {
      require_memory("the search for eigenvalues",
                     double(n_rows) * double(n_locked + most + count + 2 * width) * sizeof(Number));
    });
    vectors = {n_rows, n_locked + most + width};
    std::copy_n(owner.basis.data(), owner.basis.size(), vectors.data());
    h = {most + width, most};
    for (std::size_t j = 0; j < width; ++j)
      draw(n_locked + j);
  }

  /// Returns the eigenvalues, whose Schur vectors then follow the locked ones.
  std::vector<Complex> run(const double tolerance) {
    for (unsigned n_restarts = 0; n_restarts < most_restarts;) {
      expand();
      const bool is_full = n_done + width > most;
      // A Schur form costs as much as this many of the rows' products with all vectors.
      const bool is_cheap = 3 * n_done * n_done < width * owner.size;
      if (n_done <= count || (!is_full && !is_cheap))
        continue;
      Schur<Number> form(block_of(h, 0, 0, n_done, n_done));
      const std::size_t n_kept =
          form.lead_with_largest(is_full ? count + (n_done - count - 1) / 3 : count);
      const std::size_t n_found = form.lead_with_largest(count);
      const Matrix<Number> residual = block_of(h, n_done, 0, width, n_done) * form.q;
      double least = HUGE_VAL;
      for (std::size_t j = 0; j < n_found; ++j)
        least = std::min(least, std::abs(form.values[j]));
      if (!owner.communicator.any(
              !(max_norm(width * n_found, residual.data()) <= tolerance * least))) {
        shrink(form, residual, n_found);
        return {form.values.begin(), form.values.begin() + n_found};
      }
      if (is_full) {
        shrink(form, residual, n_kept);
        ++n_restarts;
      }
    }
    throw NoConvergence();
  }

  Matrix<Number> vectors;
  std::size_t width = 1;

private:
  /// Takes from n vectors their parts along the vectors from `from` up to the first of them, and
  /// returns those parts.
  Matrix<Number> project_out(const std::size_t from, const std::size_t first, const std::size_t n) {
    Matrix<Number> parts(first - from, n);
    if (parts.empty())
      return parts;
    std::vector<Matrix<Number>> terms(n_rows / rows_at_once + 1, parts);
    for_row_pieces(n_rows, [&](const std::size_t row, const std::size_t m) {
      gemm<Number>('C', 'N', parts.rows(), n, m, 1, &vectors(row, from), n_rows,
                   &vectors(row, first), n_rows, 0, terms[row / rows_at_once].data(), parts.rows());
    });
    for (const Matrix<Number> &term : terms)
      std::transform(term.data(), term.data() + term.size(), parts.data(), parts.data(),
                     std::plus<>());
    owner.communicator.sum(parts.data(), parts.size());
    for_row_pieces(n_rows, [&](const std::size_t row, const std::size_t m) {
      gemm<Number>('N', 'N', m, n, parts.rows(), -1, &vectors(row, from), n_rows, parts.data(),
                   parts.rows(), 1, &vectors(row, first), n_rows);
    });
    return parts;
  }

  double length_of(const std::size_t j) const {
    constexpr std::size_t n_parts = is_complex<Number> ? 2 : 1;
    return owner.communicator.norm(
        {vector_norm(n_parts * n_rows, reinterpret_cast<const double *>(vectors.column(j)))});
  }

  void divide(const std::size_t j, const double length) {
    std::for_each(vectors.column(j), vectors.column(j + 1),
                  [factor = 1 / length](Number &x) { x *= factor; });
  }

  /// Makes vector j a random one that is orthonormal to those before it.
  void draw(const std::size_t j) {
    ++owner.n_drawn;
    for (std::size_t i = 0; i < n_rows; ++i)
      vectors(i, j) = scattered(owner.first_row + i, owner.n_drawn);
    project_out(0, j, 1);
    project_out(0, j, 1);
    divide(j, length_of(j));
  }

  /// Adds the images of the last block, and makes them orthonormal.
  void expand() {
    constexpr double much_lost = 1e-2, nothing_left = 1e-14;
    const std::size_t first = n_locked + n_done + width;
    Matrix<Number> block = block_of(vectors, 0, first - width, n_rows, width);
    owner.apply(block);
    std::copy_n(block.data(), block.size(), vectors.column(first));
    const auto orthogonalize = [&](const std::size_t from, const std::size_t j,
                                   const std::size_t n) {
      const Matrix<Number> parts = project_out(from, first + j, n);
      for (std::size_t k = 0; k < n; ++k)
        for (std::size_t i = std::max(from, n_locked); i < first + j; ++i)
          h(i - n_locked, n_done + j + k) += parts(i - from, k);
    };
    // If the operator is symmetric, the last two blocks hold nearly all that must be taken out.
    const bool is_short = is_symmetric && n_done > n_restarted + width;
    orthogonalize(is_short ? first - 2 * width : 0, 0, width);
    std::vector<double> lengths;
    for (std::size_t j = 0; j < width; ++j)
      lengths.push_back(length_of(first + j));
    orthogonalize(0, 0, width);
    for (std::size_t j = 0; j < width; ++j) {
      const double before = length_of(first + j);
      orthogonalize(first, j, 1);
      double length = length_of(first + j);
      is_symmetric = is_symmetric && (!is_short || before > 0.7 * lengths[j]);
      if (length < much_lost * before || before < 0.7 * lengths[j]) {
        orthogonalize(0, j, 1);
        length = length_of(first + j);
      }
      if (!is_finite(length))
        fail("The search for eigenvalues has overflowed. Choose other units.");
      if (length > nothing_left * max_norm(n_done + width + j, h.column(n_done + j))) {
        divide(first + j, length);
        h(n_done + width + j, n_done + j) = length;
      } else
        draw(first + j);
    }
    n_done += width;
  }

  /// Keeps only the first n Schur vectors, and the last block.
  void shrink(Schur<Number> &form, const Matrix<Number> &residual, const std::size_t n) {
    for_row_pieces(n_rows, [&](const std::size_t row, const std::size_t m) {
      const Matrix<Number> old = block_of(vectors, row, n_locked, m, n_done);
      gemm<Number>('N', 'N', m, n, n_done, 1, old.data(), m, form.q.data(), n_done, 0,
                   &vectors(row, n_locked), n_rows);
    });
    if (n < n_done)
      std::copy_n(vectors.column(n_locked + n_done), n_rows * width, vectors.column(n_locked + n));
    h = {h.rows(), h.columns()};
    for (std::size_t j = 0; j < n; ++j) {
      std::copy_n(form.t.column(j), n, h.column(j));
      std::copy_n(residual.column(j), width, &h(n, j));
    }
    n_restarted = n_done = n;
  }

  Arnoldi &owner;
  const std::size_t n_rows, n_locked, count;
  std::size_t most = 0, n_done = 0, n_restarted = 0;
  bool is_symmetric = true; ///< As far as the images so far show.
  Matrix<Number> h;
};

template <typename Number>
Arnoldi<Number>::Arnoldi(const Communicator &communicator, const std::size_t own_size,
                         Operator apply)
    : basis(own_size, 0), communicator(communicator), apply(std::move(apply)) {
  const auto sizes = communicator.all_gather(std::vector{own_size});
  first_row = std::accumulate(sizes.begin(), sizes.begin() + communicator.rank(), std::size_t(0));
  size = std::accumulate(sizes.begin(), sizes.end(), std::size_t(0));
}

template <typename Number>
void Arnoldi<Number>::extend(const unsigned count) {
  constexpr double repeated = 1e-10;
  Search search(*this, count, width_for(count));
  const std::vector<Complex> found = search.run(tight);
  for (const Complex value : found) {
    const auto is_same = [&](const Complex x) { return std::abs(x / value - 1.) < repeated; };
    may_have_missed = may_have_missed || std::size_t(std::count_if(found.begin(), found.end(),
                                                                   is_same)) >= search.width;
    values.push_back(value);
  }
  basis = block_of(search.vectors, 0, 0, basis.rows(), values.size());
}

template <typename Number>
double Arnoldi<Number>::largest_left() {
  if (may_have_missed)
    return std::abs(next()) / (1 - loose);
  double least = HUGE_VAL;
  for (const Complex value : values)
    least = std::min(least, std::abs(value));
  return least;
}

template <typename Number>
Complex Arnoldi<Number>::next() {
  return Search(*this, 1, 1).run(loose)[0];
}

STEKLOV_CLASS_FOR_NUMBERS(Arnoldi);

} // namespace steklov::internal
