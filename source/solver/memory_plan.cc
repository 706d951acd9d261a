#include "solver/memory_plan.h"

#include "exchange/wave_iteration.h"
#include "geometry/leaf_geometry.h"
#include "support/resources.h"
#include "two_grid/block_gmres.h"

#include <algorithm>

namespace steklov::internal {
namespace {

/// The steps of a cycle of GMRES. A restart forgets the waves that the coarse level has misplaced.
constexpr double longest_cycle = 120, shortest_cycle = 8;
constexpr double fewest_vectors = 2 * shortest_cycle + BlockGmres::n_other_vectors + 1;

/// Loads that are iterated together share one pass over the coarse factors. That pays as long as
/// their vectors, after `typical_steps`, take less room than `small_block` bytes or a few times the
/// factors.
constexpr double small_block = 64e6, most_loads = 16, typical_steps = 25;

} // namespace

// Beside the nodal values, a leaf needs its share of the smallest interface matrix, which is
// symmetric and in single precision, or else of the vectors of the shortest iteration.
double MemoryPlan::least_leaf_bytes(const unsigned dim, const unsigned p,
                                    const std::size_t n_open_faces, const std::size_t number_size,
                                    const Method method, const NodeFamily family) {
  const double n_entries = std::pow(double(n_open_faces) * std::pow(p - 2, dim - 1), 2);
  double least = interface_bytes(n_entries / 2, 0, number_size, true, true, 1);
  if (method != Method::direct && family != NodeFamily::chebyshev)
    least = std::min(least, fewest_vectors * std::pow(p - 2, dim) * double(number_size));
  least += 4 * std::pow(p, dim) * double(number_size);
  // The automatic method takes the exchange only for waves that leave, which are complex.
  const bool may_exchange =
      method == Method::exchange || (method == Method::automatic && number_size == sizeof(Complex));
  if (!may_exchange || family == NodeFamily::chebyshev)
    return least;
  ExchangeBytes exchange;
  exchange.add({&Folding::get(dim, p - 2)}, number_size, 1);
  return std::min(least, exchange.boxes + exchange.solve(WaveIteration::fewest_vectors));
}

// A simplex needs its nodal values, and its share of a symmetric interface matrix.
double MemoryPlan::least_simplex_bytes(const unsigned dim, const unsigned p,
                                       const std::size_t n_open_faces,
                                       const std::size_t number_size) {
  const unsigned degree = simplex_degree(dim, p);
  const auto n_unknowns = double(n_open_faces * SimplexBasis::count(dim - 1, degree));
  return double(number_size) *
         (n_unknowns * n_unknowns / 2 + 2 * std::pow(degree + simplex_spare_nodes, dim));
}

void MemoryPlan::ExchangeBytes::add(const BoxKind &kind, const std::size_t number_size,
                                    const double n_leaves) {
  constexpr double network_records = 2500; // A leaf's links, and the lists of its faces' sides.
  const Folding &folding = *kind.folding;
  const BoxLayout layout(kind);
  const auto n_on_faces = double(folding.size() - folding.n_inner);
  boxes += n_leaves * (network_records + double(layout.n_coefficients * sizeof(Single)));
  field += n_leaves * double(power(folding.m + 2, folding.dim) * number_size);
  residual += n_leaves * (double(folding.size() * sizeof(Single)) + n_on_faces * sizeof(Complex));
  vector += n_leaves * double(layout.n_waves * sizeof(Single));
}

std::size_t MemoryPlan::for_waves(const ExchangeBytes &needs) const {
  return std::size_t(std::clamp(share_for_vectors * (bytes - needs.field) / (needs.vector + 1), 0.,
                                double(WaveBackend::most_vectors)));
}

MemoryPlan::MemoryPlan(const Communicator &communicator, const double limit_gb)
    : bytes(communicator.available_memory()) {
  if (limit_gb > 0)
    bytes = communicator.min(std::min(bytes, 1e9 * limit_gb));
}

MemoryPlan MemoryPlan::after(const double used) const {
  MemoryPlan result = *this;
  result.bytes -= used;
  result.taken += used;
  return result;
}

MemoryPlan MemoryPlan::updated(const Communicator &communicator, const bool reuses_heap) const {
  MemoryPlan result = *this;
  const double in_heap = reuses_heap ? communicator.min(free_heap_memory()) : 0;
  result.bytes = std::min(bytes, communicator.available_memory() + in_heap);
  result.taken += bytes - result.bytes;
  return result;
}

void MemoryPlan::require(const std::string &what, const double needed) const {
  require_memory(what, needed + taken, bytes + taken);
}

double MemoryPlan::interface_bytes(const double n_entries, const double peak_entries,
                                   const std::size_t number_size, const bool symmetric,
                                   const bool single_precision, const unsigned n_ranks) {
  // Beside each value are our indices and PETSc's, and MUMPS's own copy with one index.
  const double factor_size = double(number_size) / (single_precision ? 2 : 1);
  const double per_entry =
      double(number_size) + 12 + factor_size + 4 + (single_precision ? factor_size : 0);
  const double imbalance = n_ranks > 1 ? 1.3 : 1;
  return n_entries * per_entry +
         1.1 * imbalance * (symmetric ? 0.6 : 1) * peak_entries * factor_size / n_ranks;
}

// Beside the vectors there are real coefficients: three for each unknown of a box, else 4 dim.
double MemoryPlan::iteration_bytes(const double n_unknowns, const std::size_t number_size,
                                   const unsigned dim, const bool is_box) {
  return n_unknowns * (fewest_vectors * double(number_size) + 8. * (is_box ? 3 : 4 * dim));
}

MemoryPlan::Gmres MemoryPlan::for_gmres(const Communicator &communicator, const double vector_bytes,
                                        const double factor_bytes) const {
  const double n_vectors =
      share_for_vectors * after(factor_bytes).updated(communicator).bytes / vector_bytes;
  const auto cycle_length = unsigned(
      std::clamp((n_vectors - BlockGmres::n_other_vectors) / 2, shortest_cycle, longest_cycle));
  const double worth_it =
      std::max(small_block, 4 * factor_bytes) / vector_bytes / (2 * typical_steps);
  const double n_loads = std::min(worth_it, n_vectors / (2 * cycle_length));
  return {cycle_length, std::size_t(std::clamp(n_loads, 1., most_loads))};
}

} // namespace steklov::internal

// Each cell of a large mesh has two open faces at least, as in a row of cells.
double steklov::least_memory(const unsigned dim, const double n_cells, const unsigned nodes,
                             const Method method, const NodeFamily family) {
  constexpr double small_mesh = 1000; // Fewer cells may all lie on the boundary.
  const auto bytes = [&](const std::size_t number_size) {
    return internal::MemoryPlan::least_leaf_bytes(dim, std::clamp(nodes, min_nodes, max_nodes),
                                                  n_cells < small_mesh ? 0 : 2, number_size, method,
                                                  family);
  };
  return n_cells * std::min(bytes(sizeof(double)), bytes(sizeof(internal::Complex)));
}
