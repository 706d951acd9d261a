#include "scattering/far_field.h"

#include "base/threads.h"

#include <algorithm>
#include <iomanip>

namespace steklov::internal {
namespace {

constexpr double slight_mismatch = 1e-6, largest_mismatch = 1e-2;

[[noreturn]] void refuse_medium(const Surroundings &surroundings) {
  fail("An incident wave or a far field needs one uniform medium in all of the matched layer, "
       "with a scalar a and no b. The cell centred at ",
       surroundings.place, " strays from that by ", std::setprecision(2), surroundings.deviation,
       '.');
}

/// A quadrature point on the layer's inner faces. `normal` and `slope`, the normal derivative, are
/// multiplied by the point's weight.
struct SurfacePoint {
  Vec3 x, normal;
  Complex value, slope;
};

/// Adds a face's points to the surface. The normal derivative is the one on the layer's side. It
/// comes from the leaf's own flux, which is as accurate as its values.
template <typename Number>
void add_face(const SolutionData<Number> &data, const std::size_t leaf, const unsigned face,
              std::vector<SurfacePoint> &surface) {
  const LeafMesh &mesh = *data.mesh;
  const LeafGeometry &geometry = mesh.geometry[leaf];
  const Leaf<Number> &op = *(*data.operators)[leaf];
  const std::vector<Number> flux = data.flux(leaf);
  const Complex a = mesh.surroundings.diffusion;
  data.integrate_terms(leaf, face, [&](const auto &piece) {
    const TensorGrid &grid = piece.grid;
    const GridEvaluator on_face(op.reference->face_basis, mesh.dim - 1,
                                {grid[tangent_axis(face, 0)], grid[tangent_axis(face, 1)], {0.}});
    const std::vector<Number> slopes = on_face.values(&flux[op.face_offset(face)]);
    const std::vector<Vec3> x = geometry.point_list(grid);
    const std::vector<Metric> metrics = geometry.metrics(grid);
    for (std::size_t q = 0; q < x.size(); ++q) {
      const Vec3 normal = piece.weights[q] * metrics[q].area_normal(face);
      const Complex own = piece.has_polynomial ? piece.weights[q] * slopes[q] : Number(0);
      surface.push_back({x[q], normal, piece.values[q],
                         (piece.jets.empty() ? own : own + piece.jets[q].flux_along(normal)) / a});
    }
  });
}

} // namespace

std::map<std::size_t, FaceSet> find_layer_border(const LeafMesh &mesh, const char *use) {
  std::vector<std::uint64_t> keys;
  for (std::size_t leaf = 0; leaf < mesh.in_layer.size(); ++leaf)
    for (const unsigned face : (mesh.in_layer[leaf] ? mesh.faces() : FaceSet()).list())
      keys.push_back(mesh.topology[leaf].sides[face].key);
  keys = mesh.communicator.all_gather(keys);
  if (keys.empty())
    fail(use, " needs a matched layer around the domain.");
  std::sort(keys.begin(), keys.end());
  std::map<std::size_t, FaceSet> border;
  for (std::size_t leaf = 0; leaf < mesh.size(); ++leaf)
    for (const unsigned face : (mesh.in_layer[leaf] ? FaceSet() : mesh.faces()).list())
      if (std::binary_search(keys.begin(), keys.end(), mesh.topology[leaf].sides[face].key))
        border[leaf].insert(face);
  return border;
}

std::vector<std::pair<std::size_t, unsigned>> sides_into_layer(const LeafMesh &mesh) {
  constexpr double typed_gap = 2e-4; // In widths of a cell: how far a typed box may miss it.
  std::vector<std::pair<std::size_t, unsigned>> sides;
  for (std::size_t leaf = 0; leaf < mesh.size(); ++leaf)
    for (const unsigned face : (mesh.in_layer[leaf] ? FaceSet() : mesh.faces()).list()) {
      const LeafGeometry &geometry = mesh.geometry[leaf];
      if (const Side &side = mesh.topology[leaf].sides[face];
          !side.at_boundary && !side.is_periodic)
        continue;
      std::vector<Vec3> corners = geometry.point_list(face_grid(mesh.dim, face, {-1., 1.}));
      corners.resize(mesh.has_simplices ? mesh.dim : corners.size());
      const auto touches = [&](const Vec3 &x) {
        return std::any_of(mesh.layers.begin(), mesh.layers.end(), [&](const Layer &layer) {
          return layer.depth(x) * layer.thickness > -typed_gap * geometry.width();
        });
      };
      if (std::count_if(corners.begin(), corners.end(), touches) + 1 >= long(mesh.dim))
        sides.emplace_back(leaf, face);
    }
  return sides;
}

double check_wavenumber(const Surroundings &surroundings, const double wavenumber) {
  const Complex own = surroundings.wavenumber;
  const bool has_waves = own.real() > std::abs(own.imag());
  if (has_waves && surroundings.deviation > largest_mismatch)
    refuse_medium(surroundings);
  const double mismatch = std::abs(own / wavenumber - 1.);
  if (!(mismatch < largest_mismatch) || !(wavenumber > 0))
    fail("An incident wave or a far field needs the wavenumber of the medium in the matched layer. "
         "It is given as ",
         wavenumber, ", but that medium",
         !has_waves ? " carries no wave. For Helmholtz, c is -k^2."
         : std::abs(own.imag()) > largest_mismatch / 2 * own.real()
             ? " absorbs, so its wavenumber is not real."
             : concat(" has ", own.real(), ". Mend the medium or the wavenumber."));
  const double worst = std::max(mismatch, surroundings.deviation);
  return worst > slight_mismatch ? worst : 0;
}

// Green's formula. An incident wave adds nothing to it, as it solves the equation within.
template <typename Number>
std::vector<Complex> far_field(const SolutionData<Number> &u, const std::vector<Vec3> &directions,
                               const double wavenumber) {
  const LeafMesh &mesh = *u.mesh;
  const auto border = find_layer_border(mesh, "A far field");
  const bool has_incident_wave = mesh.communicator.any(
      std::any_of(u.closed_forms.begin(), u.closed_forms.end(),
                  [](const auto &term) { return term.second.second->poles.empty(); }));
  std::vector<Complex> amplitudes(directions.size());
  mesh.communicator.together([&] {
    if (!u.operators)
      fail("A sum of two solvers' solutions has no far field. Add those of its terms.");
    check_wavenumber(mesh.surroundings, wavenumber);
    if (mesh.surroundings.deviation > slight_mismatch && !has_incident_wave)
      refuse_medium(mesh.surroundings); // With an incident wave, the solve has warned of it.
    const Complex exact = mesh.surroundings.wavenumber; // The user's wavenumber may be rounded.
    std::vector<SurfacePoint> surface;
    for (const auto &[leaf, face] : sides_into_layer(mesh))
      fail("A far field needs a matched layer on all sides, but a boundary runs into the layer at "
           "the cell centred at ",
           describe(mesh.geometry[leaf].center(), mesh.dim), '.');
    for (const auto &[leaf, faces] : border)
      for (const unsigned face : faces.list())
        add_face(u, leaf, face, surface);

    const Complex scale =
        mesh.dim == 3 ? 1 / (4 * M_PI) : std::polar(1., M_PI / 4) / std::sqrt(8 * M_PI * exact);
    const Complex ik = Complex(0, 1) * exact;
    parallel_for(directions.size(), [&](const std::size_t i) {
      const Vec3 unit = 1 / norm(directions[i]) * directions[i];
      if (!is_finite(norm(unit)))
        fail("A direction of the far field is zero, or not finite.");
      for (const SurfacePoint &at : surface)
        amplitudes[i] -= scale * std::exp(-ik * dot(unit, at.x)) *
                         (ik * dot(unit, at.normal) * at.value + at.slope);
    });
  });
  mesh.communicator.sum(amplitudes.data(), amplitudes.size());
  return amplitudes;
}

STEKLOV_FOR_NUMBERS(far_field);

} // namespace steklov::internal
