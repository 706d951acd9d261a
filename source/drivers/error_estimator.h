#pragma once

#include "checks/diagnosis.h"
#include "drivers/discretization.h"

namespace steklov::internal {

/// What an estimate found.
struct Verdict {
  std::exception_ptr failure; ///< Of the richer solve. Then there is only a warning.
  std::optional<double> error;
  std::optional<Comparison> comparison;
  Cause cause;
  std::string warning; ///< If the user needs one.
  std::string advice;  ///< Else on a mesh that does not fit a coefficient, where it is the user's.
  bool source_is_zero = false;
};

/// Judges `solution` by `richer`, whose discretization `evidence` tells of. Collective.
template <int dim, typename Number>
Verdict judge(const Discretization<dim, Number> &discrete,
              const SolutionData<dim, Number> &solution, const SolutionData<dim, Number> &richer,
              Evidence evidence, double least_error = 0);

/// What is left to say once `failure` has stopped an estimate.
Verdict no_verdict(const std::exception_ptr &failure);

/// The warning of a source that no sample has seen.
inline constexpr const char *unseen_source =
    "The source f is zero at every point where it was sampled, so it has no effect. If it is "
    "narrow, it is not resolved: refine the mesh around it.";

/**
 * Measures a solution's error by solving again with `added_nodes` more in each leaf, and with the
 * data as a CloserLook sees them. From the solution itself that takes a few two-grid steps, whose
 * coarse level is the factors at hand. All calls are collective.
 */
template <int dim, typename Number>
class ErrorEstimator {
public:
  /// Samples the richer equation now, as the user's fields may be gone later. `plain` must outlive
  /// it.
  ErrorEstimator(const Discretization<dim, Number> &plain, const Operator<dim, Number> &op,
                 const Settings<dim> &settings, const LeafMesh<dim> *twin = nullptr);

  std::shared_ptr<const LeafMesh<dim>> mesh() const { return richer ? richer->mesh : nullptr; }

  /// Throws only if the load has no solution. Not for several threads at once.
  Verdict estimate(const SolutionData<dim, Number> &solution, const Load<dim, Number> &load,
                   const Imbalance &imbalance) const;

  /// Frees what only a further estimate would use.
  void rest() const;

private:
  const Discretization<dim, Number> &plain;
  std::unique_ptr<Discretization<dim, Number>> richer;
  RoughData coefficients;
  std::exception_ptr failure; ///< Why there is no `richer`.
};

/// Under this share of the data's size, a defect is taken for an error of the quadrature.
inline constexpr double balanced = 1e-8;

} // namespace steklov::internal
