#include "scattering/far_field.h"

#include "base/threads.h"
#include "scattering/background.h"

#include <algorithm>

namespace steklov::internal {
namespace {

/// A quadrature point on the layer's inner faces. `normal` and the outward `flux` are
/// multiplied by the point's weight.
struct SurfacePoint {
  Vec3 x, normal;
  Complex value, flux;
};

/// Adds a face's points to the surface. The flux is the leaf's own, which is as accurate as its
/// values.
template <typename Number>
void add_face(const SolutionData<Number> &data, const std::size_t leaf, const unsigned face,
              std::vector<SurfacePoint> &surface) {
  const LeafMesh &mesh = *data.mesh;
  const LeafGeometry &geometry = mesh.geometry[leaf];
  const Leaf<Number> &op = *(*data.operators)[leaf];
  const std::vector<Number> flux = data.flux(leaf);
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
                         piece.jets.empty() ? own : own + piece.jets[q].flux_along(normal)});
    }
  });
}

} // namespace

// Green's formula, with the wave that arrives from the wanted direction. An incident wave adds
// nothing to it, as both go on within the layer's faces as waves of the background.
template <typename Number>
std::vector<Complex> far_field(const SolutionData<Number> &u, const std::vector<Vec3> &directions,
                               const double wavenumber) {
  const LeafMesh &mesh = *u.mesh;
  const auto border = find_layer_border(mesh, "A far field");
  const bool has_incident_wave = mesh.communicator.any(
      std::any_of(u.closed_forms.begin(), u.closed_forms.end(),
                  [](const auto &term) { return term.second.second->poles.empty(); }));
  if (!u.operators)
    fail("A sum of two solvers' solutions has no far field. Add those of its terms.");
  const Background background(mesh, "A far field", {});
  const std::vector<Complex> outer = background.outer_wavenumbers();
  check_wavenumber(std::abs(outer[0] - wavenumber) < std::abs(outer.back() - wavenumber)
                       ? outer[0]
                       : outer.back(),
                   wavenumber);
  if (background.is_uniform() && mesh.surroundings.deviation > slight_mismatch &&
      !has_incident_wave)
    refuse_medium(mesh.surroundings); // With an incident wave, the solve has warned of it.

  std::vector<Complex> amplitudes(directions.size());
  mesh.communicator.together([&] {
    for (const auto &[leaf, face] : sides_into_layer(mesh))
      if (mesh.topology[leaf].sides[face].is_periodic)
        fail(
            "A far field needs a matched layer on all sides, but a periodic boundary runs into the "
            "layer at the cell centred at ",
            describe(mesh.geometry[leaf].center(), mesh.dim), ". Give a grating ports instead.");
    std::vector<SurfacePoint> surface;
    for (const auto &[leaf, faces] : border)
      for (const unsigned face : faces.list())
        add_face(u, leaf, face, surface);

    parallel_for(directions.size(), [&](const std::size_t i) {
      if (!is_finite(norm(1 / norm(directions[i]) * directions[i])))
        fail("A direction of the far field is zero, or not finite.");
      const auto wave = background.wave(-1 * directions[i]);
      const Complex k = wave ? wave->wavenumber : 0;
      if (!wave || std::abs(k.imag()) >= (background.is_uniform() ? 1 : slight_mismatch) * k.real())
        return;
      for (const SurfacePoint &at : surface) {
        const ClosedForm::Jet jet = wave->at(at.x, false);
        amplitudes[i] += at.value * jet.flux_along(at.normal) - jet.value * at.flux;
      }
      amplitudes[i] *=
          (mesh.dim == 3 || mesh.radial ? 1 / (4 * M_PI)
                                        : std::polar(1., M_PI / 4) / std::sqrt(8 * M_PI * k)) /
          wave->diffusion;
    });
  });
  mesh.communicator.sum(amplitudes.data(), amplitudes.size());
  return amplitudes;
}

STEKLOV_FOR_NUMBERS(far_field);

} // namespace steklov::internal
