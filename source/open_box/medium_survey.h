#pragma once

#include "base/tensor_product.h"

#include <functional>

namespace steklov::internal {

/// At one point: the smallest entry on the diagonal of a, then c, then the source f.
using MediumSample = std::array<Complex, 3>;

/// Samples the fields on a tensor grid of physical coordinates. Threads call it side by side.
using MediumSampler = std::function<std::vector<MediumSample>(const TensorGrid &)>;

/// What samples show of the fields in a box, one axis at a time. It looks at a grid throughout the
/// box once, and from then on only at some lines, among them those through the fields' peaks.
class MediumSurvey {
public:
  /// The samples resolve about this `wavenumber`, as far as a few million of them can.
  MediumSurvey(unsigned dim, const Vec3 &lower, const Vec3 &upper, double wavenumber,
               MediumSampler sampler);

  /// The largest wavenumber in the slab between two coordinates.
  double wavenumber(unsigned axis, double from, double to) const;

  /// The share of the fields that `m` nodes across that slab miss.
  double missed(unsigned axis, double from, double to, unsigned m) const;

  /// The coordinates of the planes, normal to the axis, at which a or c jumps.
  std::vector<double> jumps(unsigned axis) const;

private:
  /// The samples at these coordinates on each line along an axis, one line after the other.
  std::vector<MediumSample> on_lines(unsigned axis, const std::vector<double> &coordinates) const;

  /// The relative difference between the media of two samples.
  double gap(const MediumSample &x, const MediumSample &y) const;

  /// Where the medium jumps between `point` and the coordinate `to`, if it does so on a plane.
  std::optional<double> find_plane(unsigned axis, Vec3 point, double to) const;

  const unsigned dim;
  const Vec3 lower, upper;
  const MediumSampler sample;
  std::array<std::vector<double>, 3> wavenumbers; ///< The largest on each plane of the first grid.
  TensorGrid lines;                               ///< The coordinates that the lines pass through.
  std::array<double, 3> peaks{};                  ///< Of each field's magnitude.
};

} // namespace steklov::internal
