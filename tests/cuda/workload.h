#pragma once

#include "../leaf/sample_leaves.h"
#include "stand_in/machine.h"

#include <cuda/backend.h>

namespace steklov::internal::samples {

/// Seeded leaves of one shape, with the CPU's DtN maps and manufactured solutions for them.
template <typename Number>
struct Workload {
  Workload(const unsigned dim, const unsigned p, const bool cross_terms, const std::size_t n_leaves,
           const std::size_t n_columns = 2) {
    std::mt19937 random(dim + 10 * p);
    const auto &reference = ReferenceLeaf::get(dim, p, NodeFamily::chebyshev, cross_terms);
    for (std::size_t i = 0; i < n_leaves; ++i) {
      const auto leaf = random_leaf<Number>(random, reference, Variation::general);
      leaf->open_faces = leaf->all_faces();
      leaves.push_back(leaf);
      problems.emplace_back(random, leaf, n_columns);
    }
    maps = dtn_maps(*make_cpu_backend<Number>({0, LeafMethod::dense}), leaves);
  }

  double build_error(LeafBackend<Number> &backend) const {
    const auto actual = dtn_maps(backend, leaves);
    double error = 0;
    for (std::size_t i = 0; i < maps.size(); ++i)
      error = std::max(error, mismatch(actual[i], maps[i]));
    return error;
  }

  double solve_error(LeafBackend<Number> &backend) {
    std::vector<LeafRequest<Number>> requests(problems.size());
    std::transform(problems.begin(), problems.end(), requests.begin(),
                   [](auto &problem) { return problem.request(); });
    backend.solve(requests);
    double error = 0;
    for (const auto &problem : problems)
      error = std::max(error, problem.error());
    return error;
  }

  /// The larger error of the two stages.
  double error(LeafBackend<Number> &backend) {
    const double first = build_error(backend);
    return std::max(first, solve_error(backend));
  }

  std::vector<TensorLeafPointer<Number>> leaves;
  std::vector<Manufactured<Number>> problems;
  std::vector<std::vector<Number>> maps;
};

template <typename Number = double>
std::unique_ptr<LeafBackend<Number>> emulated_gpu(const cuda::Limits &limits = {}) {
  return cuda::make_gpu_backend<Number>(0, nullptr, limits);
}

/// What the error of type `Expected` says that `call` throws; empty if it throws none.
template <typename Expected, typename Call>
std::string message_of(const Call &call) {
  try {
    call();
  } catch (const Expected &error) {
    return error.what();
  }
  return {};
}

} // namespace steklov::internal::samples
