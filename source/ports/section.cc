#include "ports/section.h"

#include <numeric>
#include <utility>

namespace steklov::internal {
namespace {

constexpr double off_plane = 1e-6; ///< In widths of a cell, or as an angle.

Vec3 unit_of(const Vec3 &x) {
  return 1 / norm(x) * x;
}

/// The vector or its opposite, whichever points up the axis that it is nearest to.
Vec3 upward(const Vec3 &x) {
  double lead = 0;
  for (const double part : x)
    lead = std::abs(part) > (1 + off_plane) * std::abs(lead) ? part : lead;
  return lead < 0 ? -1 * x : x;
}

/// A leaf's coefficients at the product of some coordinates in one of its faces.
class FaceCoefficients {
public:
  FaceCoefficients(const LeafGeometry &geometry, const unsigned face,
                   const std::vector<double> &nodes, Coefficients<Complex> given)
      : all(std::move(given)) {
    const Basis &basis = sampling_basis(geometry.basis());
    const GridEvaluator evaluator(
        basis, geometry.dim(),
        in_leaf(geometry.dim(), face, {nodes, nodes, {}}, 1 + basis.nodes[0]));
    all = on_grid(std::move(all), evaluator);
  }

  /// x . a y at point i.
  Complex a(const Vec3 &x, const Vec3 &y, const std::size_t i) const {
    Complex sum = 0;
    for (unsigned e = 0; e < 9; ++e)
      sum += x[e / 3] * all.a[e / 3][e % 3][i] * y[e % 3];
    return sum;
  }

  Coefficients<Complex> all;
};

} // namespace

Section::Section(const LinearSystem<Complex> &system, const unsigned id, const PortSetting &setting)
    : id(id), dim(system.dim), has_triangles(system.has_simplices && dim == 3) {
  const Communicator &communicator = system.communicator;
  const std::vector<unsigned> all_faces = faces_of(dim, system.has_simplices).list();
  const auto is_own = [&](const Side &side) { return side.at_boundary && side.boundary_id == id; };
  for (std::size_t leaf = 0; leaf < system.n_leaves(); ++leaf)
    for (const unsigned face : all_faces)
      if (is_own(system.topology[leaf].sides[face]))
        own_faces.emplace_back(leaf, face);
  layer_thickness = setting.layers.empty() ? 0 : setting.layers[0].thickness;
  find_plane(system);
  communicator.together([&] {
    for (const auto &[leaf, face] : own_faces)
      add_face(system, leaf, face, setting);
    for (std::size_t leaf = 0; leaf < system.n_leaves(); ++leaf)
      for (const unsigned face : all_faces)
        if (const Side &side = system.topology[leaf].sides[face];
            (side.at_boundary && !is_own(side)) || side.shift != Vec3{})
          add_neighbour(system, leaf, face, setting.bloch);
  });

  const auto counts = communicator.all_gather(std::vector{nodes.size()});
  first_own_node = std::accumulate(counts.begin(), counts.begin() + communicator.rank(), 0UL);
  faces = communicator.all_gather(faces);
  nodes = communicator.all_gather(nodes);
  samples = communicator.all_gather(samples);
  walls = communicator.all_gather(walls);
  for (std::size_t k = 1; k < faces.size(); ++k) {
    faces[k].first_node = faces[k - 1].first_node + power(faces[k - 1].n_nodes, dim - 1);
    faces[k].first_sample = faces[k - 1].first_sample + power(faces[k - 1].n_samples, dim - 1);
  }
  for (const Period &period : communicator.all_gather(std::exchange(periods, {})))
    if (std::none_of(periods.begin(), periods.end(), [&](const Period &known) {
          return norm(known.shift - period.shift) < off_plane * norm(period.shift);
        }))
      periods.push_back(period);
  std::sort(periods.begin(), periods.end(), [&](const Period &x, const Period &y) {
    return dot(unit_of(x.shift) - unit_of(y.shift), axes[0] + 0.1 * axes[1]) > 0;
  });
  for (const Face &face : faces)
    for (unsigned k = 0; k < face.n_rims; ++k)
      diameter = std::max(diameter, norm(face.rims[k].middle() - faces[0].rims[0].middle()));
}

void Section::find_plane(const LinearSystem<Complex> &system) {
  std::vector<std::array<Vec3, 2>> first;
  if (!own_faces.empty()) {
    const auto [leaf, face] = own_faces[0];
    const LeafGeometry &geometry = system.geometry[leaf];
    first.push_back({geometry.face_normal(face), geometry.face_center(face)});
  }
  first = system.communicator.all_gather(first);
  if (first.empty())
    fail("The port ", id, " lies on the axis.");
  std::tie(normal, origin) = std::pair(first[0][0], first[0][1]);
  // The axes do not depend on the normal's sign, so the two ends of a guide have the same modes.
  Vec3 along{};
  along[std::abs(normal[0]) < 0.8 ? 0 : 1] = 1;
  axes[0] = unit_of(along - dot(along, normal) * normal);
  axes[1] = dim == 3 ? upward(cross(normal, axes[0])) : Vec3{};
}

void Section::add_face(const LinearSystem<Complex> &system, const std::size_t leaf,
                       const unsigned face, const PortSetting &setting) {
  const LeafGeometry &geometry = system.geometry[leaf];
  const Basis &basis = system.operators[leaf]->reference->face_basis,
              &finer = Basis::gauss(geometry.degree() + 2);
  const TensorGrid grid = face_grid(dim, face, basis.nodes);
  const std::vector<Vec3> x = geometry.point_list(grid);
  const auto refuse = [&](const char *cause) {
    fail("The port ", id, ' ', cause, ", near ", describe(x[x.size() / 2], dim), '.');
  };
  for (const Vec3 &point : x)
    if (std::abs(dot(point - origin, normal)) >
            off_plane * (geometry.width() + norm(point - origin)) ||
        dot(geometry.face_normal(face), normal) < 0)
      refuse("is not flat, or has faces in several planes");
  for (const Stretch::Vector &shift : shifts_at(setting.layers, geometry, x))
    if (shifts_along(normal, shift))
      refuse("lies behind the matched layer, and not across it. The layer's box or ball must reach "
             "the port");

  const Coefficients<Complex> given = setting.coefficients(leaf);
  const FaceCoefficients at(geometry, face, basis.nodes, given),
      fine(geometry, face, finer.nodes, given);
  const std::vector<double> weights = product_weights(dim - 1, basis.weights);
  const std::vector<Metric> metrics = geometry.metrics(grid);
  for (std::size_t i = 0; i < x.size(); ++i) {
    const Complex across = at.a(normal, normal, i);
    double flow = 0, tilt = std::abs(at.a(axes[0], axes[1], i) - at.a(axes[1], axes[0], i));
    for (unsigned m = 0; m < dim; ++m)
      flow += std::abs(at.all.b[m][i]);
    for (const Vec3 &axis : axes)
      tilt += std::abs(at.a(normal, axis, i)) + std::abs(at.a(axis, normal, i));
    if (flow > 0)
      refuse("has convection, and its modes are those of a medium at rest");
    if (tilt > off_plane * std::abs(across))
      refuse("needs a symmetric a that has the port's normal as an axis");
    const double area = weights[i] * norm(metrics[i].area_normal(face));
    nodes.push_back({x[i], weights[i], area / metrics[i].girth, area * across,
                     -at.all.c[i] / across, system.in_layer[leaf] != 0});
  }

  const std::vector<Vec3> y = geometry.point_list(face_grid(dim, face, finer.nodes));
  for (std::size_t i = 0; i < y.size(); ++i) {
    Sample &sample = samples.emplace_back();
    for (unsigned e = 0; e < 4; ++e) {
      sample.x[e / 2] = dot(y[i] - origin, axes[e / 2]);
      sample.diffusion[e] = geometry.girth(y[i]) * fine.a(axes[e / 2], axes[e % 2], i);
    }
  }
  const std::vector<Rim> rims = rims_of(geometry, face);
  Face &own = faces.emplace_back(
      Face{geometry.degree(), basis.size(), finer.size(), unsigned(rims.size()), {}});
  std::copy(rims.begin(), rims.end(), own.rims.begin());
}

void Section::add_neighbour(const LinearSystem<Complex> &system, const std::size_t leaf,
                            const unsigned face, const Vec3 &bloch) {
  const LeafGeometry &geometry = system.geometry[leaf];
  const Side &side = system.topology[leaf].sides[face];
  if (std::abs(dot(geometry.center() - origin, normal)) > 2 * geometry.width())
    return;
  for (const Rim &rim : rims_of(geometry, face)) {
    if (std::any_of(rim.points.begin(), rim.points.end(),
                    [&](const Vec3 &x) { return std::abs(dot(x - origin, normal)) > rim.slack; }))
      continue;
    if (!side.at_boundary) {
      if (!is_finite(norm(side.shift)))
        fail("The port ", id, " meets periodic faces that are turned against each other.");
      if (std::abs(dot(side.shift, normal)) < off_plane * norm(side.shift))
        periods.push_back({upward(side.shift), dot(bloch, upward(side.shift))});
      continue;
    }
    Wall &wall =
        walls.emplace_back(Wall{rim, side.boundary_id, system.is_dirichlet(leaf, face), {}});
    if (system.robin[leaf].empty())
      continue;
    const Leaf<Complex> &op = *system.operators[leaf];
    const Basis &basis = op.reference->face_basis;
    const std::vector<Metric> metrics = geometry.metrics(face_grid(dim, face, basis.nodes));
    std::vector<Complex> alpha(metrics.size());
    for (std::size_t i = 0; i < alpha.size(); ++i)
      alpha[i] = system.robin[leaf][op.face_offset(face) + i] * metrics[i].girth /
                 norm(metrics[i].area_normal(face));
    alpha = GridEvaluator(basis, dim - 1, rim_grid(dim, rim.number, {-1, -0.5, 0, 0.5, 1}))
                .values(alpha.data());
    for (std::size_t i = 0; i < wall.alpha.size(); ++i)
      wall.alpha[i] = alpha[i % alpha.size()];
  }
}

} // namespace steklov::internal
