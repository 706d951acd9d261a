#include "leaf/tensor/coefficient_checks.h"

namespace steklov::internal {
namespace {

constexpr double zero_pivot = 1e-14; ///< Relative to the diagonal, a pivot that is only rounding.

constexpr double right_angle = 1e-8; ///< A cosine this small is a purely imaginary ratio, rounded.

template <typename Number>
using Square = std::array<std::array<Number, 3>, 3>;

/// Whether the Hermitian part of turn * a is positive definite, by symmetric elimination.
template <typename Number>
bool is_positive(const Square<Number> &a, const Number turn, const unsigned dim) {
  Square<Number> h{};
  for (unsigned i = 0; i < dim; ++i)
    for (unsigned j = 0; j < dim; ++j)
      h[i][j] = turn * a[i][j] + conjugate(turn * a[j][i]);
  for (unsigned k = 0; k < dim; ++k) {
    if (!(std::real(h[k][k]) > zero_pivot * magnitude(a[k][k])))
      return false;
    for (unsigned i = k + 1; i < dim; ++i)
      for (unsigned j = k + 1; j < dim; ++j)
        h[i][j] -= h[i][k] / std::real(h[k][k]) * h[k][j];
  }
  return true;
}

bool is_elliptic(const Square<double> &a, const unsigned dim) {
  return is_positive(a, 1., dim);
}

bool is_elliptic(const Square<Complex> &a, const unsigned dim) {
  if (is_positive<Complex>(a, 1., dim))
    return true;
  bool real = true;
  double low = M_PI, high = -M_PI;
  for (unsigned i = 0; i < dim; ++i) {
    real = real && a[i][i].imag() == 0;
    low = std::min(low, std::arg(a[i][i]));
    high = std::max(high, std::arg(a[i][i]));
  }
  if (real)
    return false;
  constexpr unsigned n_turns = 128;
  for (unsigned k = 0; k < n_turns; ++k)
    if (is_positive(a, std::polar(1., 2 * M_PI * k / n_turns - (low + high) / 2), dim))
      return true;
  return false;
}

} // namespace

template <typename Number>
double check_diffusion(const LeafGeometry &geometry, const Coefficients<Number> &coefficients) {
  const unsigned dim = geometry.dim();
  std::size_t n_nodes = 1;
  for (const auto &row : coefficients.a)
    for (const auto &entry : row)
      n_nodes = std::max(n_nodes, entry.values.size());

  double smallest = HUGE_VAL;
  bool is_negative = true; // Whether -a is real and positive definite at all nodes so far.
  std::optional<std::size_t> fault;
  for (std::size_t node = 0; node < n_nodes; ++node) {
    Square<Number> a{};
    for (unsigned i = 0; i < dim; ++i) {
      for (unsigned j = 0; j < dim; ++j)
        a[i][j] = coefficients.a[i][j][node];
      smallest = std::min(smallest, magnitude(a[i][i]));
    }
    const bool is_sound = is_elliptic(a, dim);
    is_negative = is_negative && !is_sound && is_positive<Number>(a, -1., dim);
    if (!is_sound && !fault)
      fault = node;
  }
  if (!fault || is_negative)
    return is_negative ? -smallest : smallest;
  const TensorGrid samples = cell_grid(dim, sampling_basis(geometry.basis()).nodes);
  fail("The diffusion coefficient a is not positive definite at ",
       describe(geometry.point(n_nodes > 1 ? point_of(samples, *fault) : Vec3{}), dim), '.',
       coefficients.in_layer ? " That is after the matched layer's stretch. An anisotropic a "
                               "survives that if its axes are those of the stretch, or if the "
                               "layer's medium is uniform and no wall cuts across its axes."
                             : "");
}

template <typename Number>
double wavenumber(const Leaf<Number> &op) {
  if (wave_term(op) == 0)
    return 0;
  const ReferenceLeaf &leaf = *op.reference;
  double k = 0;
  for (unsigned a = 0; a < leaf.dim; ++a)
    for (const unsigned node : leaf.inner_nodes) {
      const Number ratio = -op.zeroth[node] / op.second[a][a][node];
      if (magnitude(ratio) > k * k)
        k = std::max(k, std::sqrt(Complex(ratio)).real());
      if (op.zeroth.is_constant() && op.second[a][a].is_constant())
        break;
    }
  return k;
}

template <typename Number>
double peclet_number(const Leaf<Number> &op) {
  double result = 0;
  for (unsigned a = 0; a < op.reference->dim; ++a)
    if (!op.first[a].is_zero())
      for (const unsigned node : op.reference->inner_nodes)
        result = std::max(result, 2 * std::abs(op.first[a][node] / op.second[a][a][node]));
  return result / (op.reference->p * op.reference->p);
}

template <typename Number>
double wave_term(const Leaf<Number> &op) {
  double result = 0;
  for (const Number c : op.zeroth.values)
    if (std::real(c) < 0)
      result = std::max(result, magnitude(c));
  if constexpr (is_complex<Number>)
    for (unsigned a = 0; a < op.reference->dim && !op.zeroth.is_zero(); ++a)
      for (std::size_t i = 0; i < std::max(op.zeroth.values.size(), op.second[a][a].values.size());
           ++i)
        if (const Complex ratio = op.zeroth[i] * std::conj(op.second[a][a][i]);
            ratio.real() < -right_angle * magnitude(ratio))
          result = std::max(result, magnitude(op.zeroth[i]));
  return result;
}

STEKLOV_FOR_NUMBERS(check_diffusion);
STEKLOV_FOR_NUMBERS(wavenumber);
STEKLOV_FOR_NUMBERS(peclet_number);
STEKLOV_FOR_NUMBERS(wave_term);

} // namespace steklov::internal
