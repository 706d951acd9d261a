#include "leaf/interior/eigenbasis.h"

#include "base/memoized.h"

namespace steklov::internal {
namespace {

constexpr double first_order = 1e-8; ///< A correction whose neglected square is below rounding.

/// Whether all entries are equal.
bool is_uniform(const Planar &values) {
  for (std::size_t i = 1; i < values.size(); ++i)
    if (values.at(i) != values.at(0))
      return false;
  return true;
}

template <typename Number>
Matrix<Number> to_matrix(const Planar &planar) {
  Matrix<Number> matrix(planar.extents()[0], planar.extents()[1]);
  planar.store(matrix.data(), 0, matrix.size());
  return matrix;
}

template <typename Number>
bool invert_as(Planar &matrix) {
  Matrix<Number> inverse = to_matrix<Number>(matrix);
  if (!invert_matrix(inverse))
    return false;
  thread_flops() += (is_complex<Number> ? 32 : 8) * std::pow(inverse.rows(), 3) / 3;
  matrix = Planar(inverse);
  return std::isfinite(norm(matrix));
}

/// LAPACK's errors are relative to the largest rows, which are p^2 times the smallest. One Newton
/// step makes them relative to each row's own size.
void polish(const Planar &matrix, Eigensystem &system) {
  const std::size_t n = system.values.size();
  Planar residual, step;
  contract(matrix, 0, system.vectors, residual);
  for (std::size_t j = 0; j < n; ++j)
    for (std::size_t i = j * n; i < (j + 1) * n; ++i)
      residual.set(i, residual.at(i) - system.vectors.at(i) * system.values.at(j));
  contract(system.inverse, 0, residual, step);
  for (std::size_t j = 0; j < n; ++j) {
    system.values.set(j, system.values.at(j) + step.at(j + j * n));
    for (std::size_t i = 0; i < n; ++i) {
      const Complex gap = system.values.at(j) - system.values.at(i), entry = step.at(i + j * n);
      // Eigenvalues that nearly coincide, as those of the two ends do, keep their vectors.
      step.set(i + j * n,
               magnitude(entry) < first_order * magnitude(gap) ? entry * reciprocal(gap) : 0.);
    }
  }
  contract(Planar(system.vectors), 0, step, system.vectors, Into::add);
}

std::shared_ptr<const Eigensystem> decompose(const Planar &matrix) {
  auto system = std::make_shared<Eigensystem>();
  const auto set_inverse = [&] { return invert(system->inverse = system->vectors); };
  if (!std::isfinite(norm(matrix)) || !find_eigenpairs(matrix, *system) || !set_inverse())
    return nullptr;
  polish(matrix, *system);
  return set_inverse() ? system : nullptr;
}

} // namespace

bool find_eigenpairs(const Planar &matrix, Eigensystem &system) try {
  const std::size_t n = matrix.extents()[0];
  Matrix<Complex> vectors = to_matrix<Complex>(matrix);
  std::vector<Complex> values;
  if (matrix.n_parts() == 2)
    values = eigenvalues(vectors);
  else {
    Matrix<double> packed = to_matrix<double>(matrix);
    values = eigenvalues(packed);
    // A conjugate pair comes as two columns: the real and the imaginary part of the first vector.
    for (std::size_t j = 0; j < n; ++j)
      for (std::size_t i = 0; i < n; ++i)
        vectors(i, j) = values[j].imag() > 0   ? Complex(packed(i, j), packed(i, j + 1))
                        : values[j].imag() < 0 ? Complex(packed(i, j - 1), -packed(i, j))
                                               : Complex(packed(i, j));
  }
  thread_flops() += (matrix.n_parts() == 2 ? 100 : 25) * std::pow(n, 3);
  system.values.load(values.data(), {n, 1, 1});
  system.vectors = Planar(vectors);
  return true;
} catch (const Error &) {
  return false;
}

bool invert(Planar &matrix) {
  return matrix.n_parts() == 1 ? invert_as<double>(matrix) : invert_as<Complex>(matrix);
}

std::optional<Eigenbasis> Eigenbasis::make(const LeafAction &action,
                                           const std::vector<AxisOperator> &axes) {
  const auto of_second_derivative = [&] { return decompose(action.matrices.from_inner[2]); };
  Eigenbasis basis;
  for (const AxisOperator &axis : axes) {
    const auto &[zeroth, first, second] = axis.coefficients;
    const bool constant =
        is_uniform(zeroth) && norm(first) == 0 && is_uniform(second) && axis.addition.empty();
    const auto system = constant ? memoized(&action.matrices, of_second_derivative)
                                 : decompose(axis.matrix(action.matrices, false));
    if (!system)
      return std::nullopt;
    basis.systems.push_back(system);
    basis.values.push_back(constant ? zeroth : system->values);
    if (constant)
      multiply(second, system->values, basis.values.back(), Into::add);
  }
  return basis;
}

void Eigenbasis::to_modes(const Planar &in, Planar &out) const {
  contract({&inverse(0), &inverse(1), systems.size() == 3 ? &inverse(2) : nullptr}, in, out);
}

void Eigenbasis::to_nodes(const Planar &in, Planar &out, const Into into) const {
  contract({&vectors(0), &vectors(1), systems.size() == 3 ? &vectors(2) : nullptr}, in, out, into);
}

Planar Eigenbasis::eigenvalues() const {

  const Extents extents = cube(static_cast<unsigned>(values.size()), values[0].size());
  Planar sum(extents);
  for (std::size_t k = 0, entry = 0; k < extents[2]; ++k)
    for (std::size_t j = 0; j < extents[1]; ++j) {
      const Complex rest = values[1].at(j) + (values.size() == 3 ? values[2].at(k) : 0.);
      for (std::size_t i = 0; i < extents[0]; ++i)
        sum.set(entry++, values[0].at(i) + rest);
    }
  return sum;
}

double Eigenbasis::condition() const {
  double product = 1;
  for (const auto &system : systems)
    product *= norm(system->vectors) * norm(system->inverse) / double(system->values.size());
  return product;
}

double Eigenbasis::bytes() const {
  double sum = 0;
  for (const auto &system : systems)
    sum += system->vectors.bytes() + system->inverse.bytes();
  return sum;
}

} // namespace steklov::internal
