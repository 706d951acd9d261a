#pragma once

#include <cuComplex.h>

#include <cstddef>
#include <type_traits>

// The tests define this to check each access that a kernel makes.
#ifndef STEKLOV_CUDA_ON_ACCESS
#define STEKLOV_CUDA_ON_ACCESS(array, index)
#endif

namespace steklov::internal::cuda {

/// The device's type for `Number`. It has the same bytes.
template <typename Number>
using Scalar = std::conditional_t<std::is_floating_point_v<Number>, double, cuDoubleComplex>;

template <typename T>
__host__ __device__ T from_real(const double x) {
  if constexpr (std::is_floating_point_v<T>)
    return x;
  else
    return make_cuDoubleComplex(x, 0);
}

__host__ __device__ inline double real_part(const double x) {
  return x;
}

__host__ __device__ inline double real_part(const cuDoubleComplex x) {
  return x.x;
}

__host__ __device__ inline cuDoubleComplex operator+(const cuDoubleComplex a,
                                                     const cuDoubleComplex b) {
  return cuCadd(a, b);
}

__host__ __device__ inline cuDoubleComplex operator-(const cuDoubleComplex a,
                                                     const cuDoubleComplex b) {
  return cuCsub(a, b);
}

__host__ __device__ inline cuDoubleComplex operator*(const cuDoubleComplex a,
                                                     const cuDoubleComplex b) {
  return cuCmul(a, b);
}

__host__ __device__ inline cuDoubleComplex operator*(const double a, const cuDoubleComplex b) {
  return make_cuDoubleComplex(a * b.x, a * b.y);
}

/// An array on the device, as a kernel sees it. Only kernels may index it.
template <typename T>
struct Array {
  __host__ __device__ T &operator[](const std::size_t index) const {
    STEKLOV_CUDA_ON_ACCESS(data, index);
    return data[index];
  }

  T *data;
};

} // namespace steklov::internal::cuda
