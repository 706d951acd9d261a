#include "layer/layer.h"

#include "leaf/tensor/pull_back.h"

#include <algorithm>

namespace steklov::internal {
namespace {

/// How far a typed box may miss the cell faces: in widths of the cell, and in thicknesses.
constexpr double slack_in_cell = 1e-4, slack_in_layer = 1e-10;

/// Two depths count as equal if they differ by less than `flat` of their size. A layer that has
/// `thick_enough` of its stated thickness absorbs about as well.
constexpr double flat = 1e-3, thick_enough = 0.99;

/// If its imaginary part has at most this mean, the stretch is constant: the cells then keep their
/// constant coefficients.
constexpr double largest_constant = 3.5;

// The constants of a stretch that grows with the depth. They are fitted to the field of a point
// source, for k times the thickness from 5e-4 to 3. The rates of growth are these multiples of
// log(mean / first_stretch).
constexpr double first_stretch = 2, imaginary_rate = 1.2, real_rate = 0.8, real_share = 0.3;

/**
 * The stretch across the layer. The mean of its imaginary part follows from the wanted reflection.
 * That mean is large in a layer that is much thinner than a wavelength, which must then stand for
 * all lengths from the near field's to the wavelength. There the stretch grows exponentially, so
 * that each length gets some nodes, and its real part damps the near field. A cell face carries the
 * jump of the stretch with no error, so the usual ramp would only cost accuracy.
 */
class Profile {
public:
  explicit Profile(const Layer &layer)
      : mean(-layer.strength * std::log(layer.reflection) /
             (2 * layer.wavenumber * layer.thickness)),
        range(mean > largest_constant ? std::log(mean / first_stretch) : 0) {
    mean *= layer.boost;
  }

  bool is_constant() const { return range == 0; }

  /// The stretch at a depth that is given as a share of the thickness.
  Complex at(const double depth) const {
    if (is_constant())
      return {1, mean};
    const auto rise = [&](const double rate) {
      return mean * rate * std::exp(rate * std::min(depth, 1.)) / std::expm1(rate);
    };
    return {1 - real_share * std::expm1(-range) * rise(real_rate * range),
            rise(imaginary_rate * range)};
  }

  /// The integral of the stretch up to that depth.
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

Stretch::Tensor product(const Stretch::Tensor &x, const Stretch::Tensor &y) {
  Stretch::Tensor result{};
  for (unsigned i = 0; i < 3; ++i)
    for (unsigned k = 0; k < 3; ++k)
      for (unsigned j = 0; j < 3 && x[i][k] != 0.; ++j)
        result[i][j] += x[i][k] * y[k][j];
  return result;
}

Stretch::Tensor transpose_of(Stretch::Tensor x) {
  for (unsigned i = 0; i < 3; ++i)
    for (unsigned j = 0; j < i; ++j)
      std::swap(x[i][j], x[j][i]);
  return x;
}

/// How far x_j lies beyond the box along the axis j.
double beyond_box(const Layer &layer, const unsigned j, const double x) {
  return std::max(layer.lower[j] - x, x - layer.upper[j]);
}

/// The least and the largest depth on a grid.
std::pair<double, double> depths_on(const Layer &layer, const LeafGeometry &leaf,
                                    const TensorGrid &grid) {
  std::pair range(HUGE_VAL, -HUGE_VAL);
  for (const Vec3 &x : leaf.point_list(grid))
    range = {std::min(range.first, layer.depth(x)), std::max(range.second, layer.depth(x))};
  return range;
}

std::pair<double, double> depths_in(const Layer &layer, const LeafGeometry &leaf) {
  return depths_on(layer, leaf, cell_grid(layer.dim, {-1., leaf.basis().nodes[leaf.p() / 2], 1.}));
}

void check_box(const Layer &layer, const LeafGeometry &leaf, const FaceSet outer) {
  std::vector<double> nodes = sampling_basis(leaf.basis()).nodes;
  if (leaf.is_affine())
    nodes = {nodes.front(), nodes.back()};
  const Coordinates x = leaf.points(cell_grid(layer.dim, nodes));
  for (unsigned j = 0; j < layer.dim; ++j) {
    const auto [from, to] = std::minmax_element(x[j].begin(), x[j].end());
    const double slack = slack_in_cell * (*to - *from) + slack_in_layer * layer.thickness;
    for (const double side : {layer.lower[j], layer.upper[j]})
      if (*from + slack < side && side < *to - slack)
        fail("The matched layer's box cuts through the cell at ",
             describe(leaf.center(), layer.dim), ". The mesh needs cell faces all along ", "xyz"[j],
             " = ", side, '.');
  }

  // A face closes the layer along the axis j if all of it lies at the leaf's largest depth.
  for (const unsigned face : outer.list()) {
    const Coordinates on_face = leaf.points(face_grid(layer.dim, face, nodes));
    for (unsigned j = 0; j < layer.dim; ++j) {
      double reach = 0, at_face = layer.thickness;
      for (const double coordinate : x[j])
        reach = std::max(reach, beyond_box(layer, j, coordinate));
      for (const double coordinate : on_face[j])
        at_face = std::min(at_face, beyond_box(layer, j, coordinate));
      reach = std::max(reach, at_face);
      if (at_face > (1 - flat) * reach && reach > flat * layer.thickness &&
          reach < thick_enough * layer.thickness)
        fail("The matched layer's thickness is given as ", layer.thickness, ", but the mesh ends ",
             reach, " from its box in ", "xyz"[j], '.');
    }
  }
}

void check_ball(const Layer &layer, const LeafGeometry &leaf, const FaceSet outer) {
  if (const auto [least, most] = depths_in(layer, leaf);
      std::min(-least, most) > slack_in_cell * (most - least))
    fail("The matched layer's ball cuts through the cell centred at ",
         describe(leaf.center(), layer.dim),
         ". The mesh needs curved cell faces all along the radius ", *layer.radius,
         ". All beyond it is the layer, so the ball must also hold any duct behind a baffle.");
  for (const unsigned face : layer.holds(leaf) ? outer.list() : std::vector<unsigned>())
    if (const auto [least, most] = depths_on(layer, leaf, face_grid(layer.dim, face, {-1., 1.}));
        least > (1 - flat) * most && most < thick_enough)
      fail("The matched layer's thickness is given as ", layer.thickness, ", but the mesh ends ",
           most * layer.thickness, " from its ball.");
}

std::vector<Stretch> box_stretches(const Layer &layer, const LeafGeometry &leaf,
                                   const TensorGrid &grid) {
  const std::array<bool, 3> beyond = axes_beyond(layer, leaf);
  const Profile profile(layer);
  std::vector<Stretch> all;
  for (const Vec3 &x : leaf.point_list(profile.is_constant() ? point_grid({}) : grid)) {
    Stretch &stretch = all.emplace_back();
    for (unsigned j = 0; j < layer.dim; ++j) {
      const Complex factor =
          beyond[j] ? profile.at(beyond_box(layer, j, x[j]) / layer.thickness) : 1;
      stretch.volume *= factor;
      stretch.inverse[j][j] = 1. / factor;
    }
  }
  return all;
}

std::vector<Stretch> ball_stretches(const Layer &layer, const LeafGeometry &leaf,
                                    const TensorGrid &grid) {
  const Profile profile(layer);
  std::vector<Stretch> all;
  for (const Vec3 &point : leaf.point_list(grid)) {
    const Vec3 x = point - layer.centre;
    const double r = norm(x), depth = layer.depth(point);
    const Complex radial = profile.at(depth),
                  around = (*layer.radius + layer.thickness * profile.path(depth)) / r;
    Stretch &stretch = all.emplace_back();
    stretch.volume = radial * around * (layer.dim == 3 ? around : 1.);
    for (unsigned i = 0; i < layer.dim; ++i)
      for (unsigned j = 0; j < layer.dim; ++j)
        stretch.inverse[i][j] =
            (i == j ? 1. / around : 0.) + (1. / radial - 1. / around) * (x[i] * x[j] / (r * r));
  }
  return all;
}

/// The inverse of a matrix, and its determinant.
std::pair<Stretch::Tensor, Complex> inverted(const Stretch::Tensor &m) {
  Stretch::Tensor result{};
  for (unsigned e = 0; e < 9; ++e) {
    const unsigned i1 = (e / 3 + 1) % 3, i2 = (e / 3 + 2) % 3, j1 = (e + 1) % 3, j2 = (e + 2) % 3;
    result[e % 3][e / 3] = m[i1][j1] * m[i2][j2] - m[i1][j2] * m[i2][j1];
  }
  const Complex determinant =
      m[0][0] * result[0][0] + m[0][1] * result[1][0] + m[0][2] * result[2][0];
  for (unsigned e = 0; e < 9; ++e)
    result[e / 3][e % 3] /= determinant;
  return {result, determinant};
}

Stretch sheared(const Stretch &plain, const Mat3 &shear) {
  const Stretch::Tensor slopes = inverted(plain.inverse).first;
  Stretch::Tensor jacobian = Stretch::identity;
  for (unsigned e = 0; e < 9; ++e)
    for (unsigned k = 0; k < 3; ++k)
      jacobian[e / 3][e % 3] += shear[e / 3][k] * (slopes[k][e % 3] - Stretch::identity[k][e % 3]);
  const auto [inverse, determinant] = inverted(jacobian);
  return {inverse, determinant};
}

/// In a body of revolution, a complex radius also stretches the circle around the axis.
void stretch_girth(const std::vector<Layer> &layers, const LeafGeometry &leaf,
                   const TensorGrid &grid, std::vector<Stretch> &all) {
  const unsigned radial = *leaf.radial_axis();
  const std::vector<Vec3> x = leaf.point_list(grid);
  const std::vector<Stretch::Vector> shifts = shifts_at(layers, leaf, x);
  if (std::all_of(shifts.begin(), shifts.end(), [&](auto &shift) { return shift[radial] == 0.; }))
    return;
  all.resize(x.size(), Stretch(all[0]));
  for (std::size_t i = 0; i < x.size(); ++i)
    all[i].volume *= 1. + 2 * M_PI * shifts[i][radial] / leaf.girth(x[i]);
}

void require_positive(const char *name, const double value) {
  if (!(value > 0) || !is_finite(value))
    fail("The matched layer's ", name, " must be positive and finite, not ", value, '.');
}

} // namespace

std::array<bool, 3> axes_beyond(const Layer &layer, const LeafGeometry &leaf) {
  const Coordinates x = leaf.points(cell_grid(layer.dim, {-1., 0., 1.}));
  std::array<bool, 3> beyond{};
  for (unsigned j = 0; j < layer.dim; ++j) {
    const auto [from, to] = std::minmax_element(x[j].begin(), x[j].end());
    beyond[j] = beyond_box(layer, j, (*from + *to) / 2) > 0;
  }
  return beyond;
}

std::array<Stretch::Vector, 2> stretch_point(const Layer &layer, const std::array<bool, 3> &beyond,
                                             const Vec3 &x) {
  const Profile profile(layer);
  Stretch::Vector point{x[0], x[1], x[2]}, slopes{1., 1., 1.};
  for (unsigned j = 0; j < layer.dim; ++j)
    if (beyond[j]) {
      const double depth = beyond_box(layer, j, x[j]) / layer.thickness;
      point[j] += (2 * x[j] < layer.lower[j] + layer.upper[j] ? -1. : 1.) * layer.thickness *
                  (profile.path(depth) - depth);
      slopes[j] = profile.at(depth);
    }
  return {point, slopes};
}

void Layer::check() const {
  if (radius)
    require_positive("radius", *radius);
  for (unsigned j = 0; j < dim && !radius; ++j)
    if (!(lower[j] < upper[j]))
      fail("The matched layer's box is empty: its lower corner is ", describe(lower, dim),
           " and its upper corner ", describe(upper, dim), '.');
  require_positive("thickness", thickness);
  require_positive("wavenumber", wavenumber);
  if (!(reflection > 0 && reflection < 1))
    fail("The matched layer's reflection must lie between 0 and 1, not ", reflection, '.');
}

double Layer::depth(const Vec3 &x) const {
  double distance = radius ? norm(x - centre) - *radius : -HUGE_VAL;
  for (unsigned j = 0; j < dim && !radius; ++j)
    distance = std::max(distance, beyond_box(*this, j, x[j]));
  return distance / thickness;
}

bool Layer::holds(const LeafGeometry &leaf) const {
  if (!radius)
    return axes_beyond(*this, leaf) != std::array<bool, 3>{};
  const auto [least, most] = depths_in(*this, leaf);
  return least + most >= 0;
}

void Layer::check_fit(const LeafGeometry &leaf, const FaceSet outer) const {
  (radius ? check_ball : check_box)(*this, leaf, outer);
}

Stretch::Tensor Stretch::diffusion(const Tensor &a) const {
  // A symmetric a must stay so to its last digit, or the solver cannot use the symmetry.
  const bool is_symmetric = a == transpose_of(a);
  Tensor result = product(inverse, transpose_of(product(inverse, transpose_of(a))));
  for (unsigned i = 0; i < 3; ++i)
    for (unsigned j = 0; j < 3; ++j)
      result[i][j] = is_symmetric && j < i ? result[j][i] : volume * result[i][j];
  return result;
}

Stretch::Vector Stretch::convection(const Vector &b) const {
  Vector result{};
  for (unsigned i = 0; i < 3; ++i)
    for (unsigned j = 0; j < 3; ++j)
      result[i] += volume * inverse[i][j] * b[j];
  return result;
}

Complex Stretch::on_wall(const Vec3 &unit_normal) const {
  const auto [x, y, z] = unit_normal;
  const Vector image = convection({x, y, z});
  return x * image[0] + y * image[1] + z * image[2];
}

std::vector<Stretch> stretches_at(const std::vector<Layer> &layers, const LeafGeometry &leaf,
                                  const TensorGrid &grid) {
  std::vector<Stretch> all;
  for (const Layer &layer : layers) {
    if (!layer.holds(leaf))
      continue;
    std::vector<Stretch> own = (layer.radius ? ball_stretches : box_stretches)(layer, leaf, grid);
    for (std::size_t i = 0; i < own.size() && layer.shear; ++i)
      own[i] = sheared(own[i], *layer.shear);
    own.resize(std::max(own.size(), all.size()), Stretch(own[0]));
    for (std::size_t i = 0; i < own.size() && !all.empty(); ++i) {
      const Stretch &earlier = all[i % all.size()];
      own[i] = {product(own[i].inverse, earlier.inverse), own[i].volume * earlier.volume};
    }
    all = std::move(own);
  }
  if (leaf.radial_axis() && !all.empty())
    stretch_girth(layers, leaf, grid, all);
  return all;
}

std::vector<Stretch::Vector> shifts_at(const std::vector<Layer> &layers, const LeafGeometry &leaf,
                                       const std::vector<Vec3> &points) {
  std::vector<Stretch::Vector> all(points.size());
  for (const Layer &layer : layers) {
    if (!layer.holds(leaf))
      continue;
    const Profile profile(layer);
    const auto beyond = layer.radius ? std::array<bool, 3>{} : axes_beyond(layer, leaf);
    for (std::size_t i = 0; i < points.size(); ++i) {
      const Vec3 &x = points[i], outward = x - layer.centre;
      const Stretch::Vector stretched = stretch_point(layer, beyond, x)[0];
      const Complex radial =
          layer.radius
              ? layer.thickness * (profile.path(layer.depth(x)) - layer.depth(x)) / norm(outward)
              : 0;
      for (unsigned j = 0; j < layer.dim; ++j)
        for (unsigned m = 0; m < layer.dim; ++m)
          all[i][m] += (layer.shear ? (*layer.shear)[m][j] : double(m == j)) *
                       (stretched[j] - x[j] + radial * outward[j]);
    }
  }
  return all;
}

} // namespace steklov::internal
