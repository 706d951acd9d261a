#include "solution/port_readings.h"

#include "solver/conditioning.h"

namespace steklov::internal {

template <typename Number>
std::vector<Complex> port_amplitudes(const SolutionData<Number> &u, const Ports &ports,
                                     const std::vector<LeafPointer<Number>> &operators) {
  return ports.amplitudes([&](const std::size_t leaf, const unsigned face) {
    const std::vector<Number> values =
        u.trace(leaf, face, operators[leaf]->reference->face_basis.nodes);
    return std::vector<Complex>(values.begin(), values.end());
  });
}

template <typename Number>
std::vector<Complex> leaving_waves(const SolutionData<Number> &u) {
  if (!u.operators)
    fail("A sum of two solvers' solutions has no one set of port modes. Measure its terms.");
  const Ports &ports = *u.mesh->ports;
  return ports.leaving(port_amplitudes(u, ports, *u.operators), u.entering);
}

// A wavenumber that is wrong shifts its wave's phase all along the guide.
template <typename Number>
double error_from_tails(const SolutionData<Number> &u) {
  const LeafMesh &mesh = *u.mesh;
  if (!mesh.ports || mesh.layers.empty())
    return 0;
  const std::vector<Complex> waves = leaving_waves(u);
  double error = 0, size = 0;
  for (std::size_t m = 0; m < waves.size(); ++m) {
    error += std::abs(waves[m]) * mesh.ports->doubts[m];
    size += std::abs(waves[m]);
  }
  return size > 0 ? error / size * diameter(mesh.communicator, mesh.geometry) : 0;
}

STEKLOV_FOR_NUMBERS(port_amplitudes);
STEKLOV_FOR_NUMBERS(leaving_waves);
STEKLOV_FOR_NUMBERS(error_from_tails);

} // namespace steklov::internal
