#pragma once

#include "estimate/closer_look.h"
#include "solution/probes.h"

namespace steklov::internal {

/// What is wanted of a solution, as in Outputs.
template <typename Number>
struct OutputList {
  std::vector<Vec3> probes;
  std::vector<std::vector<unsigned>> fluxes = {};
  std::vector<Sampler<Number>> weights = {};
  std::vector<Vec3> directions = {};
  double wavenumber = 0;
  std::vector<std::vector<unsigned>> means = {};
  bool for_sweep = false;
};

/// The numbers that were read from one solution, in the order of the Gauge's kinds.
template <typename Number>
struct Readout {
  struct Entry {
    Complex value = 0;
    double scale = 0; ///< The size that it would have if nothing cancelled.

    /// For a probe, the root mean square of u in its leaf, and that of the highest degrees.
    double in_leaf = 0, top = 0;

    double error = 0;
    double top_share = 0;       ///< The share of the error's square that its own leaf causes.
    double usual_error = 0;     ///< The error that it would have if nothing cancelled by chance.
    double noise = 0;           ///< What rounding leaves of a value that should be zero.
    bool tends_to_zero = false; ///< Whether it may well be zero but for its error.
    bool is_in_layer = false;   ///< Whether an integral has a part in a matched layer.
  };

  std::vector<Reading<Number>> probes;
  std::vector<Entry> entries;
  double size = 0; ///< The root mean square of u, over the leaves that have values.
  SolveReport report;
  std::optional<std::string> cause; ///< Set once the entries have errors.
  std::vector<Complex> fingerprint; ///< As in Measurements.
};

/// Reads the wanted numbers from solutions on one set of leaves, and finds the error of each from a
/// Check. All calls are collective.
template <typename Number>
class Gauge {
public:
  /// The weights are sampled at `time`, if one is given.
  Gauge(std::shared_ptr<const LeafMesh> mesh, OutputList<Number> wanted,
        std::optional<double> time = {});

  /// Marks the leaves whose values are needed. It is empty if all are.
  std::vector<char> needed_leaves() const;

  /// The numbers, with errors if `u` has a check.
  Readout<Number> read(const SolutionData<Number> &u) const;
  Measurements<Number> measure(const SolutionData<Number> &u) const { return describe(read(u)); }

  /// The numbers without errors, and with what share_errors() needs.
  Readout<Number> read_values(const SolutionData<Number> &u) const;

  /// The same with errors, for a checked sum of loads whose terms have values on these `leaves`.
  Readout<Number> read_sum(const SolutionData<Number> &sum, const Check<Number> &check,
                           const std::vector<char> &leaves) const;

  /// Gives a load's numbers their errors, from those of a sum of loads that it is part of. Each
  /// error is taken to be the same share of the solution, or of its highest degrees, in both.
  void share_errors(const Readout<Number> &sum, Readout<Number> &own) const;

  /// The largest error, relative to its number or, if that is negligible, to its fellows.
  double worst_error(const Readout<Number> &readout) const;

  Measurements<Number> describe(const Readout<Number> &readout) const;

  const std::shared_ptr<const LeafMesh> mesh;
  const Probes probes;

private:
  enum Kind : unsigned { probe, flux, mean, integral, far, wave, n_kinds };
  static constexpr std::array kinds{probe, flux, mean, integral, far, wave};
  using Entry = typename Readout<Number>::Entry;

  /// The entries, and for each flux, mean and integral the leaves' terms.
  struct Raw;
  Raw evaluate(const SolutionData<Number> &u) const;
  void add_sizes(const SolutionData<Number> &u, const std::vector<char> &leaves,
                 Readout<Number> &readout) const;
  Readout<Number> read_checked(const SolutionData<Number> &u, const Check<Number> &check) const;

  /// Sets the errors of far-field values or of leaving waves, which are alike in their kind.
  void set_wave_errors(Kind kind, const std::vector<Complex> &changes, double slowness,
                       double scale, std::vector<Entry> &entries) const;
  double flux_rounding(const SolutionData<Number> &u, std::size_t k) const;

  /// Each entry's relative error, as in worst_error(), and whether the entry is negligible.
  std::vector<std::pair<double, bool>> relative_errors(const Readout<Number> &readout) const;
  std::string name_of(Kind kind, std::size_t k) const;

  const OutputList<Number> wanted;
  std::vector<FineWeight<Number>> weights;
  std::array<std::size_t, n_kinds + 1> starts{}; ///< Where the entries of each kind begin.
};

} // namespace steklov::internal
