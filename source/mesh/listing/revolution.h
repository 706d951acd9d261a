#pragma once

#include "support/numbers.h"

namespace steklov::internal {

/// What a line or a circle sweeps as it turns about an axis in its plane: a cylinder, a cone, a
/// sphere, a torus, or just a circle. Most curved faces of machined parts are such surfaces, and
/// their nearest points have a closed form.
struct Revolution {
  /// A point's distance from the axis and its height along the axis, and its direction from there.
  struct Place {
    Complex in_profile;
    Vec3 outward;
  };

  Place place_of(const Vec3 &x) const {
    const double height = dot(x - origin, axis);
    const Vec3 radial = x - origin - height * axis;
    const double distance = std::sqrt(dot(radial, radial));
    return {{distance, height}, 1 / distance * radial};
  }

  Vec3 point_of(const Place &place) const {
    return origin + place.in_profile.imag() * axis + place.in_profile.real() * place.outward;
  }

  bool is_sphere() const { return direction == 0. && profile.real() == 0; }

  /// It is not finite for a point that has several nearest ones.
  Vec3 nearest(const Vec3 &x) const {
    if (const Vec3 centre = origin + profile.imag() * axis; is_sphere())
      return centre + radius / norm(x - centre) * (x - centre);
    Place place = place_of(x);
    const Complex offset = place.in_profile - profile;
    place.in_profile = profile + (direction != 0. ? (offset / direction).real() * direction
                                  : radius > 0    ? radius / std::abs(offset) * offset
                                                  : 0.);
    return point_of(place);
  }

  /// The point at the share t of the way between two of its points, along which all angles change
  /// evenly. It is not finite if they are half a turn apart.
  Vec3 between(const Vec3 &from, const Vec3 &to, const double t) const {
    if (const Vec3 centre = origin + profile.imag() * axis; is_sphere())
      return centre + radius * turned(1 / radius * (from - centre), 1 / radius * (to - centre), t);
    Place first = place_of(from), last = place_of(to);
    constexpr double on_axis = 1e-7; // As the tip of a cone is, which has no direction.
    if (first.in_profile.real() < on_axis * last.in_profile.real())
      first.outward = last.outward;
    if (last.in_profile.real() < on_axis * first.in_profile.real())
      last.outward = first.outward;
    const Complex start = first.in_profile - profile, end = last.in_profile - profile;
    const Complex way = direction != 0. || radius == 0 ? start + t * (end - start)
                                                       : start * std::pow(end / start, t);
    return point_of({profile + way, turned(first.outward, last.outward, t)});
  }

  Vec3 origin{}, axis{0, 0, 1}; ///< The axis has unit length.

  /// The profile, in the terms of Place::in_profile. If the unit `direction` is not zero, it is the
  /// line through `profile`. Otherwise it is the circle about that point.
  Complex profile = 0, direction = 0;
  double radius = 0;

private:
  /// Turns one unit vector the share t of the way to another.
  static Vec3 turned(const Vec3 &from, const Vec3 &to, const double t) {
    const double angle = 2 * std::atan2(norm(to - from), norm(to + from));
    if (angle < 1e-8)
      return from + t * (to - from);
    const double scale = angle < M_PI - 1e-6 ? 1 / std::sin(angle) : NAN;
    return scale * std::sin((1 - t) * angle) * from + scale * std::sin(t * angle) * to;
  }
};

} // namespace steklov::internal
