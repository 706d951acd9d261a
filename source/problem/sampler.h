#pragma once

#include "leaf/tensor/tensor_leaf.h"
#include "problem/leaf_mesh.h"

namespace steklov::internal {

/// Where and when a field is evaluated: on a tensor grid in one leaf.
struct SamplePoints {
  const LeafMesh &mesh;
  std::size_t leaf;
  TensorGrid grid;
  double time = 0;
  std::optional<unsigned> face = {}; ///< The boundary face that holds the grid, if one does.
  Mean mean = Mean::plain;
  std::optional<Vec3> normal = {}; ///< The unit normal, for a point of a patch.
};

/// A box in the physical domain that holds a part of one leaf, and a span of time.
struct SampleBox {
  const LeafMesh &mesh;
  std::size_t leaf;
  Vec3 lower, upper;
  double first_time = 0, last_time = 0;
  std::optional<unsigned> face = {};
};

/// A user's Field in a form that is the same in 2D and 3D, and for scalars, vectors and matrices.
/// Several threads may sample it at once.
template <typename Number>
struct Sampler {
  /// The entries of the first point, then those of the second, and so on. Matrices go by rows.
  using Values = std::vector<Number>;

  /// A constant scalar.
  Sampler(const Number value = 0) : constant{value} {}

  bool is_constant() const { return !evaluate; }
  bool is_zero() const;
  bool reads_time() const { return evaluate && !is_timeless; }

  /// The values, which may be infinite or NaN.
  Values unchecked(const SamplePoints &points) const;

  /// The values. Throws, naming the field and the point, if one is not finite.
  Values operator()(const SamplePoints &points) const;

  /// The checked values, as one NodalField for each entry. A constant takes no time and no room.
  std::vector<NodalField<Number>> entries(const SamplePoints &points) const;

  /// Makes the field ready to be sampled at this time. A stationary problem has no time, and then
  /// the field is left as it is. Collective.
  void prepare(const Communicator &communicator, std::optional<double> time) const;

  const char *name = "field"; ///< For messages, which put "The" before it.
  unsigned n_entries = 1;
  Values constant; ///< The entries everywhere, unless `evaluate` is set.
  std::function<Values(const SamplePoints &)> evaluate;
  std::function<void(double)> set_time;

  // These three are as in FieldParts.
  std::function<std::array<Values, 2>(const SampleBox &)> bounds;
  std::optional<Vec3> spacing;
  bool is_timeless = false;
};

} // namespace steklov::internal
