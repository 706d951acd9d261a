#pragma once

#include "problem/sampler.h"
#include "solution/solution_data.h"

namespace steklov::internal {

/// Turns the quadrature weights of a grid in the reference cell into those in the leaf.
std::vector<double> with_volume(const LeafGeometry &geometry, const TensorGrid &grid,
                                std::vector<double> weights);

/// Integrals and norms of one solution, as Solution describes them. All calls are collective.
template <typename Number>
class Norms {
public:
  explicit Norms(const SolutionData<Number> &u) : u(u), mesh(*u.mesh) {}

  /// A leaf's term in an integral, and about the integral of the integrand's magnitude there.
  struct Term {
    Number value = 0;
    double size = 0;
  };

  /// Each leaf's term in the integral of `weight` times u. A leaf's entry of `rules`, if any,
  /// replaces its usual quadrature rule. A leaf without values gives zero.
  std::vector<Term> integral_terms(const Sampler<Number> &weight,
                                   const std::vector<std::vector<GaussBox>> &rules = {}) const;

  /// The same for the flux through the faces with some ids. The sizes count the flow along them
  /// too.
  std::vector<Term> flux_terms(const std::vector<unsigned> &ids) const;

  /// The same for the mean of u over some faces.
  std::vector<Term> mean_terms(const std::vector<unsigned> &ids) const;

  /// The sum of all ranks' terms.
  Term sum(const std::vector<Term> &terms) const;

  Number integral(const Sampler<Number> &weight = Number(1)) const {
    return sum(integral_terms(weight)).value;
  }
  Number boundary_flux(const unsigned id) const { return sum(flux_terms({id})).value; }
  Number integral_of(const Sampler<Number> &integrand) const;
  Number inner_product(const Sampler<Number> &field) const;
  double relative_error(const Sampler<Number> &exact) const;
  double l2_norm(const Sampler<Number> &reference) const;
  double h1_seminorm() const;

  /// Each leaf's L2 error, as its spectrum shows it.
  std::vector<double> error_indicators() const;

private:
  /// Makes a field ready for the solution's time, and gives a function that samples it on a leaf.
  auto at_own_time(const Sampler<Number> &field) const;

  /// Calls `add(grid, weights)` for the parts of a quadrature rule on a leaf, with its volume in
  /// the weights.
  void
  integrate(std::size_t leaf,
            const std::function<void(const TensorGrid &, const std::vector<double> &)> &add) const;

  /// The sum and the l2 norm of `part(leaf)`, over all ranks' leaves.
  Number sum_on_leaves(const std::function<Number(std::size_t)> &part) const;
  double norm(const std::function<double(std::size_t)> &part) const;

  const SolutionData<Number> &u;
  const LeafMesh &mesh;
};

} // namespace steklov::internal
