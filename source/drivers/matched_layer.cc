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
  template <int dim>
  Profile(const MatchedLayer<dim> &layer, const Sites<dim> &sites)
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

private:
  double mean;
  const double range;
};

/// The factor s_j on each coordinate at a site: 1 within the box. A face carries the jump with no
/// error, so the usual ramp from 1 would only cost accuracy.
template <int dim>
struct Stretch {
  std::array<Complex, dim> factors;
  Complex volume = 1; ///< Their product. The equation is multiplied by it, to keep its form.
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

/// `field`, with `change(stretch, sites, i, value)` applied at each site.
template <int dim, typename Value, typename Change>
Field<dim, Value> stretched(const MatchedLayer<dim> &layer, const Field<dim, Value> &field,
                            const Change change) {
  if (FieldAccess::constant(field) == Value())
    return field;
  Sampler<dim, Value> sampler;
  sampler.sample = [=](const Sites<dim> &sites, Value *values) {
    const std::vector<Value> plain = FieldAccess::sample(field, sites);
    std::copy(plain.begin(), plain.end(), values);
    const std::array<bool, dim> beyond = axes_beyond(layer, sites);
    if (beyond == std::array<bool, dim>{})
      return;
    sites.in_layer = true;
    const Profile profile(layer, sites);
    Stretch<dim> stretch;
    for (std::size_t i = 0; i < plain.size(); ++i) {
      if (i == 0 || !profile.is_constant()) {
        stretch.volume = 1;
        for (unsigned j = 0; j < dim; ++j) {
          const double x = sites.points[i][j];
          const double depth = std::max(layer.lower[j] - x, x - layer.upper[j]) / layer.thickness;
          stretch.volume *= stretch.factors[j] = beyond[j] ? profile.at(depth) : 1;
        }
      }
      change(stretch, sites, i, values[i]);
    }
  };
  return Field<dim, Value>(std::move(sampler));
}

template <int dim>
void check(const MatchedLayer<dim> &layer) {
  for (unsigned j = 0; j < dim; ++j)
    if (!(layer.lower[j] < layer.upper[j]))
      fail("The matched layer's box is empty: its lower corner is ",
           describe(to_vec3(layer.lower), dim), " and its upper corner ",
           describe(to_vec3(layer.upper), dim), '.');
  for (const auto &[name, value] :
       {std::pair("thickness", layer.thickness), std::pair("wavenumber", layer.wavenumber)})
    if (!(value > 0) || !is_finite(value))
      fail("The matched layer's ", name, " must be positive and finite, not ", value, '.');
  if (!(layer.reflection > 0 && layer.reflection < 1))
    fail("The matched layer's reflection must lie between 0 and 1, not ", layer.reflection, '.');
}

} // namespace

template <int dim>
Operator<dim, std::complex<double>>
MatchedLayer<dim>::apply(const Operator<dim, std::complex<double>> &op) const {
  check(*this);
  using Index = std::size_t;
  using Place = const Sites<dim> &;
  using Factors = const Stretch<dim> &;

  Operator<dim, Complex> result = op;
  result.diffusion =
      stretched(*this, op.diffusion, [layer = *this](Factors s, Place sites, Index node, auto &a) {
        if (node == 0 && !sites.for_estimate && !sites.as_given)
          check_thickness(layer, sites);
        for (unsigned i = 0; i < dim; ++i)
          for (unsigned j = 0; j < dim; ++j)
            a[i][j] *= s.volume / (s.factors[i] * s.factors[j]);
      });
  result.convection = stretched(*this, op.convection, [](Factors s, Place, Index, auto &b) {
    for (unsigned j = 0; j < dim; ++j)
      b[j] *= s.volume / s.factors[j];
  });
  result.reaction =
      stretched(*this, op.reaction, [](Factors s, Place, Index, auto &c) { c *= s.volume; });
  for (auto &[id, coefficient] : result.robin)
    coefficient = stretched(*this, coefficient, [](Factors s, Place sites, Index i, auto &alpha) {
      Complex area = 0; // A wall in the layer is normal to an axis, and stretched along the others.
      for (unsigned j = 0; j < dim; ++j)
        area += sites.normals[i][j] * sites.normals[i][j] * s.volume / s.factors[j];
      alpha *= area;
    });
  return result;
}

template struct MatchedLayer<2>;
template struct MatchedLayer<3>;

} // namespace steklov
