#include "exchange/cpu_kernels.h"

#include "exchange/simd.h"

namespace steklov::internal {
namespace {

using std::size_t;

/// One tile of a contraction: some rows of the matrix, on a few lines at once. Steps are in floats.
template <unsigned n_lines>
struct Tile {
  const float *matrix;
  size_t column_step, n_columns;
  std::array<const float *, n_lines> in;
  std::array<float *, n_lines> out;
  size_t node_step;
  bool adds;
};

/// The sums stay in registers. Two of the lines may be the same one.
template <typename S, bool is_real, unsigned n_rows, unsigned n_lines>
STEKLOV_ALWAYS_INLINE inline void multiply_tile(const Tile<n_lines> &tile, const size_t row) {
  typename S::Vector sums[n_rows][n_lines] = {}, x[n_lines], swapped[n_lines];
  const float *column = tile.matrix + row * 2 * S::width;
  for (size_t j = 0; j < tile.n_columns; ++j, column += tile.column_step) {
#pragma GCC unroll 4
    for (unsigned l = 0; l < n_lines; ++l)
      swapped[l] = S::swapped(x[l] = S::load(tile.in[l] + j * tile.node_step));
#pragma GCC unroll 5
    for (unsigned i = 0; i < n_rows; ++i) {
      const auto real = S::load(column + 2 * i * S::width),
                 imaginary = S::load(column + (2 * i + 1) * S::width);
#pragma GCC unroll 4
      for (unsigned l = 0; l < n_lines; ++l) {
        sums[i][l] += real * x[l];
        if constexpr (!is_real)
          sums[i][l] += imaginary * swapped[l];
      }
    }
  }
#pragma GCC unroll 5
  for (unsigned i = 0; i < n_rows; ++i) {
    const size_t offset = (row + i) * tile.node_step;
#pragma GCC unroll 4
    for (unsigned l = 0; l < n_lines; ++l)
      if (tile.adds)
        sums[i][l] += S::load(tile.out[l] + offset);
#pragma GCC unroll 4
    for (unsigned l = 0; l < n_lines; ++l)
      S::store(tile.out[l] + offset, sums[i][l]);
  }
}

template <typename S, bool is_real, unsigned n_lines>
STEKLOV_ALWAYS_INLINE inline void multiply_rows(const Tile<n_lines> &tile, const size_t n_rows) {
  // Tall tiles are the fastest, so the rows go in fives and fours as far as they can.
  for (size_t row = 0, rest = n_rows; rest > 0; rest = n_rows - row)
    if (rest % 4 != 0 && rest >= 5 && rest != 6 && rest != 7)
      multiply_tile<S, is_real, 5>(tile, std::exchange(row, row + 5));
    else if (rest == 4 || rest > 6)
      multiply_tile<S, is_real, 4>(tile, std::exchange(row, row + 4));
    else if (rest > 2)
      multiply_tile<S, is_real, 3>(tile, std::exchange(row, row + 3));
    else
      multiply_tile<S, is_real, 1>(tile, row++);
}

/// A node has `node` floats.
template <typename S, bool is_real>
STEKLOV_ALWAYS_INLINE inline void multiply_lines(const PackedMatrix &matrix, const size_t node,
                                                 const kernel::Contract &call, const float *in,
                                                 float *out) {
  constexpr unsigned n_lines = S::width == 16 ? 4 : 2; // AVX-512 has twice the registers.
  const size_t n_in = matrix.columns, n_out = matrix.rows;
  size_t step = node;
  for (unsigned a = 0; a < call.axis; ++a)
    step *= call.in.extents[a];
  Tile<n_lines> tile{nullptr, 2 * S::width * n_out, n_in, {}, {}, step, call.adds};
  for (size_t n_left = call.in.n_nodes() / n_in, before = 0, after = 0; n_left > 0;) {
    for (unsigned l = 0; l < n_lines; ++l) {
      tile.in[l] = in + before + after * n_in;
      tile.out[l] = out + before + after * n_out;
      if (n_left > 0 && --n_left > 0 && (before += node) == step)
        std::tie(before, after) = std::pair(0, after + step);
    }
    for (size_t part = 0; part < node; part += S::width) {
      tile.matrix = matrix.at(0, 0, part);
      multiply_rows<S, is_real>(tile, n_out);
      for (unsigned l = 0; l < n_lines; ++l) {
        tile.in[l] += S::width;
        tile.out[l] += S::width;
      }
    }
  }
}

/// The sums and differences of the floats whose indices differ in this bit.
template <typename S, unsigned bit, unsigned n_parts>
STEKLOV_ALWAYS_INLINE inline void butterfly(typename S::Vector (&x)[n_parts]) {
#pragma GCC unroll 4
  for (unsigned k = 0; k < n_parts; ++k)
    if constexpr (bit < S::width)
      x[k] = S::template shuffled<bit>(x[k]) + S::template signs<bit>() * x[k];
    else if (const unsigned other = k ^ bit / S::width; k < other && other < n_parts) {
      const typename S::Vector sum = x[k] + x[other];
      x[other] = x[k] - x[other];
      x[k] = sum;
    }
}

template <typename S, unsigned n_parts>
STEKLOV_ALWAYS_INLINE inline void fold_nodes(const size_t n, const Single scale, const float *in,
                                             float *out, const bool adds) {
  const typename S::Factor factor = S::factor(scale);
  for (size_t i = 0; i < n * n_parts * S::width; i += n_parts * S::width) {
    typename S::Vector x[n_parts];
#pragma GCC unroll 4
    for (unsigned k = 0; k < n_parts; ++k)
      x[k] = S::times(factor, S::load(in + i + k * S::width));
    butterfly<S, 2>(x);
    butterfly<S, 4>(x);
    butterfly<S, 8>(x);
#pragma GCC unroll 4
    for (unsigned k = 0; k < n_parts; ++k) {
      float *to = out + i + k * S::width;
      S::store(to, adds ? x[k] + S::load(to) : x[k]);
    }
  }
}

/// kernel::Divide, for the floats of each node from `part` on.
template <typename S>
STEKLOV_ALWAYS_INLINE inline void divide_modes(const CpuKernels &leaf, const kernel::Divide &call,
                                               const size_t part) {
  using Vector = typename S::Vector;
  using Factor = typename S::Factor;
  const LeafBox &box = *leaf.member.box;
  const Folding &folding = *box.kind.folding;
  const size_t n = folding.half, node = 2 * folding.n_lanes;
  const bool is_flat = folding.dim == 2;

  // Along each axis: the coupling, and G times the eigenvalue.
  Factor couplings[3][most_nodes / 2], terms[3][most_nodes / 2];
  couplings[2][0] = terms[2][0] = S::factor(Single());
  const float *loads[3] = {};
  float *ends[3] = {};
  for (unsigned a = 0; a < folding.dim; ++a) {
    const auto entry = [&](const BoxAxis::Name name, const size_t i) STEKLOV_ALWAYS_INLINE {
      const float *packed = (*leaf.axes[a])[name][0].at(i, 0, part);
      return Factor{S::load(packed), S::load(packed + S::width)};
    };
    const auto times = [](const Factor &f, const Single x) STEKLOV_ALWAYS_INLINE {
      return S::factor(S::times(f, S::times(S::factor(x), (1 + S::template signs<1>()) / 2)));
    };
    const Single g = box.numbers[BoxNumbers::diffusion + a];
    for (size_t i = 0; i < n; ++i) {
      couplings[a][i] = entry(BoxAxis::coupling, i);
      terms[a][i] = times(entry(BoxAxis::eigenvalues, i), g);
    }
    loads[a] = leaf.at(call.loads[a]) + part;
    ends[a] = leaf.at(call.ends[a]) + part;
    const Factor response = times(entry(BoxAxis::end_response, 0), std::conj(g) / std::norm(g));
    for (size_t i = 0; i < 2 * folding.n_pair; i += node)
      S::store(ends[a] + i, S::times(response, S::load(loads[a] + i)));
  }

  const auto add = [](Vector sum, const Factor &f, const Vector x) STEKLOV_ALWAYS_INLINE {
    sum += f.real * x;
    return sum + f.imaginary * S::swapped(x);
  };
  const Factor reaction = S::factor(box.numbers[BoxNumbers::reaction]);
  const bool has_load = call.has_load, wants_inner = call.wants_inner;
  float *inner = leaf.at(call.inner) + part;
  for (size_t k = 0; k < (is_flat ? 1 : n); ++k)
    for (size_t j = 0; j < n; ++j) {
      const Factor along_1 = couplings[1][j], along_2 = couplings[2][k];
      const Factor rest{reaction.real + terms[1][j].real + terms[2][k].real,
                        reaction.imaginary + terms[1][j].imaginary + terms[2][k].imaginary};
      const size_t line = (j + n * k) * node;
      const Vector load = S::load(loads[0] + line);
      Vector end = S::load(ends[0] + line);
      for (size_t i = 0, at_1 = n * k * node, at_2 = n * j * node; i < n;
           ++i, at_1 += node, at_2 += node, inner += node) {
        Vector x = add(has_load ? S::load(inner) : Vector{}, couplings[0][i], load);
        x = add(x, along_1, S::load(loads[1] + at_1));
        if (!is_flat)
          x = add(x, along_2, S::load(loads[2] + at_2));
        const Vector real = rest.real + terms[0][i].real,
                     imaginary = rest.imaginary + terms[0][i].imaginary;
        x = (real * x - imaginary * S::swapped(x)) / (real * real + imaginary * imaginary);
        if (wants_inner)
          S::store(inner, x);
        end = add(end, couplings[0][i], x);
        S::store(ends[1] + at_1, add(S::load(ends[1] + at_1), along_1, x));
        if (!is_flat)
          S::store(ends[2] + at_2, add(S::load(ends[2] + at_2), along_2, x));
      }
      S::store(ends[0] + line, end);
    }
}

} // namespace

PackedMatrix::PackedMatrix(const FoldedMatrix &blocks, const bool transposed, const unsigned axis,
                           const unsigned width)
    : rows(transposed ? blocks[0].columns() : blocks[0].rows()), columns(blocks[0].size() / rows),
      width(width), parity_bit(2U << axis) {
  for (size_t part = 0; part <= (parity_bit < width ? 0 : parity_bit); part += parity_bit)
    for (size_t k = 0; k < rows * columns; ++k) {
      const size_t first = entries.size(), i = k % rows, j = k / rows;
      entries.resize(first + width);
      for (size_t lane = 0; lane < width / 2; ++lane) {
        const Matrix<Complex> &block = blocks[((part + 2 * lane) & parity_bit) != 0 ? 1 : 0];
        const Single entry(transposed ? block(j, i) : block(i, j));
        entries[first + lane] = {entry.real(), entry.real()};
        entries[first + width / 2 + lane] = {-entry.imag(), entry.imag()};
        is_real = is_real && entry.imag() == 0;
      }
    }
}

void CpuKernels::operator()(const kernel::Gather &call) const {
  const Folding &folding = *member.box->kind.folding;
  const size_t n_lanes = folding.n_lanes, n = folding.half;
  Single *const out = places[LeafArray::work] + call.out.offset;
  std::array<Single, 8> reflections, transmissions;
  for (size_t lane = 0; lane < n_lanes; ++lane) {
    const Link &link = member.links[2 * call.axis + (lane >> call.axis & 1)];
    reflections[lane] = link.reflection;
    transmissions[lane] = link.transmission;
    const Single *from = places[link.is_new ? LeafArray::new_waves : LeafArray::old_waves] -
                         member.offset + link.source + link.lanes[lane];
    const size_t n_rows = link.swapped ? n : 1, step = n_rows * n_lanes;
    Single *to = out + lane;
    for (size_t row = 0; row < n_rows; ++row)
#pragma GCC unroll 4
      for (size_t i = row * n_lanes; i < folding.n_pair; i += step, to += n_lanes)
        std::memcpy(to, from + i, sizeof *to);
  }
  const Single *own = places[LeafArray::old_waves] + call.axis * folding.n_pair;
  vectorized(width, [&, size = folding.n_pair](auto simd) STEKLOV_ALWAYS_INLINE {
    using S = decltype(simd);
    for (size_t lane = 0; lane < n_lanes; lane += S::width / 2) {
      const auto reflection = S::factor(S::load(&reflections[lane])),
                 transmission = S::factor(S::load(&transmissions[lane]));
      for (size_t i = lane; i < size; i += n_lanes)
        S::store(out + i,
                 S::times(reflection, S::load(own + i)) + S::times(transmission, S::load(out + i)));
    }
  });
}

void CpuKernels::operator()(const kernel::Fold &call) const {
  const unsigned n_lanes = member.box->kind.folding->n_lanes;
  const Single scale = member.box->numbers[call.factor] / std::sqrt(float(n_lanes));
  vectorized(width, [&](auto simd) STEKLOV_ALWAYS_INLINE {
    using S = decltype(simd);
    if (n_lanes == 8)
      fold_nodes<S, 16 / S::width>(call.in.n_nodes(), scale, at(call.in), at(call.out), call.adds);
    else if constexpr (S::width < 16)
      fold_nodes<S, 8 / S::width>(call.in.n_nodes(), scale, at(call.in), at(call.out), call.adds);
  });
}

void CpuKernels::operator()(const kernel::Contract &call) const {
  const PackedMatrix &matrix = (*axes[call.axis])[call.matrix][call.is_transposed ? 1 : 0];
  const size_t node = 2 * size_t(member.box->kind.folding->n_lanes);
  vectorized(width, [&](auto simd) STEKLOV_ALWAYS_INLINE {
    if (matrix.is_real)
      multiply_lines<decltype(simd), true>(matrix, node, call, at(call.in), at(call.out));
    else
      multiply_lines<decltype(simd), false>(matrix, node, call, at(call.in), at(call.out));
  });
}

void CpuKernels::operator()(const kernel::Divide &call) const {
  vectorized(width, [&](auto simd) STEKLOV_ALWAYS_INLINE {
    for (size_t part = 0; part < 2 * size_t(member.box->kind.folding->n_lanes); part += simd.width)
      divide_modes<decltype(simd)>(*this, call, part);
  });
}

void CpuKernels::operator()(const kernel::Combine &call) const {
  vectorized(width, [&](auto simd) STEKLOV_ALWAYS_INLINE {
    using S = decltype(simd);
    const auto optional = [&](const auto &array) { return array ? at(*array) : nullptr; };
    const float *in = at(call.in), *factor = optional(call.factor), *less = optional(call.less),
                *other = optional(call.other);
    const float scale = call.scale, other_scale = call.other_scale;
    float *out = at(call.out);
    const size_t n = 2 * call.out.n_nodes() * member.box->kind.folding->n_lanes;
    for (size_t i = 0; i < n; i += S::width) {
      typename S::Vector x = less ? S::load(in + i) - S::load(less + i) : S::load(in + i);
      if (factor)
        x = S::times(S::factor(S::load(factor + i)), x);
      S::store(out + i, other ? scale * x + other_scale * S::load(other + i) : scale * x);
    }
  });
}

} // namespace steklov::internal
