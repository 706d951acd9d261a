#pragma once

#include "checks/fine_sampling.h"
#include "geometry/leaf_mesh.h"

#include <steklov/problem.h>

namespace steklov::internal {

/// The place where a field strays most from what the nodes can hold.
struct RoughData {
  std::string name; ///< Of the field; empty if the nodes follow them all.
  std::string place;
  double share = 0; ///< What they miss in all cells, over the field's integral.
  bool is_coefficient = false;
};

/**
 * Gives the error estimate the user's fields as FineSamples sees them: the same fields, but with
 * their projections in the cells where they are rough. All calls are collective.
 */
template <int dim, typename Number>
class CloserLook {
public:
  /// `mesh` is the plain one. The new fields serve on its richer twin. With a `time`, the fields
  /// are set to it first.
  explicit CloserLook(const LeafMesh<dim> &mesh, std::optional<double> time = {},
                      double effort = 1);

  Operator<dim, Number> at(Operator<dim, Number> op);
  Load<dim, Number> at(const Load<dim, Number> &load, const std::set<unsigned> &flux_ids);
  Field<dim, Number> at(const Field<dim, Number> &field, const char *name, bool seeks = false);

  RoughData roughest;
  bool source_is_zero = false; ///< At every sample, though it is not given as a constant.
  double flux_doubt = 0;       ///< In the integrals of f and of the Neumann data.

private:
  /// Takes one number from each value with `get`. Where that is rough, `set` puts its projection
  /// into the value.
  template <typename Value, typename Get, typename Set>
  FineSamples<Number> replace(Field<dim, Value> &field, const std::vector<Patch> &patches,
                              const char *name, SamplingOptions options, Get get, Set set);
  FineSamples<Number> replace(Field<dim, Number> &field, const std::vector<Patch> &patches,
                              const char *name, bool seeks = false);
  void replace(Field<dim, dealii::Tensor<1, dim, Number>> &field, const char *name);
  void take_harmonic_mean(Field<dim, dealii::Tensor<2, dim, Number>> &a);

  /// Keeps it as `roughest` if it is. Returns whether anything is missed at all.
  bool note_roughness(const char *name, const std::vector<Patch> &patches,
                      const std::vector<double> &missed, double size);

  std::vector<Patch> faces(unsigned id) const;
  double measure_of(const std::vector<Patch> &patches) const;

  const LeafMesh<dim> &mesh;
  const std::optional<double> time;
  const double effort;
  std::vector<Patch> cells;
};

} // namespace steklov::internal
