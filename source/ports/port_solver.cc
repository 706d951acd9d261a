#include "ports/port_solver.h"

#include <mutex>

namespace steklov::internal {
namespace {

class PortSolver : public LinearSolver<Complex> {
public:
  PortSolver(SolverPointer<Complex> given, std::shared_ptr<const Ports> ports)
      : LinearSolver(given->system), robin(std::move(given)), ports(std::move(ports)) {
    constexpr std::size_t at_once = 32;
    const std::size_t n = this->ports->n_modes();
    responses = {n, n};
    for (std::size_t first = 0; first < n; first += at_once) {
      NodalLoads<Complex> units;
      units.count = std::min(at_once, n - first);
      units.n_more = n - first - units.count;
      units.has_source = units.has_dirichlet_data = false;
      units.loaded = &this->ports->leaves;
      units.fill = [&](const std::size_t leaf, const std::size_t k,
                       const NodalVector<Complex> &load) {
        std::vector<Complex> data(n);
        data[first + k] = 1;
        this->ports->add_flux(leaf, data.data(), load);
      };
      const Matrix<Complex> some = amplitudes_for(units);
      std::copy_n(some.data(), some.size(), responses.column(first));
    }
    factors_for(false);
  }

  SolveOutcome solve(const NodalLoads<Complex> &loads) const override {
    Matrix<Complex> data = amplitudes_for(loads);
    for (std::size_t k = 0; k < data.size(); ++k)
      data.data()[k] *= ports->gains[k % data.rows()];
    const Factors &own = factors_for(loads.transposed);
    lu_solve(own.matrix, own.pivots, data.data(), data.columns());

    NodalLoads<Complex> whole = loads;
    const std::vector<char> active = loads.active ? and_ports(*loads.active) : std::vector<char>();
    whole.active = loads.active ? &active : nullptr;
    whole.fill = [&](const std::size_t leaf, const std::size_t k,
                     const NodalVector<Complex> &load) {
      loads.fill(leaf, k, load);
      ports->add_flux(leaf, data.column(k), load, loads.transposed);
    };
    return robin->solve(whole);
  }

  SolverReport report() const override { return robin->report(); }
  SolverPointer<Complex> coarse_level() const override { return robin->coarse_level(); }

private:
  struct Factors {
    Matrix<Complex> matrix;
    std::vector<int> pivots;
  };

  /// Those of 1 - gains responses.
  const Factors &factors_for(const bool transposed) const {
    const std::lock_guard lock(mutex);
    Factors &own = factors[transposed ? 1 : 0];
    if (!own.matrix.empty())
      return own;
    Matrix<Complex> matrix = transposed ? internal::transposed(responses) : responses;
    for (std::size_t j = 0; j < matrix.columns(); ++j)
      for (std::size_t i = 0; i < matrix.rows(); ++i)
        matrix(i, j) = (i == j ? 1. : 0.) - ports->gains[i] * matrix(i, j);
    if (!lu_factor(matrix, own.pivots))
      fail("The problem is singular: a wave is trapped between its ports.");
    own.matrix = std::move(matrix);
    return own;
  }

  std::vector<char> and_ports(std::vector<char> marks) const {
    std::transform(ports->leaves.begin(), ports->leaves.end(), marks.begin(), marks.begin(),
                   std::logical_or<>());
    return marks;
  }

  /// The modes' amplitudes in the solutions with the Robin terms alone.
  Matrix<Complex> amplitudes_for(NodalLoads<Complex> loads) const {
    const std::vector<char> *loaded = loads.loaded ? loads.loaded : loads.active;
    const std::vector<char> active = loaded ? and_ports(*loaded) : std::vector<char>();
    loads.active = loaded ? &active : nullptr;
    std::vector<LeafVectors<Complex>> values(loads.count, LeafVectors<Complex>(system->n_leaves()));
    loads.take = [&](const std::size_t leaf, const std::size_t k, const auto &u) {
      if (ports->leaves[leaf])
        values[k][leaf].assign(u.boundary.begin(), u.boundary.end());
    };
    robin->solve(loads);
    Matrix<Complex> all(ports->n_modes(), loads.count);
    for (std::size_t k = 0; k < loads.count; ++k) {
      const auto trace = [&](const std::size_t leaf, const unsigned face) {
        const Span<Complex> own =
            NodalVector<Complex>(*system->operators[leaf], nullptr, values[k][leaf].data())
                .face(face);
        return std::vector(own.begin(), own.end());
      };
      const std::vector<Complex> own = ports->amplitudes(trace, loads.transposed);
      std::copy(own.begin(), own.end(), all.column(k));
    }
    return all;
  }

  const SolverPointer<Complex> robin;
  const std::shared_ptr<const Ports> ports;
  Matrix<Complex> responses; ///< Column m has the amplitudes that the data g_m = 1 cause.

  mutable std::mutex mutex;
  mutable std::array<Factors, 2> factors; ///< For the equations, and for their transpose.
};

} // namespace

SolverPointer<Complex> with_ports(SolverPointer<Complex> robin,
                                  std::shared_ptr<const Ports> ports) {
  return std::make_shared<PortSolver>(std::move(robin), std::move(ports));
}

} // namespace steklov::internal
