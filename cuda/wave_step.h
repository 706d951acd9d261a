#pragma once

#include "algebra.h"
#include "launch.h"

#include "exchange/step.h"

namespace steklov::internal::cuda {

/// Queues the kernels of a LeafStep for a batch. The work arrays lie one after the other, each with
/// a block of nodes for each leaf and lane, so that a contraction is a strided batch of products.
struct QueuedStep {
  void operator()(const kernel::Gather &call) const {
    run(call.out, GatherWaves{batch,
                              call.axis,
                              {places[LeafArray::old_waves]},
                              {places[LeafArray::new_waves]},
                              view(call.out)});
  }

  void operator()(const kernel::Fold &call) const {
    run(n_leaves * call.out.n_nodes(),
        FoldWaves{batch, call.factor, view(call.in), view(call.out), call.adds});
  }

  // Along the first axis the matrix multiplies a block from the left. Along the others its
  // transpose multiplies each slice of the block from the right.
  void operator()(const kernel::Contract &call) const {
    const std::size_t n_in = call.in.extents[call.axis], n_out = call.out.extents[call.axis];
    std::size_t before = 1;
    for (unsigned a = 0; a < call.axis; ++a)
      before *= call.in.extents[a];
    const std::size_t after = call.in.n_nodes() / before / n_in, count = n_leaves * batch.n_lanes;
    run(count * n_in * n_out,
        SpreadMatrix{
            batch, matrix(call.matrix), call.axis, call.is_transposed == (before == 1), {spread}});
    const Wave *const in = places[LeafArray::work] + view(call.in).offset;
    Wave *const out = places[LeafArray::work] + view(call.out).offset;
    if (before == 1)
      blas.multiply_batch({n_out, after, n_in}, count, {spread, n_in * n_out},
                          {in, call.in.n_nodes()}, {out, call.out.n_nodes()}, call.adds);
    for (std::size_t k = 0; before > 1 && k < after; ++k)
      blas.multiply_batch({before, n_out, n_in}, count, {in + k * before * n_in, call.in.n_nodes()},
                          {spread, n_in * n_out}, {out + k * before * n_out, call.out.n_nodes()},
                          call.adds);
  }

  void operator()(const kernel::Divide &call) const {
    run(call.inner, DivideModes{batch,
                                matrix(BoxAxis::coupling),
                                matrix(BoxAxis::eigenvalues),
                                BoxNumbers::reaction,
                                BoxNumbers::diffusion,
                                view(call.inner),
                                {view(call.loads[0]), view(call.loads[1]), view(call.loads[2])},
                                call.has_load});
    for (unsigned a = 0; a < batch.dim; ++a)
      run(call.ends[a], FormEnds{batch, matrix(BoxAxis::coupling), matrix(BoxAxis::end_response), a,
                                 BoxNumbers::diffusion, view(call.inner), view(call.loads[a]),
                                 view(call.ends[a])});
  }

  void operator()(const kernel::Combine &call) const {
    const auto optional = [&](const auto &array) { return array ? view(*array) : WaveView{}; };
    run(call.out,
        CombineWaves{batch, call.scale, call.other_scale, optional(call.factor), view(call.in),
                     optional(call.less), optional(call.other), view(call.out)});
  }

  WaveView view(const LeafArray &array) const {
    const std::size_t n = array.n_nodes();
    const Array<Wave> entries{places[array.place]};
    if (array.place == LeafArray::work)
      return {entries, WaveView::by_stride, array.offset * n_leaves, n * batch.n_lanes, 1, n, n};
    const WaveView::Start start = array.place == LeafArray::coefficients ? WaveView::at_coefficients
                                  : array.place < LeafArray::coefficients ? WaveView::at_waves
                                                                          : WaveView::by_stride;
    return {entries, start, array.offset, model.kind.folding->size(), batch.n_lanes, 1, n};
  }

  /// An axis's matrices lie in the order of their names.
  MatrixView matrix(const BoxAxis::Name name) const {
    const auto &all = model.axes[0]->matrices;
    std::size_t offset = 0;
    for (unsigned earlier = 0; earlier < name; ++earlier)
      offset += 2 * all[earlier][0].size();
    return {{matrices}, offset, all[name][0].rows(), all[name][0].columns()};
  }

  template <typename Kernel>
  void run(const std::size_t n, const Kernel &kernel) const {
    check(launch(stream.get(), n, kernel), "a kernel's launch");
  }

  /// For each entry of an array.
  template <typename Kernel>
  void run(const LeafArray &array, const Kernel &kernel) const {
    run(n_leaves * batch.n_lanes * array.n_nodes(), kernel);
  }

  const Stream &stream;
  const Blas &blas;
  const LeafBox &model; ///< The box of any of the leaves.
  WaveBatch batch;
  std::size_t n_leaves;
  std::array<Wave *, LeafArray::n_places> places;
  const Wave *matrices;
  Wave *spread; ///< Room for one matrix for each leaf and lane.
};

} // namespace steklov::internal::cuda
