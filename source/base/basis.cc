#include "base/basis.h"

#include "base/memoized.h"

#include <boost/math/special_functions/legendre.hpp>

namespace steklov::internal {
namespace {

std::vector<double> gauss_nodes(const unsigned n) {
  const auto positive = boost::math::legendre_p_zeros<long double>(static_cast<int>(n));
  std::vector<double> nodes(n);
  for (std::size_t i = 0; i < positive.size(); ++i) {
    nodes[positive.size() - 1 - i] = -static_cast<double>(positive[i]);
    nodes[n - positive.size() + i] = static_cast<double>(positive[i]);
  }
  return nodes;
}

std::vector<double> leaf_nodes(const NodeFamily family, const unsigned p) {
  std::vector<double> nodes(p);
  if (family == NodeFamily::legendre) {
    const auto inner = gauss_nodes(p - 2);
    std::copy(inner.begin(), inner.end(), nodes.begin() + 1);
  } else // The sine keeps the nodes exactly symmetric.
    for (unsigned i = 0; i < p; ++i)
      nodes[i] = std::sin(M_PI * (2. * i - (p - 1)) / (2. * (p - 1)));
  nodes.front() = -1;
  nodes.back() = 1;
  return nodes;
}

} // namespace

Basis::Basis(std::vector<double> ascending_nodes)
    : nodes(std::move(ascending_nodes)), weights(size()), derivative(size(), size()),
      second_derivative(size(), size()), to_legendre(size(), size()), barycentric(size(), 1) {
  const unsigned n = size();
  const auto gap = [&](const unsigned i, const unsigned j) {
    return static_cast<long double>(nodes[i]) - nodes[j];
  };
  for (unsigned i = 0; i < n; ++i)
    for (unsigned j = 0; j < n; ++j)
      if (i != j)
        barycentric[i] /= gap(i, j);

  // Each diagonal entry is minus its row's sum, so that constants are differentiated exactly.
  for (unsigned i = 0; i < n; ++i) {
    const auto first = [&](const unsigned j) {
      return barycentric[j] / barycentric[i] / gap(i, j);
    };
    long double first_diagonal = 0, second_diagonal = 0;
    for (unsigned j = 0; j < n; ++j)
      if (i != j)
        first_diagonal -= first(j);
    for (unsigned j = 0; j < n; ++j)
      if (i != j) {
        const long double second = 2 * first(j) * (first_diagonal - 1 / gap(i, j));
        derivative(i, j) = static_cast<double>(first(j));
        second_derivative(i, j) = static_cast<double>(second);
        second_diagonal -= second;
      }
    derivative(i, i) = static_cast<double>(first_diagonal);
    second_derivative(i, i) = static_cast<double>(second_diagonal);
  }

  scales.assign(barycentric.begin(), barycentric.end());
  for (unsigned k = 0; k < n; ++k)
    for (unsigned i = 0; i < n; ++i)
      to_legendre(i, k) =
          std::sqrt(k + 0.5) * boost::math::legendre_p(static_cast<int>(k), nodes[i]);
  invert_matrix(to_legendre); // Until here it was the Vandermonde matrix.
  for (unsigned i = 0; i < n; ++i)
    weights[i] = std::sqrt(2.) * to_legendre(0, i);
}

const Basis &Basis::leaf(const NodeFamily family, const unsigned p) {
  return memoized(std::pair(family == NodeFamily::legendre, p),
                  [&] { return Basis(leaf_nodes(family, p)); });
}

const Basis &Basis::inner(const NodeFamily family, const unsigned p) {
  if (family == NodeFamily::legendre)
    return gauss(p - 2);
  return memoized(p, [&] {
    const auto all = leaf_nodes(family, p);
    return Basis({all.begin() + 1, all.end() - 1});
  });
}

const Basis &Basis::gauss(const unsigned n) {
  return memoized(n, [&] { return Basis(gauss_nodes(n)); });
}

Matrix<double> Basis::interpolation(const std::vector<double> &points) const {
  Matrix<double> matrix(points.size(), size());
  std::vector<long double> terms(size());
  for (std::size_t i = 0; i < points.size(); ++i) {
    const auto hit = std::find(nodes.begin(), nodes.end(), points[i]);
    if (hit != nodes.end()) {
      matrix(i, hit - nodes.begin()) = 1;
      continue;
    }
    long double sum = 0;
    for (unsigned j = 0; j < size(); ++j)
      sum += terms[j] = barycentric[j] / (static_cast<long double>(points[i]) - nodes[j]);
    for (unsigned j = 0; j < size(); ++j)
      matrix(i, j) = static_cast<double>(terms[j] / sum);
  }
  return matrix;
}

Matrix<double> l2_projection(const std::vector<double> &points, const std::vector<double> &weights,
                             const unsigned n, const std::vector<double> &targets) {
  const Basis &gauss = Basis::gauss(n);
  Matrix<double> moments = transposed(gauss.interpolation(points));
  for (std::size_t q = 0; q < points.size(); ++q)
    for (unsigned i = 0; i < n; ++i)
      moments(i, q) *= weights[q] / gauss.weights[i];
  return gauss.interpolation(targets) * moments;
}

} // namespace steklov::internal
