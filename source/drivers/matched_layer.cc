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

/// Coordinate j is stretched by the constant s_j = 1 + i sigma / k beyond the box, and by 1 within
/// it. A face carries such a jump with no error, so the usual ramp would only cost accuracy, and
/// the leaves' constant coefficients.
template <int dim>
class Stretch {
public:
  /// In the cell, or on the face, that holds `sites`.
  Stretch(const MatchedLayer<dim> &layer, const Sites<dim> &sites) {
    // There and back, a wave falls by exp(-2 sigma thickness).
    const double sigma = -std::log(layer.reflection) / (2 * layer.thickness);
    for (unsigned j = 0; j < dim; ++j) {
      const auto [lowest, highest] =
          std::minmax_element(sites.points.begin(), sites.points.end(),
                              [j](const auto &x, const auto &y) { return x[j] < y[j]; });
      const double from = (*lowest)[j], to = (*highest)[j], middle = (from + to) / 2;
      const double slack = slack_in_cell * (to - from) + slack_on_face * layer.thickness;
      for (const double side : {layer.lower[j], layer.upper[j]})
        if (from + slack < side && side < to - slack)
          fail("The matched layer's box cuts through the cell at ", describe(to_vec3(*lowest), dim),
               ". The mesh needs cell faces all along ", "xyz"[j], " = ", side, '.');
      const bool outside = middle < layer.lower[j] || middle > layer.upper[j];
      factors[j] = outside ? Complex(1, sigma / layer.wavenumber) : 1;
      volume *= factors[j];
    }
  }

  std::array<Complex, dim> factors;
  Complex volume = 1; ///< Their product. The equation is multiplied by it, to keep its form.
};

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
    const Stretch<dim> stretch(layer, sites);
    const std::vector<Value> plain = FieldAccess::sample(field, sites);
    for (std::size_t i = 0; i < plain.size(); ++i)
      change(stretch, sites, i, values[i] = plain[i]);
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
        if (node == 0 && s.volume != 1.)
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
