#pragma once

#include "estimate/hidden_features.h"
#include "problem/discrete_problem.h"

namespace steklov::internal {

/// The field that the nodes resolve worst, and the cell where they do.
struct RoughData {
  std::string name; ///< The field's name. It is empty if the nodes resolve all fields.
  std::string place;
  double share = 0; ///< What the nodes miss in all cells, over the field's integral.
  bool is_coefficient = false;
  std::vector<std::size_t> leaves = {}; ///< This rank's leaves in which they miss the most.
};

/**
 * Two more nodes do not see a narrow peak or a jump much better than the plain problem's nodes do.
 * The richer solution would then repeat the plain one's error, and the two would agree. This class
 * samples the user's fields finely, and replaces each by its L2 projection in the leaves where it
 * is rough. If a field has bounds, it also gets the effect of what lies between all samples. All
 * calls are collective.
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

  /// Compares the means of averaged data in the problem that has the `given` equation, and in one
  /// that has at() of it. Returns where the nodes miss the most of their detail.
  RoughData at_averages(const Equation<Number> &given, const DiscreteProblem<Number> &plain,
                        const DiscreteProblem<Number> &richer);

  RoughData roughest;
  bool source_is_zero = false; ///< Whether f is zero at every sample, though it is no constant.
  double source_size = 0;      ///< The integral of the magnitude of f.
  double flux_doubt = 0;       ///< The likely error in the integrals of f and of the Neumann data.

private:
  /// Projects one entry of the field or, with `options.logarithmic`, the logarithm of its norm.
  FineSamples<Number> project(Sampler<Number> &field, const std::vector<Region> &regions,
                              SamplingOptions options = {}, unsigned entry = 0);

  /// Finds what lies between the samples, and adds its effect to the field and to any `twin` of it.
  /// Returns whether there is anything.
  bool add_hidden(Sampler<Number> &field, const std::vector<Region> &regions,
                  const FineSamples<Number> &samples, FeatureSearch search,
                  Sampler<Number> *twin = nullptr);

  /// Does both of those for each entry, and returns the last one's samples.
  FineSamples<Number> resolve(Sampler<Number> &field, const std::vector<Region> &regions,
                              SamplingOptions options = {});

  bool is_averaged(const Sampler<Number> &field, const Region &region) const;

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

/// Quadrature rules for the leaves whose own would miss a weight's peaks or misplace its jumps.
template <typename Number>
struct FineWeight {
  /// Samples the weight, at `time` if that is given. Collective.
  FineWeight(const LeafMesh &mesh, const Sampler<Number> &weight, std::optional<double> time);

  std::vector<std::vector<GaussBox>> rules; ///< As Norms::integral_terms() takes them.
  double doubt = 0;  ///< By how much even these may miss, relative to the weight's size.
  double unseen = 0; ///< The integral of the magnitude of what lies between all samples.
};

} // namespace steklov::internal
