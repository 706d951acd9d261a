#include "two_grid/line_matrix.h"

#include "base/basis.h"

namespace steklov::internal {
namespace {

using std::size_t;

/// Three lines by two pairs of rows fill the 16 registers of AVX.
constexpr size_t n_lines = 3;

size_t n_pairs(const size_t n, const LineKind kind) {
  return (n + 1) / 2 + (kind == LineKind::ended ? 1 : 0);
}

/// The even and the odd part of a few lines, pair by pair.
struct alignas(64) Halves {
  Lanes parts[most_nodes / 2 + 2][2][n_lines];
};

/// Where a few lines lie.
template <bool writable>
struct Places {
  using Number = std::conditional_t<writable, double, const double>;
  using Pointer = decltype(as_lanes(std::declval<Number *>()));

  /// The two entries of a pair, which are the same in the middle of a line.
  void find(const size_t pair, const size_t line, Pointer &low, Pointer &high) const {
    const bool inner = 2 * pair < n;
    low = inner ? starts[line] + pair * step : ends[line];
    high = inner ? starts[line] + (n - 1 - pair) * step : ends[line] + n_all;
  }

  size_t n, step, n_all;
  Pointer starts[n_lines], ends[n_lines];
};

template <size_t height, bool to_modes>
inline void rows(const LineMatrix &matrix, const Lines &lines, const Halves &halves,
                 const size_t width, const size_t first, const Places<true> &out) {
  Lanes sums[height][2][n_lines] = {};
  const double *factors = matrix.halves.data() + 2 * first * width;
  for (size_t k = 0; k < width; ++k)
#pragma GCC unroll 2
    for (size_t half = 0; half < 2; ++half)
#pragma GCC unroll 2
      for (size_t i = 0; i < height; ++i)
#pragma GCC unroll 3
        for (size_t j = 0; j < n_lines; ++j)
          sums[i][half][j] += factors[2 * (i * width + k) + half] * halves.parts[k][half][j];

  const double scale = lines.scale, mirrored = scale * matrix.parity;
#pragma GCC unroll 2
  for (size_t i = 0; i < height; ++i) {
    Lanes *low[n_lines], *high[n_lines];
    // All loads come before the stores, since the last few lines may be the same one.
#pragma GCC unroll 3
    for (size_t j = 0; j < n_lines; ++j) {
      out.find(first + i, j, low[j], high[j]);
      const Lanes even = sums[i][0][j], odd = sums[i][1][j];
      sums[i][0][j] = scale * (to_modes ? even : even + odd);
      sums[i][1][j] = mirrored * (to_modes ? odd : even - odd);
      if (lines.add) {
        sums[i][0][j] += *low[j];
        sums[i][1][j] += *high[j];
      }
    }
#pragma GCC unroll 3
    for (size_t j = 0; j < n_lines; ++j) {
      *high[j] = sums[i][1][j];
      *low[j] = sums[i][0][j];
    }
  }
}

template <bool from_modes, bool to_modes>
inline void all_lines(const LineMatrix &matrix, const Lines lines) {
  const size_t n_all = lines.before * lines.after;
  const size_t width = n_pairs(matrix.n_in, matrix.from), height = n_pairs(matrix.n_out, matrix.to);
  Places<false> in{matrix.n_in, lines.before, n_all, {}, {}};
  Places<true> out{matrix.n_out, lines.before, n_all, {}, {}};
  Halves halves;
  for (size_t line = 0, low = 0, high = 0, done = 0; done < n_all; done += n_lines) {
    for (size_t j = 0; j < n_lines; ++j) {
      in.starts[j] = lines.in + low + high * lines.before * in.n;
      out.starts[j] = lines.out + low + high * lines.before * out.n;
      in.ends[j] = lines.in_ends ? lines.in_ends + line : nullptr;
      out.ends[j] = lines.out_ends ? lines.out_ends + line : nullptr;
      if (line + 1 < n_all && (++line, ++low == lines.before))
        low = 0, ++high;
    }
    for (size_t k = 0; k < width; ++k)
#pragma GCC unroll 3
      for (size_t j = 0; j < n_lines; ++j) {
        const Lanes *x = nullptr, *y = nullptr;
        in.find(k, j, x, y);
        const Lanes first = *x, second = *y;
        halves.parts[k][0][j] = from_modes ? first : first + second;
        halves.parts[k][1][j] = from_modes ? second : first - second;
      }
    for (size_t i = 0; i + 1 < height; i += 2)
      rows<2, to_modes>(matrix, lines, halves, width, i, out);
    if (height % 2 == 1)
      rows<1, to_modes>(matrix, lines, halves, width, height - 1, out);
  }
}

STEKLOV_VECTORIZED void apply_to_lines(const LineMatrix &matrix, const Lines &lines) {
  if (matrix.from == LineKind::modes)
    all_lines<true, false>(matrix, lines);
  else if (matrix.to == LineKind::modes)
    all_lines<false, true>(matrix, lines);
  else
    all_lines<false, false>(matrix, lines);
}

} // namespace

LineMatrix::LineMatrix(const Matrix<double> &matrix, const LineKind from, const LineKind to,
                       const double parity)
    : from(from), to(to), parity(parity),
      n_in(matrix.columns() - (from == LineKind::ended ? 2 : 0)),
      n_out(matrix.rows() - (to == LineKind::ended ? 2 : 0)) {
  const auto place = [](const size_t pair, const size_t n, const LineKind kind) {
    return kind != LineKind::ended ? pair : 2 * pair < n ? pair + 1 : 0;
  };
  for (size_t i = 0; i < n_pairs(n_out, to); ++i)
    for (size_t k = 0; k < n_pairs(n_in, from); ++k) {
      const size_t row = place(i, n_out, to), low = place(k, n_in, from);
      const size_t odd_row = to == LineKind::modes ? matrix.rows() - 1 - row : row;
      const size_t high = matrix.columns() - 1 - low;
      if (from == LineKind::modes)
        halves.insert(halves.end(), {matrix(row, low), low == high ? 0 : matrix(row, high)});
      else
        halves.insert(halves.end(), {(matrix(row, low) + matrix(row, high)) / (low == high ? 4 : 2),
                                     (matrix(odd_row, low) - matrix(odd_row, high)) / 2});
    }
}

void LineMatrix::apply(const Lines &lines) const {
  apply_to_lines(*this, lines);
}

void LineMatrix::apply_to_all(const unsigned n_axes, const size_t count, const Lanes *in,
                              Lanes *out, const bool add, const double scale) const {
  thread_local std::array<Doubles, 2> stages;
  const bool square = n_in == n_out;
  for (unsigned a = 0; a < n_axes; ++a) {
    const bool last = a + 1 == n_axes;
    const size_t before = power(n_out, a), after = power(n_in, n_axes - 1 - a) * count;
    Lanes *target =
        last || (square && !add) ? out : room_in(stages[square ? 0 : a], before * n_out * after);
    apply({before, after, in, target, nullptr, nullptr, last && add, last ? scale : 1});
    in = target;
  }
}

} // namespace steklov::internal
