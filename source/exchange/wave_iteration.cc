#include "exchange/wave_iteration.h"

#include "base/least_squares.h"

#include <utility>

namespace steklov::internal {
namespace {

using std::size_t;

double length_of(const std::vector<Complex> &x) {
  return vector_norm(2 * x.size(), reinterpret_cast<const double *>(x.data()));
}

} // namespace

WaveIteration::WaveIteration(const Network &network, WaveBackend &backend, const StepData &first)
    : network(network), backend(backend) {
  network.communicator.together([&] {
    backend.resize(0);
    backend.resize(2);
  });
  step(spare_vector, residual_vector, first);
  residual = norm_of(residual_vector);
}

WaveIteration::~WaveIteration() {
  backend.resize(0);
}

void WaveIteration::step(const size_t from, const size_t to, const StepData &data) {
  ++n_steps;
  Singles old_imports, exports;
  network.communicator.together([&] {
    backend.step(from, to, data);
    old_imports = backend.read(from, {network.imported});
    exports = backend.read(to, network.exported);
  });
  if (!network.has_junctions)
    return;
  const Singles imports = network.join(old_imports, exports);
  network.communicator.together([&] { backend.write(to, network.imported.offset, imports); });
}

std::vector<Complex> WaveIteration::products(const std::vector<size_t> &others, const size_t vector,
                                             const size_t n_entries) {
  std::vector<Complex> sums;
  network.communicator.together([&] { sums = backend.products(others, vector, n_entries); });
  network.communicator.sum(sums.data(), sums.size());
  return sums;
}

double WaveIteration::norm_of(const size_t vector, const size_t n_entries) {
  return std::sqrt(products({vector}, vector, n_entries)[0].real());
}

// With two steps in a product, the equation is (1 - T^2) x = (1 + T) b. Arnoldi's process runs on T
// or on T^2. Its basis is not normalized, which saves a pass over each vector.
void WaveIteration::cycle(const size_t n_vectors, const double enough) {
  const auto add_up = [&](const std::vector<WaveBackend::Term> &terms, const size_t out) {
    network.communicator.together([&] { backend.add_up(terms, out); });
  };
  network.communicator.together([&] { backend.resize(n_vectors); });
  if (!std::exchange(has_begun, true) && takes_two_steps) {
    step(residual_vector, spare_vector);
    add_up({{1, residual_vector}, {1, spare_vector}}, residual_vector);
    residual = norm_of(residual_vector);
  }

  const size_t most = n_vectors - wave_vector - 1;
  Matrix<Complex> h(most + 1, most); // That of 1 - T, or of 1 - T^2.
  std::vector<size_t> basis{residual_vector};
  std::vector<double> lengths{residual};
  std::vector<Complex> y, rest{1};
  LeastSquares least;
  least.restart(1);
  while (y.size() < most && lengths.back() > 0 && residual * length_of(rest) > enough) {
    const size_t j = y.size(), next = basis_vector(j + 1);
    if (takes_two_steps)
      step(basis[j], spare_vector);
    step(takes_two_steps ? spare_vector : basis[j], next);
    const std::vector<Complex> overlaps = products(basis, next, network.n_waves);
    std::vector<WaveBackend::Term> terms{{float(-1 / lengths[j]), next}};
    for (size_t i = 0; i <= j; ++i) {
      const Complex entry = overlaps[i] / lengths[i] / lengths[j];
      terms.push_back({Single(entry / lengths[i]), basis[i]});
      h(i, j) = (i == j ? 1. : 0.) - entry;
    }
    add_up(terms, next);
    basis.push_back(next);
    h(j + 1, j) = lengths.emplace_back(norm_of(next));

    if (!least.add_column(h.column(j), lengths.back()))
      break;
    y = least.solution();
    rest.assign(j + 2, 0);
    rest[0] = 1;
    for (size_t k = 0; k <= j; ++k)
      for (size_t i = 0; i <= k + 1; ++i)
        rest[i] -= h(i, k) * y[k];
  }
  if (y.empty())
    return;

  std::vector<WaveBackend::Term> waves{{1, wave_vector}}, left;
  for (size_t i = 0; i < rest.size() && lengths[i] != 0; ++i) {
    if (i < y.size())
      waves.push_back({Single(y[i] * (residual / lengths[i])), basis[i]});
    left.push_back({Single(rest[i] * (residual / lengths[i])), basis[i]});
  }
  add_up(waves, wave_vector);
  add_up(left, residual_vector);
  rest[0] -= 1;
  amplification = std::max(amplification, length_of(y) / length_of(rest));
  residual = norm_of(residual_vector);
}

void WaveIteration::give_field(const StepData &data) {
  if (has_begun)
    step(wave_vector, spare_vector, data);
}

} // namespace steklov::internal
