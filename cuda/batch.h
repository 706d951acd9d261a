#pragma once

#include "algebra.h"
#include "buffers.h"
#include "launch.h"

namespace steklov::internal::cuda {

struct Range {
  std::size_t end() const { return first + size; }

  std::size_t first = 0, size = 0;
};

/// The part of a slot that is worked on at once.
struct Batch {
  Range pieces, columns, fresh;
  std::vector<std::size_t> widths; ///< The columns of each piece.

  /// Its first entry of Slot::status. The factorizations' statuses come first, and then, if
  /// cuSOLVER does the work, those of the solves.
  std::size_t first_status = 0;
};

/// Queues the kernels and the library calls of batches on one stream.
template <typename T>
class BatchQueue {
public:
  /// Sends the reference leaf's 1D matrices.
  BatchQueue(const Demand &demand, Buffers<T> &buffers, const Stream &stream,
             const Algebra<T> &algebra)
      : demand(demand), leaf(*demand.reference), buffers(buffers), stream(stream),
        algebra(algebra) {
    const auto send = [&](Staged<double> &array, const auto &values) {
      array.append(values.data(), values.size());
      array.upload(stream);
    };
    send(buffers.derivative, leaf.derivative);
    send(buffers.second_derivative, leaf.second_derivative);
    if (leaf.is_weak()) {
      send(buffers.weights, leaf.inner_basis.weights);
      send(buffers.hidden, leaf.hidden_stiffness);
      send(buffers.top_mode, leaf.top_mode);
    }
    send(buffers.to_grid, leaf.to_grid);
    send(buffers.to_face, leaf.to_face);
    send(buffers.share, leaf.share);

    const unsigned m = leaf.face_basis.size();
    const std::size_t size = leaf.share.size() * leaf.n_per_face();
    run(size,
        FormFaceMatrix<T>{
            leaf.dim, leaf.p, m, {buffers.to_grid.device}, {buffers.share.device}, {buffers.lift}});
    run(size,
        FormFaceMatrix<T>{leaf.dim, m, leaf.p, {buffers.to_face.device}, {}, {buffers.trace}});
  }

  /// Factors the fresh pieces' A_ii, solves A_ii u_i = f - A_ib g, and forms A_bi u_i + A_bb g.
  void push(const Slot<T> &slot, const Batch &batch) const {
    const std::size_t n_columns = batch.columns.size, n_faces = n_columns * leaf.n_faces();
    const std::size_t n_on_face = leaf.share.size();
    const Array<const Column> columns{slot.columns.device + batch.columns.first};
    T *const faces = slot.boundary.device + batch.columns.first * leaf.n_boundary();
    T *const inner = slot.inner_starts.host[batch.pieces.first];
    T *const lifted = demand.has_boundary ? buffers.lifted : nullptr;

    if (batch.fresh.size > 0)
      factor(slot, batch);
    if (demand.unit_boundary)
      run(n_columns * leaf.n_boundary(), FormUnitColumns<T>{leaf.n_boundary(), columns, {faces}});
    if (lifted) {
      algebra.multiply(n_on_face, n_faces, leaf.n_per_face(), buffers.lift, faces, lifted);
      run(n_columns * leaf.n_inner(),
          FormRightHandSides<T>{operators(slot), columns, {lifted}, demand.has_source, {inner}});
    }
    solve(slot, batch);

    if (demand.wants_flux) {
      run(n_faces * n_on_face,
          FormFluxes<T>{operators(slot), columns, {lifted}, {inner}, {buffers.nodal_flux}});
      algebra.multiply(leaf.n_per_face(), n_faces, n_on_face, buffers.trace, buffers.nodal_flux,
                       faces);
    }
  }

  /// The floating-point operations of the library calls in `push`.
  double flops(const Batch &batch) const {
    const auto n = static_cast<double>(leaf.n_inner());
    const std::size_t n_products = (demand.has_boundary ? 1 : 0) + (demand.wants_flux ? 1 : 0);
    const auto products = static_cast<double>(n_products * leaf.n_boundary() * leaf.share.size());
    return (is_complex<T> ? 4 : 1) *
           (static_cast<double>(batch.fresh.size) * 2 * n * n * n / 3 +
            static_cast<double>(batch.columns.size) * 2 * (n * n + products));
  }

private:
  void factor(const Slot<T> &slot, const Batch &batch) const {
    const std::size_t n = leaf.n_inner(), count = batch.fresh.size;
    T *const *const matrices = slot.fresh_factors.device + batch.fresh.first;
    int *const status = slot.status.device + batch.first_status;
    run(count * n * n,
        AssembleInterior<T>{operators(slot), {slot.fresh.device + batch.fresh.first}, {matrices}});
    if (demand.batched) {
      algebra.factor_batch(n, count, matrices, buffers.pivots, status);
      run(count * n, MovePivots<T>{false, n, {matrices}, buffers.pivots});
    } else
      for (std::size_t i = 0; i < count; ++i) {
        T *const matrix = slot.fresh_factors.host[batch.fresh.first + i];
        algebra.factor(n, matrix, buffers.workspace, pivots_of(matrix, n), status + i);
      }
  }

  void solve(const Slot<T> &slot, const Batch &batch) const {
    const std::size_t n = leaf.n_inner(), first = batch.pieces.first, count = batch.pieces.size;
    if (!demand.batched) {
      int *const status = slot.status.device + batch.first_status + batch.fresh.size;
      for (std::size_t i = 0; i < count; ++i) {
        T *const lu = slot.factors.host[first + i];
        algebra.solve(n, batch.widths[i], lu, pivots_of(lu, n), slot.inner_starts.host[first + i],
                      status + i);
      }
      return;
    }
    run(count * n, MovePivots<T>{true, n, {slot.factors.device + first}, buffers.pivots});
    // One call takes pieces of one width.
    for (std::size_t i = 0, j = 0; i < count; i = j) {
      while (j < count && batch.widths[j] == batch.widths[i])
        ++j;
      algebra.solve_batch(n, batch.widths[i], j - i, slot.factors.device + first + i,
                          buffers.pivots + i * n, slot.inner_starts.device + first + i);
    }
  }

  Operators<T> operators(const Slot<T> &slot) const {
    return {{leaf.dim, leaf.p, leaf.cross_terms, leaf.is_weak()},
            {buffers.derivative.device},
            {buffers.second_derivative.device},
            {buffers.weights.device},
            {buffers.hidden.device},
            {buffers.top_mode.device},
            {slot.coefficients.device},
            {slot.pool.device}};
  }

  template <typename Kernel>
  void run(const std::size_t count, const Kernel &kernel) const {
    check(launch(stream.get(), count, kernel), "a kernel's launch");
  }

  const Demand &demand;
  const ReferenceLeaf &leaf;
  const Buffers<T> &buffers;
  const Stream &stream;
  const Algebra<T> &algebra;
};

} // namespace steklov::internal::cuda
