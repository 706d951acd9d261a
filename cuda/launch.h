#pragma once

#include "kernels.h"
#include "wave_kernels.h"

#include <cuda_runtime_api.h>

namespace steklov::internal::cuda {

/// Queues `kernel(i)` for each i < n on `stream`.
template <typename Kernel>
cudaError_t launch(cudaStream_t stream, std::size_t n, const Kernel &kernel);

/// For the file that defines `launch`.
#define STEKLOV_CUDA_INSTANTIATE_LAUNCH(T)                                                         \
  template cudaError_t launch(cudaStream_t, std::size_t, const FormFaceMatrix<T> &);               \
  template cudaError_t launch(cudaStream_t, std::size_t, const AssembleInterior<T> &);             \
  template cudaError_t launch(cudaStream_t, std::size_t, const MovePivots<T> &);                   \
  template cudaError_t launch(cudaStream_t, std::size_t, const FormUnitColumns<T> &);              \
  template cudaError_t launch(cudaStream_t, std::size_t, const FormRightHandSides<T> &);           \
  template cudaError_t launch(cudaStream_t, std::size_t, const FormFluxes<T> &)

#define STEKLOV_CUDA_INSTANTIATE_WAVE_LAUNCH                                                       \
  template cudaError_t launch(cudaStream_t, std::size_t, const GatherWaves &);                     \
  template cudaError_t launch(cudaStream_t, std::size_t, const FoldWaves &);                       \
  template cudaError_t launch(cudaStream_t, std::size_t, const SpreadMatrix &);                    \
  template cudaError_t launch(cudaStream_t, std::size_t, const DivideModes &);                     \
  template cudaError_t launch(cudaStream_t, std::size_t, const FormEnds &);                        \
  template cudaError_t launch(cudaStream_t, std::size_t, const CombineWaves &);                    \
  template cudaError_t launch(cudaStream_t, std::size_t, const MultiplyWaves &);                   \
  template cudaError_t launch(cudaStream_t, std::size_t, const AddWaves &)

} // namespace steklov::internal::cuda
