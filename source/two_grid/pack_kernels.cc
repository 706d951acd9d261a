#include "two_grid/leaf_pack.h"

#include <cstring>

namespace steklov::internal {
namespace {

using std::size_t;

/// Takes the two faces of each axis to their sum and their difference, which is what the even and
/// the odd modes see of them, times the box's coefficient.
inline void fold(const Modes &modes, const BoxCoefficients &box, const double scale,
                 const Lanes *in, Lanes *out, const bool add) {
  const size_t n = modes.n_per_face;
  for (size_t a = 0; a < modes.dim; ++a, in += 2 * n, out += 2 * n) {
    const Lanes factor = scale * box.axes[a];
    for (size_t i = 0; i < n; ++i) {
      out[i] = (add ? out[i] : Lanes{}) + factor * (in[i] + in[n + i]);
      out[n + i] = (add ? out[n + i] : Lanes{}) + factor * (in[i] - in[n + i]);
    }
  }
}

/**
 * Calls `visit(i, diagonal, coupled)` for each inner mode i of a box. With `reads`, `coupled`
 * arrives as entry i of A_ib `faces`. With `writes`, the values that `visit` leaves in `coupled`
 * form a vector, and `scale` A_bi times that vector is added to `sums`.
 */
template <unsigned dim, bool reads, bool writes, typename Visit>
inline void traverse_in(const Modes &modes, const BoxCoefficients box, const Lanes *faces,
                        const double scale, Lanes *sums, const Visit visit) {
  thread_local Doubles storage;
  const size_t n = modes.n, n_even = modes.n_even, n_face = modes.n_per_face;
  Lanes *const in = room_in(storage, 4 * dim * n_face), *const out = in + 2 * dim * n_face;
  if (reads)
    fold(modes, box, 1, faces, in, false);
  if (writes)
    std::memset(out, 0, 2 * dim * n_face * sizeof(Lanes));

  const double *const values = modes.eigenvalues.data(), *const couplings = modes.couplings.data();
  for (size_t k = 0, line = 0; k < (dim == 3 ? n : 1); ++k)
    for (size_t j = 0; j < n; ++j, ++line) {
      const Lanes base = box.shift + box.axes[1] * values[j] + box.axes[2] * values[k];
      const size_t y = (j < n_even ? 2 : 3) * n_face + k * n,
                   z = (k < n_even ? 4 : 5) * n_face + j * n;
      const double to_y = couplings[j], to_z = couplings[k];
      for (size_t odd = 0; odd < 2; ++odd) {
        const size_t x = odd * n_face + line;
        const Lanes end = reads ? in[x] : Lanes{};
        Lanes sum{};
        for (size_t i = odd * n_even, stop = odd == 1 ? n : n_even; i < stop; ++i) {
          const double to_x = couplings[i];
          Lanes coupled{};
          if (reads)
            coupled = to_x * end + to_y * in[y + i];
          if (reads && dim == 3)
            coupled += to_z * in[z + i];
          const Lanes diagonal = base + box.axes[0] * values[i];
          visit(line * n + i, diagonal, coupled);
          if (!writes)
            continue;
          sum += to_x * coupled;
          out[y + i] += to_y * coupled;
          if (dim == 3)
            out[z + i] += to_z * coupled;
        }
        out[x] = sum;
      }
    }
  if (writes)
    fold(modes, box, scale, out, sums, true);
}

template <bool reads, bool writes, typename... Arguments>
inline void traverse(const Modes &modes, const Arguments &...arguments) {
  if (modes.dim == 2)
    traverse_in<2, reads, writes>(modes, arguments...);
  else
    traverse_in<3, reads, writes>(modes, arguments...);
}

STEKLOV_VECTORIZED void add_box(const Modes &modes, const BoxCoefficients &box, const double scale,
                                const Lanes *u, Lanes *out) {
  const size_t n = modes.n_per_face;
  const Lanes *faces = u + modes.n_inner;
  Lanes *sums = out + modes.n_inner;
  traverse<true, true>(modes, box, faces, scale, sums,
                       [=](const size_t i, const Lanes &diagonal, Lanes &coupled) {
                         const Lanes value = u[i];
                         out[i] += scale * (diagonal * value + coupled);
                         coupled = value;
                       });
  for (size_t a = 0; a < modes.dim; ++a, faces += 2 * n, sums += 2 * n) {
    const Lanes same = scale * modes.same_end * box.axes[a];
    const Lanes other = scale * modes.other_end * box.axes[a];
    for (size_t i = 0; i < n; ++i) {
      sums[i] += same * faces[i] + other * faces[n + i];
      sums[n + i] += other * faces[i] + same * faces[n + i];
    }
  }
}

STEKLOV_VECTORIZED void reduce_box(const Modes &modes, const BoxCoefficients &box, Lanes *vector) {
  traverse<false, true>(modes, box, nullptr, -1., vector + modes.n_inner,
                        [=](const size_t i, const Lanes &diagonal, Lanes &coupled) {
                          coupled = vector[i] / diagonal;
                        });
}

STEKLOV_VECTORIZED void reconstruct_box(const Modes &modes, const BoxCoefficients &box,
                                        Lanes *vector) {
  traverse<true, false>(modes, box, vector + modes.n_inner, 0., nullptr,
                        [=](const size_t i, const Lanes &diagonal, Lanes &coupled) {
                          vector[i] = (vector[i] - coupled) / diagonal;
                        });
}

/// x = factors x, or zero without factors.
STEKLOV_VECTORIZED void weigh(const size_t n, const double *factors, Lanes *x) {
  for (size_t i = 0; i < n; ++i)
    x[i] = factors ? as_lanes(factors)[i] * x[i] : Lanes{};
}

/// Turns the slopes into fluxes. They lie `n` apart.
template <unsigned dim, bool symmetric>
inline void multiply_by_metric(const size_t n, const Lanes *g, Lanes *slopes,
                               const bool transposed) {
  for (size_t node = 0; node < n; ++node, g += symmetric ? dim * (dim + 1) / 2 : dim * dim) {
    Lanes fluxes[dim] = {};
#pragma GCC unroll 3
    for (size_t i = 0; i < dim; ++i)
#pragma GCC unroll 3
      for (size_t j = 0; j < dim; ++j)
        fluxes[i] += g[!symmetric ? (transposed ? j * dim + i : i * dim + j)
                       : j <= i   ? i * (i + 1) / 2 + j
                                  : j * (j + 1) / 2 + i] *
                     slopes[j * n + node];
#pragma GCC unroll 3
    for (size_t i = 0; i < dim; ++i)
      slopes[i * n + node] = fluxes[i];
  }
}

STEKLOV_VECTORIZED void to_fluxes(const Modes &modes, const PackMetric &metric, Lanes *slopes,
                                  const bool transposed) {
  const size_t n = modes.n_inner, n_face = modes.n_per_face;
  const Lanes *g = as_lanes(metric.at_nodes.data()), *means = as_lanes(metric.on_lines.data());
  if (modes.dim == 2)
    metric.symmetric ? multiply_by_metric<2, true>(n, g, slopes, transposed)
                     : multiply_by_metric<2, false>(n, g, slopes, transposed);
  else
    metric.symmetric ? multiply_by_metric<3, true>(n, g, slopes, transposed)
                     : multiply_by_metric<3, false>(n, g, slopes, transposed);
  Lanes *hidden = slopes + modes.dim * n;
  for (size_t face = 0; face < 2 * size_t(modes.dim); ++face)
    for (size_t i = 0; i < n_face; ++i)
      *hidden++ *= means[face / 2 * n_face + i];
}

/// Adds the top correction to the top modes of an axis's lines, which are in `hidden`. With `back`,
/// it applies the transpose.
STEKLOV_VECTORIZED void correction(const Modes &modes, const size_t axis, const Lanes *row,
                                   const bool back, Lanes *inner, Lanes *ends, Lanes *hidden) {
  const size_t n = modes.n, n_face = modes.n_per_face, step = power(n, axis);
  const Lanes *row_ends = row + modes.n_inner;
  for (size_t first = 0, line = 0; first < modes.n_inner; first += n * step)
    for (size_t start = first; start < first + step; ++start, ++line)
      if (back) {
        const Lanes mode = M_SQRT2 * hidden[line];
        ends[line] += row_ends[line] * mode;
        ends[n_face + line] += row_ends[n_face + line] * mode;
        for (size_t i = start; i < start + n * step; i += step)
          inner[i] += row[i] * mode;
      } else {
        Lanes mode = row_ends[line] * ends[line] + row_ends[n_face + line] * ends[n_face + line];
        for (size_t i = start; i < start + n * step; i += step)
          mode += row[i] * inner[i];
        hidden[line] += M_SQRT1_2 * mode;
        hidden[n_face + line] += (n % 2 == 0 ? M_SQRT1_2 : -M_SQRT1_2) * mode;
      }
}

STEKLOV_VECTORIZED void add_first(const Modes &modes, const Lanes *first, const Lanes *slopes,
                                  Lanes *rows) {
  for (size_t node = 0; node < modes.n_inner; ++node)
    for (size_t a = 0; a < modes.dim; ++a)
      rows[node] += *first++ * slopes[a * modes.n_inner + node];
}

STEKLOV_VECTORIZED void add_first_transposed(const Modes &modes, const Lanes *first,
                                             const Lanes *values, Lanes *fluxes) {
  for (size_t node = 0; node < modes.n_inner; ++node)
    for (size_t a = 0; a < modes.dim; ++a)
      fluxes[a * modes.n_inner + node] += *first++ * values[node];
}

} // namespace

void Form::add_product(const Modes &modes, const double scale, const Lanes *u, Lanes *out,
                       const bool transposed) const {
  if (box)
    add_box(modes, *box, scale, u, out);

  // The rest acts at the nodes, where the values turn into the rows in place.
  thread_local Doubles storage;
  const unsigned dim = modes.dim;
  const size_t n = modes.n_inner, n_faces = 2 * size_t(dim), n_boundary = modes.size() - n;
  const bool with_slopes = metric || !first.empty(), with_inner = with_slopes || !zeroth.empty();
  Lanes *const inner = room_in(storage, n + dim * n + 2 * n_boundary), *const faces = inner + n;
  Lanes *const slopes = faces + n_boundary, *const hidden = slopes + dim * n;
  if (with_inner)
    modes.to_nodes.apply_to_all(dim, 1, u, inner);
  if (with_slopes || !robin.empty())
    modes.to_nodes.apply_to_all(dim - 1, n_faces, u + n, faces);
  for (size_t a = 0, ends = 0; a < dim && with_slopes; ++a, ends += 2 * modes.n_per_face)
    modes.to_slopes.apply({power(modes.n, a), power(modes.n, dim - 1 - a), inner, slopes + a * n,
                           faces + ends, hidden + ends});
  const auto add_corrections = [&](const bool back) {
    for (size_t a = 0, ends = 0; a < dim; ++a, ends += 2 * modes.n_per_face)
      if (!corrections[a].empty())
        correction(modes, a, as_lanes(corrections[a].data()), back, inner, faces + ends,
                   hidden + ends);
  };
  add_corrections(false);

  const bool tests_slopes = transposed && !first.empty(), with_fluxes = metric || tests_slopes;
  if (!transposed && !first.empty()) {
    weigh(n, zeroth.empty() ? nullptr : zeroth.data(), inner);
    add_first(modes, as_lanes(first.data()), slopes, inner);
  }
  if (metric)
    to_fluxes(modes, *metric, slopes, transposed);
  else if (tests_slopes)
    weigh(dim * n + n_boundary, nullptr, slopes);
  if (tests_slopes)
    add_first_transposed(modes, as_lanes(first.data()), inner, slopes);
  if (with_inner && (transposed || first.empty()))
    weigh(n, zeroth.empty() ? nullptr : zeroth.data(), inner);
  if (with_fluxes || !robin.empty())
    weigh(n_boundary, robin.empty() ? nullptr : robin.data(), faces);
  add_corrections(true);

  for (size_t a = 0, ends = 0; a < dim && with_fluxes; ++a, ends += 2 * modes.n_per_face)
    modes.from_slopes.apply({power(modes.n, a), power(modes.n, dim - 1 - a), slopes + a * n, inner,
                             hidden + ends, faces + ends, true});
  if (with_inner)
    modes.from_nodes.apply_to_all(dim, 1, inner, out, true, scale);
  if (with_fluxes || !robin.empty())
    modes.from_nodes.apply_to_all(dim - 1, n_faces, faces, out + n, true, scale);
}

void LeafPack::reduce(Lanes *vector) const {
  reduce_box(*modes, nearest_box, vector);
}

void LeafPack::reconstruct(Lanes *vector) const {
  reconstruct_box(*modes, nearest_box, vector);
}

void LeafPack::turn(Lanes *real_part, Lanes *imaginary_part, const bool back) const {
  Lanes cosine{}, sine{};
  for (size_t lane = 0; lane < n_lanes; ++lane) {
    cosine[lane] = std::cos(angles[lane]);
    sine[lane] = std::sin(back ? -angles[lane] : angles[lane]);
  }
  for (size_t i = 0; i < modes->size(); ++i) {
    const Lanes x = real_part[i], y = imaginary_part[i];
    real_part[i] = cosine * x - sine * y;
    imaginary_part[i] = sine * x + cosine * y;
  }
}

void LeafPack::diagonal(Lanes *vector) const {
  const size_t n = modes->n, n_face = modes->n_per_face;
  traverse<false, false>(*modes, nearest_box, nullptr, 0., nullptr,
                         [=](const size_t i, const Lanes &entry, Lanes &) { vector[i] = entry; });
  for (size_t face = 0; face < 2 * size_t(modes->dim); ++face) {
    const size_t step = power(n, face / 2);
    const Lanes a = nearest_box.axes[face / 2];
    Lanes alpha{}; // The mean: a face has the area 2^(dim-1).
    for (size_t i = 0; i < n_face && !definite.robin.empty(); ++i)
      alpha += as_lanes(definite.robin.data())[face * n_face + i] / double(2 * modes->dim - 2);
    for (size_t i = 0; i < n_face; ++i) {
      const Lanes *line = vector + i % step + i / step * step * n;
      Lanes sum{};
      for (size_t k = 0; k < n; ++k)
        sum += modes->couplings[k] * modes->couplings[k] * (a / line[k * step]);
      vector[modes->n_inner + face * n_face + i] = alpha + a * (modes->same_end - sum);
    }
  }
}

} // namespace steklov::internal
