#pragma once

#include "estimate/fine_sampling.h"
#include "problem/equation.h"

namespace steklov::internal {

/// The field that the nodes resolve worst, and the cell where they do.
struct RoughData {
  std::string name; ///< The field's name. It is empty if the nodes resolve all fields.
  std::string place;
  double share = 0; ///< What the nodes miss in all cells, over the field's integral.
  bool is_coefficient = false;
};

/**
 * Two more nodes do not see a narrow peak or a jump much better than the plain problem's nodes do.
 * The richer solution would then repeat the plain one's error, and the two would agree. This class
 * samples the user's fields finely, and replaces each by its L2 projection in the leaves where it
 * is rough. All calls are collective.
 */
template <typename Number>
class CloserLook {
public:
  /// The new fields serve on the leaves of `mesh`, whatever their p. If a `time` is given, the
  /// fields are set to it first. `effort` scales the number of samples.
  explicit CloserLook(const LeafMesh &mesh, std::optional<double> time = {}, double effort = 1);

  Equation<Number> at(Equation<Number> equation);
  LoadData<Number> at(LoadData<Number> load, const std::set<unsigned> &flux_ids);

  /// For a source or an initial value. If the field seems to be zero, more samples search for a
  /// narrow peak.
  Sampler<Number> at(Sampler<Number> field);

  RoughData roughest;
  bool source_is_zero = false; ///< Whether f is zero at every sample, though it is no constant.
  double flux_doubt = 0;       ///< The likely error in the integrals of f and of the Neumann data.

private:
  /// Projects one entry of the field or, with `options.logarithmic`, the logarithm of its norm.
  FineSamples<Number> project(Sampler<Number> &field, const std::vector<Region> &regions,
                              SamplingOptions options = {}, unsigned entry = 0);
  void project_entries(Sampler<Number> &field);
  void take_harmonic_mean(Sampler<Number> &a);

  /// Updates `roughest` from what the nodes miss in each region. Returns whether they miss
  /// anything.
  bool note_roughness(const char *name, const std::vector<Region> &regions,
                      const std::vector<double> &missed, double size);

  std::vector<Region> faces(unsigned id) const;
  double measure_of(const std::vector<Region> &regions) const;

  const LeafMesh &mesh;
  const std::optional<double> time;
  const double effort;
  const std::vector<Region> cells;
};

/// What a WeightedIntegral holds: a weight, and quadrature rules for the leaves whose own rules
/// would miss its peaks or misplace its jumps.
template <typename Number>
struct FineWeight {
  /// Samples the weight on the leaves of `model`, and at its time. Collective.
  FineWeight(const SolutionData<Number> &model, Sampler<Number> weight);

  std::shared_ptr<const LeafMesh> mesh;
  std::optional<double> time;
  Sampler<Number> weight;
  std::vector<std::vector<GaussBox>> rules; ///< As Norms::integral() takes them.
  double doubt = 0; ///< By how much even these may miss, relative to the weight's size.
};

} // namespace steklov::internal
