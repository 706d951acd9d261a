#pragma once

// The kernels of the exchange, as functions of one index. They are those of exchange/step.h, for a
// batch of leaves of one kind. A contraction is left to cuBLAS.

#include "scalar.h"

namespace steklov::internal::cuda {

using Wave = cuFloatComplex;

__host__ __device__ inline Wave operator+(const Wave a, const Wave b) {
  return cuCaddf(a, b);
}
__host__ __device__ inline Wave operator-(const Wave a, const Wave b) {
  return cuCsubf(a, b);
}
__host__ __device__ inline Wave operator*(const Wave a, const Wave b) {
  return cuCmulf(a, b);
}
__host__ __device__ inline Wave operator*(const float a, const Wave b) {
  return {a * b.x, a * b.y};
}

/// A Network::Member with its box, as the device holds it.
struct DeviceLeaf {
  /// As Link.
  struct Face {
    std::size_t source;
    bool is_new, swapped;
    unsigned char lanes[8];
    Wave reflection, transmission;
  };

  std::size_t waves, coefficients; ///< Where its own start.
  std::size_t matrices[3];         ///< Where those of each axis start.
  Wave numbers[12];                ///< As in BoxNumbers.
  Face faces[6];
};

/// The leaves that the kernels work on at once.
struct WaveBatch {
  Array<const DeviceLeaf> leaves;
  unsigned dim, half, n_lanes; ///< As in Folding.
};

/// An entry of a LeafArray, for one of a batch's leaves.
struct WaveIndex {
  /// The nodes run fastest, then the lanes, and then the leaves.
  __host__ __device__ WaveIndex(const std::size_t i, const std::size_t n_nodes,
                                const unsigned n_lanes)
      : leaf(i / n_nodes / n_lanes), node(i % n_nodes), lane(unsigned(i / n_nodes % n_lanes)) {}

  std::size_t leaf, node;
  unsigned lane;
};

/// Where a LeafArray lies for all of a batch's leaves.
struct WaveView {
  enum Start : unsigned { by_stride, at_waves, at_coefficients };

  __host__ __device__ Wave &at(const WaveBatch &batch, const WaveIndex &i) const {
    const std::size_t own = start == at_waves          ? batch.leaves[i.leaf].waves
                            : start == at_coefficients ? batch.leaves[i.leaf].coefficients
                                                       : i.leaf * leaf_stride;
    return entries[offset + own + i.node * node_stride + i.lane * lane_stride];
  }

  Array<Wave> entries; ///< Null for an array that a call leaves out.
  Start start;
  std::size_t offset, leaf_stride, node_stride, lane_stride, n_nodes;
};

/// One of the BoxAxis matrices of the leaves. Its even block lies before its odd one.
struct MatrixView {
  __host__ __device__ Wave at(const DeviceLeaf &leaf, const unsigned axis, const unsigned lane,
                              const std::size_t i, const std::size_t j = 0) const {
    return pool[leaf.matrices[axis] + offset + i + rows * (j + columns * (lane >> axis & 1))];
  }

  Array<const Wave> pool;
  std::size_t offset, rows, columns;
};

/// For each entry of `out`.
struct GatherWaves {
  __host__ __device__ void operator()(const std::size_t index) const {
    const WaveIndex i(index, out.n_nodes, batch.n_lanes);
    const DeviceLeaf &leaf = batch.leaves[i.leaf];
    const DeviceLeaf::Face &face = leaf.faces[2 * axis + (i.lane >> axis & 1)];
    const std::size_t node =
        face.swapped ? i.node / batch.half + i.node % batch.half * batch.half : i.node;
    const Array<const Wave> &source = face.is_new ? new_waves : old_waves;
    out.at(batch, i) =
        face.reflection *
            old_waves[leaf.waves + (axis * out.n_nodes + i.node) * batch.n_lanes + i.lane] +
        face.transmission * source[face.source + node * batch.n_lanes + face.lanes[i.lane]];
  }

  WaveBatch batch;
  unsigned axis;
  Array<const Wave> old_waves, new_waves;
  WaveView out;
};

/// For each node of `out`, with all its lanes.
struct FoldWaves {
  __host__ __device__ void operator()(const std::size_t index) const {
    WaveIndex i(index, out.n_nodes, 1);
    const Wave scale =
        (batch.n_lanes == 4 ? 0.5F : 0.35355339F) * batch.leaves[i.leaf].numbers[factor];
    Wave x[8] = {};
    for (i.lane = 0; i.lane < batch.n_lanes; ++i.lane)
      x[i.lane] = scale * in.at(batch, i);
    for (unsigned bit = 1; bit < 8; bit *= 2)
      for (unsigned lane = 0; lane < 8; ++lane)
        if ((lane & bit) == 0 && bit < batch.n_lanes) {
          const Wave difference = x[lane] - x[lane + bit];
          x[lane] = x[lane] + x[lane + bit];
          x[lane + bit] = difference;
        }
    for (i.lane = 0; i.lane < batch.n_lanes; ++i.lane)
      out.at(batch, i) = adds ? out.at(batch, i) + x[i.lane] : x[i.lane];
  }

  WaveBatch batch;
  unsigned factor;
  WaveView in, out;
  bool adds;
};

/// Lays a matrix out once for each leaf and lane, as a strided batch of products needs it.
struct SpreadMatrix {
  __host__ __device__ void operator()(const std::size_t index) const {
    const WaveIndex i(index, matrix.rows * matrix.columns, batch.n_lanes);
    const std::size_t row = transposes ? i.node / matrix.columns : i.node % matrix.rows,
                      column = transposes ? i.node % matrix.columns : i.node / matrix.rows;
    out[index] = matrix.at(batch.leaves[i.leaf], axis, i.lane, row, column);
  }

  WaveBatch batch;
  MatrixView matrix;
  unsigned axis;
  bool transposes;
  Array<Wave> out;
};

/// The first half of kernel::Divide, for each inner entry. It always gives u.
struct DivideModes {
  __host__ __device__ void operator()(const std::size_t index) const {
    const WaveIndex i(index, inner.n_nodes, batch.n_lanes);
    const DeviceLeaf &leaf = batch.leaves[i.leaf];
    Wave load = has_load ? inner.at(batch, i) : Wave{}, sum = leaf.numbers[reaction];
    WaveIndex line = i;
    for (std::size_t a = 0, step = 1; a < batch.dim; ++a, step *= batch.half) {
      const std::size_t mode = i.node / step % batch.half;
      line.node = i.node % step + i.node / (step * batch.half) * step;
      load = load + coupling.at(leaf, unsigned(a), i.lane, mode) * loads[a].at(batch, line);
      sum = sum + leaf.numbers[diffusion + a] * eigenvalues.at(leaf, unsigned(a), i.lane, mode);
    }
    inner.at(batch, i) = cuCdivf(load, sum);
  }

  WaveBatch batch;
  MatrixView coupling, eigenvalues;
  unsigned reaction, diffusion; ///< Among the BoxNumbers.
  WaveView inner, loads[3];
  bool has_load;
};

/// The second half, for each entry of one axis's pair of faces.
struct FormEnds {
  __host__ __device__ void operator()(const std::size_t index) const {
    const WaveIndex i(index, ends.n_nodes, batch.n_lanes);
    const DeviceLeaf &leaf = batch.leaves[i.leaf];
    const std::size_t step = axis == 0 ? 1 : axis == 1 ? batch.half : batch.half * batch.half;
    Wave sum = cuCdivf(response.at(leaf, axis, i.lane, 0), leaf.numbers[diffusion + axis]) *
               loads.at(batch, i);
    WaveIndex along = i;
    for (std::size_t mode = 0; mode < batch.half; ++mode) {
      along.node = i.node % step + (mode + i.node / step * batch.half) * step;
      sum = sum + coupling.at(leaf, axis, i.lane, mode) * inner.at(batch, along);
    }
    ends.at(batch, i) = sum;
  }

  WaveBatch batch;
  MatrixView coupling, response;
  unsigned axis, diffusion;
  WaveView inner, loads, ends;
};

/// For each entry of `out`.
struct CombineWaves {
  __host__ __device__ void operator()(const std::size_t index) const {
    const WaveIndex i(index, out.n_nodes, batch.n_lanes);
    Wave x = less.entries.data ? in.at(batch, i) - less.at(batch, i) : in.at(batch, i);
    if (factor.entries.data)
      x = factor.at(batch, i) * x;
    out.at(batch, i) =
        other.entries.data ? scale * x + other_scale * other.at(batch, i) : scale * x;
  }

  WaveBatch batch;
  float scale, other_scale;
  WaveView factor, in, less, other, out;
};

/// Part i of a scalar product takes every `n_parts`-th entry. The host adds the parts up, so the
/// result does not depend on the order of the threads.
struct MultiplyWaves {
  __host__ __device__ void operator()(const std::size_t part) const {
    cuDoubleComplex sum{};
    for (std::size_t i = part; i < n_entries; i += n_parts)
      sum = sum + cuComplexFloatToDouble(cuConjf(x[i]) * y[i]);
    parts[part] = sum;
  }

  Array<const Wave> x, y;
  std::size_t n_entries, n_parts;
  Array<cuDoubleComplex> parts;
};

/// For each entry of `out`.
struct AddWaves {
  static constexpr std::size_t most_terms = 24;

  __host__ __device__ void operator()(const std::size_t i) const {
    Wave sum{};
    for (std::size_t k = 0; k < n_terms; ++k)
      sum = sum + factors[k] * vectors[k][i];
    out[i] = sum;
  }

  std::size_t n_terms;
  Wave factors[most_terms];
  Array<const Wave> vectors[most_terms];
  Array<Wave> out;
};

} // namespace steklov::internal::cuda
