#include "scattering/incident_wave.h"

#include "scattering/background.h"

#include <iomanip>

namespace steklov::internal {

template <typename Number>
IncidentField plan_incident_wave(const DiscreteProblem<Number> &problem,
                                 const typename LoadData<Number>::Wave &given) {
  const Vec3 vector = given.wavenumber / norm(given.direction) * given.direction;
  if (!(given.wavenumber > 0) || !is_finite(norm(vector)))
    fail("An incident wave needs a positive wavenumber, and a direction that is not zero.");
  const LeafMesh &mesh = *problem.mesh;
  IncidentField field{{}, find_layer_border(mesh, "An incident wave"), {}};
  const Background background(mesh, "An incident wave", given.direction);
  if (background.is_uniform())
    check_wavenumber(mesh.surroundings.wavenumber, given.wavenumber);
  const auto wave = background.wave(given.direction, given.wavenumber);
  if (!wave)
    fail("The incident wave, with the direction ", describe(given.direction, mesh.dim),
         ", would come from behind a wall that runs into the matched layer.");

  const double mismatch =
      background.is_uniform()
          ? std::max(check_wavenumber(mesh.surroundings.wavenumber, given.wavenumber),
                     mesh.surroundings.deviation)
          : check_wavenumber(wave->wavenumber, given.wavenumber);
  if (mismatch > slight_mismatch)
    field.warning =
        concat("In the matched layer, the medium's wavenumber differs from the incident wave's by ",
               std::setprecision(2), mismatch,
               " of it. That limits the accuracy, unseen by the estimate.");
  else if (mesh.radial && (mesh.azimuthal_order != 0 ||
                           std::abs(vector[*mesh.radial]) > slight_mismatch * given.wavenumber))
    field.warning =
        concat("Only the incident wave's part of the azimuthal order ", mesh.azimuthal_order,
               " is solved for. For all of it, add up the orders.");
  mesh.communicator.together([&] {
    for (const auto &[leaf, face] : sides_into_layer(mesh))
      if (const Side &side = mesh.topology[leaf].sides[face];
          side.is_periodic &&
          !(std::abs(std::polar(1., dot(vector, side.shift) - side.phase) - 1.) < 1e-6))
        fail("The incident wave is not periodic. Set Bloch's vector to k d = ",
             describe(vector, mesh.dim), '.');
  });

  const auto form = std::make_shared<ClosedForm>(ClosedForm{mesh.dim});
  form->wave = [at = wave->at, amplitude = given.amplitude](const Vec3 &x,
                                                            const bool with_hessian) {
    ClosedForm::Jet jet = at(x, with_hessian);
    jet.value *= amplitude;
    for (unsigned m = 0; m < 3; ++m) {
      jet.gradient[m] *= amplitude;
      jet.flux[m] *= amplitude;
      for (Complex &entry : jet.hessian[m])
        entry *= amplitude;
    }
    return jet;
  };
  field.form = form;
  return field;
}

STEKLOV_FOR_NUMBERS(plan_incident_wave);

} // namespace steklov::internal
