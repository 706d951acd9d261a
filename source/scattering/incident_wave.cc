#include "scattering/incident_wave.h"

#include "scattering/far_field.h"

#include <iomanip>

namespace steklov::internal {
namespace {

/// On a boundary that runs into the layer, the condition applies to the outgoing wave within the
/// layer, and to the total field outside it. So the incident wave must meet that condition by
/// itself.
template <typename Number>
void check_side(const DiscreteProblem<Number> &problem, const std::size_t leaf, const unsigned face,
                const Vec3 &wave) {
  constexpr double parallel = 1e-9; // The largest sine between a wall and a wave along it.
  const unsigned dim = problem.mesh->dim;
  const LeafGeometry &geometry = problem.mesh->geometry[leaf];
  const Side &side = problem.mesh->topology[leaf].sides[face];
  if (side.is_periodic &&
      !(std::abs(std::polar(1., dot(wave, side.shift) - side.phase) - 1.) < 1e-6))
    fail("The incident wave is not periodic. Set Bloch's vector to k d = ", describe(wave, dim),
         '.');
  const Vec3 normal = geometry.metrics(face_grid(dim, face, {0.}))[0].area_normal(face);
  if (side.at_boundary &&
      (!problem.flux_ids.count(side.boundary_id) || problem.robin_ids.count(side.boundary_id) ||
       std::abs(dot(normal, wave)) > parallel * norm(normal) * norm(wave)))
    fail("The boundary ", side.boundary_id, " runs into the matched layer near ",
         describe(geometry.center(), dim),
         ", and the incident wave does not meet its condition. Only a Neumann wall along the "
         "wave may do so.");
}

} // namespace

template <typename Number>
IncidentField plan_incident_wave(const DiscreteProblem<Number> &problem,
                                 const typename LoadData<Number>::Wave &given) {
  const auto &[direction, wavenumber, amplitude] = given;
  const Vec3 wave = wavenumber / std::sqrt(dot(direction, direction)) * direction;
  if (!(wavenumber > 0) || !is_finite(norm(wave)))
    fail("An incident wave needs a positive wavenumber, and a direction that is not zero.");
  const LeafMesh &mesh = *problem.mesh;
  IncidentField field{
      std::make_shared<ClosedForm>(ClosedForm{
          mesh.dim, {0, -wavenumber}, {}, 1, wave, amplitude, mesh.surroundings.diffusion}),
      find_layer_border(mesh, "An incident wave"),
      {}};
  if (const double mismatch = check_wavenumber(mesh.surroundings, wavenumber); mismatch > 0)
    field.warning =
        concat("In the matched layer, the medium's wavenumber differs from the incident wave's by ",
               std::setprecision(2), mismatch,
               " of it. That limits the accuracy, unseen by the estimate.");
  mesh.communicator.together([&] {
    for (const auto &[leaf, face] : sides_into_layer(mesh))
      check_side(problem, leaf, face, wave);
  });
  return field;
}

STEKLOV_FOR_NUMBERS(plan_incident_wave);

} // namespace steklov::internal
