#include <steklov/matched_layer.h>

#include "geometry/leaf_mesh.h"

namespace steklov {
namespace {

using namespace internal;

/// How far a typed box may miss the faces: in cells, and on a face, which has no width.
constexpr double slack_in_cell = 1e-4, slack_on_face = 1e-10;

/// Depths that differ by less are one; and a layer with this share of its thickness absorbs as
/// well.
constexpr double flat = 1e-3, thick_enough = 0.99;

/// The error estimate's layer is this much stronger, so that it reflects less.
constexpr double stronger = 1.5;

/// Up to this mean, a stretch is constant: the cells then keep their constant coefficients.
constexpr double largest_constant = 3.5;

// A graded stretch, fitted to the free field for k times the thickness from 5e-4 to 3. Its rates
// are these multiples of log(mean / first_stretch).
constexpr double first_stretch = 2, imaginary_rate = 1.2, real_rate = 0.8, real_share = 0.3;

/**
 * The stretch across the layer. Its imaginary part has the mean that gives the reflection. Where
 * that is large, the layer stands for lengths from the near field's to the wavelength. The stretch
 * then grows exponentially, so that each gets some nodes, and its real part damps the near field.
 */
class Profile {
public:
  template <typename Layer, int dim>
  Profile(const Layer &layer, const Sites<dim> &sites)
      : mean(-sites.layer_strength * std::log(layer.reflection) /
             (2 * layer.wavenumber * layer.thickness)),
        range(mean > largest_constant ? std::log(mean / first_stretch) : 0) {
    mean *= sites.for_estimate ? stronger : 1;
  }

  bool is_constant() const { return range == 0; }

  /// At this share of the thickness.
  Complex at(const double depth) const {
    if (is_constant())
      return {1, mean};
    const auto rise = [&](const double rate) {
      return mean * rate * std::exp(rate * std::min(depth, 1.)) / std::expm1(rate);
    };
    return {1 - real_share * std::expm1(-range) * rise(real_rate * range),
            rise(imaginary_rate * range)};
  }

  /// Its integral up to there.
  Complex path(const double depth) const {
    if (is_constant())
      return depth * at(0);
    const auto rise = [&](const double rate) {
      const double within = std::min(depth, 1.);
      return mean * (std::expm1(rate * within) + rate * std::exp(rate) * (depth - within)) /
             std::expm1(rate);
    };
    return {depth - real_share * std::expm1(-range) * rise(real_rate * range),
            rise(imaginary_rate * range)};
  }

private:
  double mean;
  const double range;
};

/// The derivative of the complex coordinates at a site. A face carries its jump from 1 with no
/// error, so the usual ramp would only cost accuracy.
template <int dim>
struct Stretch {
  dealii::Tensor<2, dim, Complex> inverse;
  Complex volume = 1; ///< Its determinant. The equation is multiplied by it, to keep its form.
};

/// The axes along which the cell, or the face, that holds `sites` lies beyond the box.
template <int dim>
std::array<bool, dim> axes_beyond(const MatchedLayer<dim> &layer, const Sites<dim> &sites) {
  std::array<bool, dim> beyond{};
  for (unsigned j = 0; j < dim; ++j) {
    const auto [lowest, highest] =
        std::minmax_element(sites.points.begin(), sites.points.end(),
                            [j](const auto &x, const auto &y) { return x[j] < y[j]; });
    const double from = (*lowest)[j], to = (*highest)[j], middle = (from + to) / 2;
    const double slack = slack_in_cell * (to - from) + slack_on_face * layer.thickness;
    for (const double side : {layer.lower[j], layer.upper[j]})
      if (from + slack < side && side < to - slack && !sites.for_estimate)
        fail("The matched layer's box cuts through the cell at ", describe(to_vec3(*lowest), dim),
             ". The mesh needs cell faces all along ", "xyz"[j], " = ", side, '.');
    beyond[j] = middle < layer.lower[j] || middle > layer.upper[j];
  }
  return beyond;
}

/// Throws if the cell has a flat boundary face that closes the layer short of its thickness.
template <int dim>
void check_thickness(const MatchedLayer<dim> &layer, const Sites<dim> &sites) {
  const auto &cell = sites.common.cell;
  const Extents extents{sites.grid[0].size(), sites.grid[1].size(), sites.grid[2].size()};
  for (unsigned face = 0; face < 2 * dim; ++face) {
    if (!cell->at_boundary(face) || extents[face / 2] < 2)
      continue;
    const std::size_t end = face % 2 == 0 ? 0 : extents[face / 2] - 1;
    for (unsigned j = 0; j < dim; ++j) {
      double least = layer.thickness, most = 0, at_face = layer.thickness;
      for (std::size_t i = 0; i < sites.points.size(); ++i) {
        const double x = sites.points[i][j];
        const double depth = std::max(layer.lower[j] - x, x - layer.upper[j]);
        least = std::min(least, depth);
        most = std::max(most, depth);
        if (unravel(i, extents)[face / 2] == end)
          at_face = std::min(at_face, depth);
      }
      // The sites may stop short of the face.
      const double reach = most + (most - least) * (1 / sites.grid[face / 2].back() - 1) / 2;
      if (at_face > (1 - flat) * most && most > flat * layer.thickness &&
          reach < thick_enough * layer.thickness)
        fail("The matched layer's thickness is given as ", layer.thickness, ", but the mesh ends ",
             reach, " from its box in ", "xyz"[j], '.');
    }
  }
}

/// One for each site; none outside the layer.
template <int dim>
std::vector<Stretch<dim>> stretches_at(const MatchedLayer<dim> &layer, const Sites<dim> &sites) {
  const std::array<bool, dim> beyond = axes_beyond(layer, sites);
  if (beyond == std::array<bool, dim>{})
    return {};
  const Profile profile(layer, sites);
  std::vector<Stretch<dim>> all(profile.is_constant() ? 1 : sites.points.size());
  for (std::size_t i = 0; i < all.size(); ++i)
    for (unsigned j = 0; j < dim; ++j) {
      const double x = sites.points[i][j];
      const Complex factor =
          beyond[j] ? profile.at(std::max(layer.lower[j] - x, x - layer.upper[j]) / layer.thickness)
                    : 1;
      all[i].volume *= factor;
      all[i].inverse[j][j] = 1. / factor;
    }
  all.resize(sites.points.size(), Stretch<dim>(all[0]));
  return all;
}

/// The least and the largest depth of the sites, in thicknesses.
template <int dim>
std::pair<double, double> depths_of(const RadialLayer<dim> &layer,
                                    const std::vector<dealii::Point<dim>> &points) {
  std::pair range(HUGE_VAL, -HUGE_VAL);
  for (const dealii::Point<dim> &x : points) {
    const double depth = (x.distance(layer.centre) - layer.radius) / layer.thickness;
    range = {std::min(range.first, depth), std::max(range.second, depth)};
  }
  return range;
}

template <int dim>
std::vector<Stretch<dim>> stretches_at(const RadialLayer<dim> &layer, const Sites<dim> &sites) {
  const auto [least, most] = depths_of(
      layer,
      points_of<dim>(
          *sites.geometry,
          cell_grid(dim, {-1., sites.geometry->basis().nodes[sites.geometry->p() / 2], 1.})));
  if (std::min(-least, most) > slack_in_cell * (most - least))
    fail("The matched layer's ball cuts through the cell centred at ",
         describe(sites.geometry->center(), dim),
         ". The mesh needs curved cell faces all along the radius ", layer.radius, '.');
  if (least + most < 0)
    return {};
  const Profile profile(layer, sites);
  std::vector<Stretch<dim>> all;
  for (const dealii::Point<dim> &x : sites.points) {
    const double r = x.distance(layer.centre), depth = (r - layer.radius) / layer.thickness;
    const Complex radial = profile.at(depth),
                  around = (layer.radius + layer.thickness * profile.path(depth)) / r;
    Stretch<dim> &stretch = all.emplace_back();
    stretch.volume = radial * around * (dim == 3 ? around : 1.);
    for (unsigned i = 0; i < dim; ++i)
      for (unsigned j = 0; j < dim; ++j)
        stretch.inverse[i][j] =
            (i == j ? 1. / around : 0.) +
            (1. / radial - 1. / around) * ((x - layer.centre)[i] * (x - layer.centre)[j] / (r * r));
  }
  return all;
}

template <int dim>
void check_thickness(const RadialLayer<dim> &layer, const Sites<dim> &sites) {
  for (unsigned face = 0; face < 2 * dim; ++face)
    if (sites.common.cell->at_boundary(face)) {
      const auto [least, most] =
          depths_of(layer, points_of<dim>(*sites.geometry, face_grid(dim, face, {-1., 1.})));
      if (least > (1 - flat) * most && most < thick_enough)
        fail("The matched layer's thickness is given as ", layer.thickness, ", but the mesh ends ",
             most * layer.thickness, " from its ball.");
    }
}

/// `field`, with `change(stretch, sites, i, value)` applied at each site.
template <typename Layer, int dim, typename Value, typename Change>
Field<dim, Value> stretched(const Layer &layer, const Field<dim, Value> &field,
                            const Change change) {
  if (FieldAccess::constant(field) == Value())
    return field;
  Sampler<dim, Value> sampler;
  sampler.sample = [=](const Sites<dim> &sites, Value *values) {
    const std::vector<Stretch<dim>> stretches = stretches_at(layer, sites);
    sites.in_layer = sites.in_layer || !stretches.empty();
    const std::vector<Value> plain = FieldAccess::sample(field, sites);
    std::copy(plain.begin(), plain.end(), values);
    for (std::size_t i = 0; i < stretches.size(); ++i)
      change(stretches[i], sites, i, values[i]);
  };
  return Field<dim, Value>(std::move(sampler));
}

void require_positive(const char *name, const double value) {
  if (!(value > 0) || !is_finite(value))
    fail("The matched layer's ", name, " must be positive and finite, not ", value, '.');
}

template <typename Layer, int dim>
Operator<dim, Complex> with_layer(const Layer &layer, const Operator<dim, Complex> &op) {
  require_positive("thickness", layer.thickness);
  require_positive("wavenumber", layer.wavenumber);
  if (!(layer.reflection > 0 && layer.reflection < 1))
    fail("The matched layer's reflection must lie between 0 and 1, not ", layer.reflection, '.');
  using Index = std::size_t;
  using Place = const Sites<dim> &;
  using Factors = const Stretch<dim> &;

  const auto of_diffusion = [layer](Factors s, Place sites, Index node, auto &a) {
    if (node == 0 && !sites.for_estimate && !sites.as_given)
      check_thickness(layer, sites);
    const bool is_symmetric = a == transpose(a);
    a = s.volume * (s.inverse * a * s.inverse);
    for (unsigned i = 0; i < dim && is_symmetric; ++i) // Also in its last digits.
      for (unsigned j = 0; j < i; ++j)
        a[i][j] = a[j][i];
  };
  const auto of_reaction = [](Factors s, Place, Index, auto &c) { c *= s.volume; };
  Operator<dim, Complex> result = op;
  result.diffusion = stretched(layer, op.diffusion, of_diffusion);
  result.unit_diffusion = stretched(layer, op.unit_diffusion, of_diffusion);
  result.reaction = stretched(layer, op.reaction, of_reaction);
  result.unit_reaction = stretched(layer, op.unit_reaction, of_reaction);
  result.convection = stretched(layer, op.convection, [](Factors s, Place, Index, auto &b) {
    b = s.volume * (s.inverse * b);
  });
  for (auto &[id, coefficient] : result.robin)
    coefficient = stretched(layer, coefficient, [](Factors s, Place sites, Index i, auto &alpha) {
      // A wall in the layer is normal to one of its directions, and stretched along the others.
      const dealii::Tensor<1, dim, Complex> normal = sites.normals[i];
      alpha *= s.volume * (normal * (s.inverse * normal));
    });
  return result;
}

} // namespace

template <int dim>
Operator<dim, Complex> MatchedLayer<dim>::apply(const Operator<dim, Complex> &op) const {
  for (unsigned j = 0; j < dim; ++j)
    if (!(lower[j] < upper[j]))
      fail("The matched layer's box is empty: its lower corner is ", describe(to_vec3(lower), dim),
           " and its upper corner ", describe(to_vec3(upper), dim), '.');
  return with_layer(*this, op);
}

template <int dim>
Operator<dim, Complex> RadialLayer<dim>::apply(const Operator<dim, Complex> &op) const {
  require_positive("radius", radius);
  return with_layer(*this, op);
}

template struct RadialLayer<2>;
template struct RadialLayer<3>;
template struct MatchedLayer<2>;
template struct MatchedLayer<3>;

} // namespace steklov
