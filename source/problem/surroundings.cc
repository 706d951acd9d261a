#include "problem/surroundings.h"

#include "problem/sampling.h"

namespace steklov::internal {
namespace {

/// The unstretched medium at one point of a layer.
struct MediumSample {
  /// How far it is from an isotropic medium at rest with this a and this wavenumber.
  double distance_to(const Complex a, const Complex k) const {
    const double sum =
        std::abs(mean / a - 1.) + anisotropy + (std::abs(wavenumber - k) + flow) / std::abs(k);
    return is_finite(sum) ? sum : 1;
  }

  std::size_t leaf;
  Stretch::Tensor tensor{};
  Complex mean = 0, wavenumber = 0; ///< `mean` is that of the tensor's diagonal.
  double flow = 0, anisotropy = 0;
};

/// Samples all leaves in a layer. The second result is the first sample of all ranks, if any.
template <typename Number>
std::pair<std::vector<MediumSample>, std::optional<MediumSample>>
sample_layers(const LeafMesh &mesh, const Equation<Number> &equation) {
  const unsigned dim = mesh.dim;
  std::vector<MediumSample> samples;
  const auto sample_leaf = [&](const std::size_t leaf) {
    const SamplePoints points{mesh, leaf, cell_grid(dim, {-0.95, 0.1, 0.95}), 0, {}, Mean::none};
    const auto a = equation.diffusion.entries(points), b = equation.convection.entries(points);
    const NodalField<Number> c = sample_reaction(points, equation, nullptr);
    for (std::size_t i = 0; i < n_points(points.grid); ++i) {
      MediumSample &own = samples.emplace_back(MediumSample{leaf});
      for (unsigned m = 0; m < dim; ++m)
        own.mean += a[m * dim + m][i] / double(dim);
      own.wavenumber = std::sqrt(-c[i] / own.mean + Complex(0, 0));
      for (const NodalField<Number> &entry : b)
        own.flow = std::hypot(own.flow, std::abs(entry[i] / own.mean));
      for (unsigned e = 0; e < a.size(); ++e) {
        own.tensor[e / dim][e % dim] = a[e][i];
        own.anisotropy = std::hypot(own.anisotropy,
                                    std::abs(a[e][i] / own.mean - (e % (dim + 1) == 0 ? 1. : 0.)));
      }
    }
  };
  mesh.communicator.together([&] {
    for (std::size_t leaf = 0; leaf < mesh.size(); ++leaf)
      if (mesh.in_layer[leaf])
        sample_leaf(leaf);
  });
  const std::vector<MediumSample> firsts = mesh.communicator.all_gather(
      samples.empty() ? samples : std::vector<MediumSample>{samples.front()});
  return {std::move(samples), firsts.empty() ? std::nullopt : std::optional(firsts[0])};
}

/// Whether the layers shift the points of a wall that runs through them off that wall.
bool moves_a_wall(const LeafMesh &mesh, const std::vector<Layer> &layers) {
  for (std::size_t leaf = 0; leaf < mesh.size(); ++leaf)
    for (const unsigned face : (mesh.faces() - walls_behind_layer(mesh, leaf)).list())
      if (mesh.in_layer[leaf] && mesh.topology[leaf].sides[face].at_boundary) {
        const LeafGeometry &geometry = mesh.geometry[leaf];
        const TensorGrid centre = face_grid(mesh.dim, face, {0.});
        if (shifts_along(geometry.metrics(centre)[0].area_normal(face),
                         shifts_at(layers, geometry, geometry.point_list(centre))[0]))
          return true;
      }
  return false;
}

} // namespace

template <typename Number>
Surroundings find_surroundings(const LeafMesh &mesh, const Equation<Number> &equation) {
  const auto [samples, first] = sample_layers(mesh, equation);
  if (!first)
    return {};
  Surroundings result{first->mean, first->wavenumber, 0, {}, {}, {}};
  std::vector<double> deviations;
  for (const MediumSample &own : samples) {
    result.deviation = std::max(
        result.deviation, deviations.emplace_back(own.distance_to(first->mean, first->wavenumber)));
    if (result.media.empty() || result.media.back().leaf != own.leaf)
      result.media.push_back({own.leaf, own.mean, own.wavenumber, 0});
    auto &[leaf, a, k, deviation] = result.media.back();
    deviation = std::max(deviation, own.distance_to(a, k));
  }
  result.deviation = mesh.communicator.max(result.deviation);
  result.place = mesh.communicator.at_largest(deviations, [&, &all = samples](const std::size_t k) {
    return describe(mesh.geometry[all[k].leaf].center(), mesh.dim);
  });
  for (const unsigned id : equation.flux_ids())
    result.alphas[id] = equation.neumann.count(id) > 0 ? 0 : NAN;
  for (const auto &[id, alpha] : equation.robin)
    if (alpha.is_constant())
      result.alphas[id] = alpha.constant[0];
  return result;
}

// In the coordinates in which the medium is isotropic, the sheared shift is the usual one.
template <typename Number>
void shear_layer(LeafMesh &mesh, const Equation<Number> &equation) {
  constexpr double same = 1e-10;
  const unsigned dim = mesh.dim;
  if (mesh.layers.size() != 1 || mesh.radial)
    return;
  const auto [samples, first] = sample_layers(mesh, equation);
  if (!first || !(first->anisotropy > same))
    return;
  Layer layer = mesh.layers[0];
  Mat3 &shear = layer.shear.emplace();
  bool is_tilted = layer.radius.has_value(), varies = false;
  for (unsigned i = 0; i < dim; ++i)
    for (unsigned j = 0; j < dim; ++j) {
      const Stretch::Tensor &a = first->tensor;
      shear[i][j] = ((a[i][j] + a[j][i]) / (2. * (layer.radius ? first->mean : a[j][j]))).real();
      is_tilted = is_tilted || (i != j && std::abs(shear[i][j]) > same);
      for (const MediumSample &own : samples)
        varies = varies || std::abs(own.tensor[i][j] - a[i][j]) > same * std::abs(first->mean) ||
                 std::abs(own.wavenumber - first->wavenumber) > same * std::abs(own.wavenumber) ||
                 own.flow > 0;
    }
  if (is_tilted && !mesh.communicator.any(varies || moves_a_wall(mesh, {layer})))
    mesh.layers = {layer};
}

FaceSet walls_behind_layer(const LeafMesh &mesh, const std::size_t leaf) {
  constexpr double far_end = 0.99, step = 1e-3; // In thicknesses of the layer.
  constexpr double least_slope = 0.1;
  FaceSet walls;
  for (const unsigned face : (mesh.in_layer[leaf] ? mesh.outer_faces[leaf] : FaceSet()).list()) {
    // The depth does not change across a wall that runs through the layer, as a baffle does.
    const auto is_behind = [&](const Layer &layer) {
      const Vec3 centre = mesh.geometry[leaf].face_center(face),
                 beyond = centre + step * layer.thickness * mesh.geometry[leaf].face_normal(face);
      const double depth = layer.depth(centre);
      return depth > far_end && layer.depth(beyond) - depth > least_slope * step;
    };
    if (const Side &side = mesh.topology[leaf].sides[face];
        side.at_boundary && side.boundary_id != axis_id &&
        std::any_of(mesh.layers.begin(), mesh.layers.end(), is_behind))
      walls.insert(face);
  }
  return walls;
}

STEKLOV_FOR_NUMBERS(find_surroundings);
STEKLOV_FOR_NUMBERS(shear_layer);

} // namespace steklov::internal
