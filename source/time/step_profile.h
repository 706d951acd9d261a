#pragma once

#include "problem/equation.h"
#include "solver/nodal_vector.h"

namespace steklov::internal {

/// A load at the nodes where the solver reads it. Stages combine these with no interpolation.
template <typename Number>
struct StageLoad {
  /// For the source and for the boundary data.
  using Sizes = std::array<double, 2>;

  void add(double factor, const StageLoad &other);

  /// The largest magnitudes on all ranks, of this load or of its difference from another.
  Sizes sizes(const Communicator &communicator, const StageLoad &less = {}) const;

  LeafVectors<Number> source, boundary;
};

/// Adds `factor` times `x` to `sum`.
template <typename Number>
void add_multiple(LeafVectors<Number> &sum, double factor, const LeafVectors<Number> &x);

/// A time within a span at which the bounds of a load's fields show a pulse, if there is one.
/// Collective.
template <typename Number>
std::optional<double> find_pulse(const LeafMesh &mesh, const LoadData<Number> &load, double from,
                                 double to);

/**
 * The data over one time step, which runs from 0 to 1 here. A scheme reads them at a few times, and
 * would miss a pulse or a fast cycle, or misplace a jump. So they are also sampled in between. If
 * they are rough, an adaptive quadrature gives their moments in time. All calls are collective.
 */
template <typename Number>
class StepProfile {
public:
  using Load = StageLoad<Number>;

  struct Source {
    std::function<Load(double)> sample;
    std::function<std::optional<double>(double, double)> find_pulse;
    unsigned n_spare; ///< The samples that may be spent on looking for pulses.
  };

  /// `known` has the samples that the scheme has taken, the one at the step's end among them.
  StepProfile(const Communicator &communicator, Source source, std::map<double, Load> known);

  /// The data's projection onto polynomials of degree 3, at a time in the step. Those are the data
  /// that a scheme of order 4 integrates exactly.
  Load projection(double time) const;

  bool is_rough = false;     ///< If not, the members below and projection() are unset.
  bool is_cycling = false;   ///< Whether the data go up and down several times.
  std::array<Load, 2> means; ///< Over each half of the step.

private:
  using Sizes = typename Load::Sizes;
  struct Panel;

  /// Whether a polynomial through the samples holds the data. If not, `breaks` has any times at
  /// which it does not.
  bool looks_smooth(std::map<double, Load> known, std::set<double> &breaks) const;

  Panel look_at(double from, double to, const Load &start) const;
  void integrate(const std::set<double> &breaks);
  void accept(const Panel &panel);

  const Communicator &communicator;
  const Source source;
  std::array<Load, 4> moments; ///< The coefficients of the Legendre polynomials.
};

} // namespace steklov::internal
