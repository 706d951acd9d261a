#pragma once

#include "base/tensor_product.h"

#include <boost/align/aligned_allocator.hpp>

namespace steklov::internal {

/**
 * A small tensor in planar storage: all real parts come first, and then all imaginary ones. The
 * first index runs fastest. A real tensor has only the first part, so real data cost real
 * arithmetic in a complex problem too. The functions below give their result as many parts as it
 * needs.
 */
class Planar {
public:
  Planar() = default;
  explicit Planar(const Extents &extents) { set_zero(extents); }

  template <typename Number>
  explicit Planar(const Matrix<Number> &matrix) {
    load(matrix.data(), {matrix.rows(), matrix.columns(), 1});
  }

  const Extents &extents() const { return shape; }
  std::size_t size() const { return n_entries; }
  bool empty() const { return size() == 0; }
  unsigned n_parts() const { return parts; }
  double bytes() const { return double(storage.size() * sizeof(double)); }

  double *part(const unsigned c) { return storage.data() + c * size(); }
  const double *part(const unsigned c) const { return storage.data() + c * size(); }

  /// Entry i. If Number is double, only its real part.
  template <typename Number = Complex>
  Number at(const std::size_t i) const {
    if constexpr (is_complex<Number>)
      return {storage[i], parts == 2 ? storage[size() + i] : 0.};
    else
      return storage[i];
  }
  void set(const std::size_t i, const Complex value) {
    storage[i] = value.real();
    if (value.imag() != 0)
      make_complex();
    if (parts == 2)
      storage[size() + i] = value.imag();
  }

  /// Changes the shape without clearing the entries or giving memory back.
  void reshape(const Extents &extents, const unsigned n_parts) {
    shape = extents;
    n_entries = shape[0] * shape[1] * shape[2];
    parts = n_parts;
    if (storage.size() < parts * size())
      storage.resize(parts * size());
  }
  void set_zero(const Extents &extents, const unsigned n_parts = 1) {
    reshape(extents, n_parts);
    std::fill_n(part(0), parts * size(), 0.);
  }
  void make_real() { parts = 1; }
  void make_complex() {
    if (parts == 1) {
      reshape(shape, 2);
      std::fill_n(part(1), size(), 0.);
    }
  }

  template <typename Number>
  void load(const Number *values, const Extents &extents) {
    const std::size_t n = extents[0] * extents[1] * extents[2];
    if constexpr (is_complex<Number>) {
      reshape(extents,
              std::any_of(values, values + n, [](const Number &x) { return x.imag() != 0; }) ? 2
                                                                                             : 1);
      const auto *pairs = reinterpret_cast<const double *>(values);
      for (unsigned c = 0; c < parts; ++c)
        for (std::size_t i = 0; i < n; ++i)
          storage[c * n + i] = pairs[2 * i + c];
    } else {
      reshape(extents, 1);
      std::copy_n(values, n, part(0));
    }
  }

  /// Writes `count` entries, from `first` on.
  template <typename Number>
  void store(Number *values, const std::size_t first, const std::size_t count) const {
    if constexpr (is_complex<Number>)
      for (std::size_t i = 0; i < count; ++i)
        values[i] = at(first + i);
    else
      std::copy_n(part(0) + first, count, values);
  }

private:
  Extents shape{};
  std::size_t n_entries = 0;
  unsigned parts = 1;
  std::vector<double, boost::alignment::aligned_allocator<double, 64>> storage;
};

/// What becomes of the entries that a result already has.
enum class Into { replace, add };

/// `out` gets `scale` times `matrix` applied along one axis of `in`, which must be another tensor.
void contract(const Planar &matrix, unsigned axis, const Planar &in, Planar &out,
              Into into = Into::replace, double scale = 1);

/// Applies `matrices[a]` along each axis a; a null pointer is the identity. `out` may be `in` if
/// there are at least two matrices.
void contract(const std::array<const Planar *, 3> &matrices, const Planar &in, Planar &out,
              Into into = Into::replace, double scale = 1);

/// `out` gets `scale` times the entrywise product. A `factor` of one entry is a constant.
void multiply(const Planar &factor, const Planar &in, Planar &out, Into into = Into::replace,
              double scale = 1);

/// `out` gets `factor` times `in`.
void multiply(Complex factor, const Planar &in, Planar &out, Into into = Into::replace);

/// The scalar product, with `x` conjugated.
Complex dot(const Planar &x, const Planar &y);

/// The Euclidean norm; see vector_norm().
double norm(const Planar &x);

Planar filled(const Extents &extents, Complex value);

/// 1 / x, with a real division if that is enough.
inline Complex reciprocal(const Complex x) {
  return x.imag() == 0 ? Complex(1 / x.real()) : 1. / x;
}

/// The operations that this thread has done on leaves so far.
double &thread_flops();

} // namespace steklov::internal
