// This folder holds ports, where a guide goes on beyond the mesh. Start at Ports below. section.h
// gathers a port's faces, guide_modes.h finds their modes, and port_solver.h solves with them.

#pragma once

#include "ports/port_waves.h"

#include <steklov/reading.h>

#include <map>

namespace steklov::internal {

/**
 * On a port, u is a sum of modes phi_m with the amplitudes u_m, of which e_m enters. Its flux is
 * then (n . a n) times the sum of i beta_m (u_m - 2 e_m) phi_m.
 *
 * The discrete equations get the Robin condition that this is if all beta_m are one number, beta_0.
 * What is left is flux data (n . a n) phi_m g_m for each mode that is kept, with
 *
 *     g_m = i (beta_m - beta_0) u_m - 2 i beta_m e_m.
 *
 * A vector over the modes has those of the first port, then those of the second, and so on.
 */
class Ports {
public:
  /// Finds the modes, and adds the Robin terms to `system`. The modes that propagate are those of
  /// the `model`, if one is given. Collective.
  Ports(LinearSystem<Complex> &system, const std::vector<unsigned> &ids, const PortSetting &setting,
        const Ports *model);

  bool has(unsigned id) const;
  std::size_t n_modes() const { return gains.size(); }

  /// Gives a function's values at the nodes of a leaf's face.
  using Trace = std::function<std::vector<Complex>(std::size_t leaf, unsigned face)>;

  /// The amplitudes u_m of such a function. For the `transposed` equations, the modes and their
  /// duals change places, here and in add_flux(). Collective.
  std::vector<Complex> amplitudes(const Trace &trace, bool transposed = false) const;

  /// The data g_m for these amplitudes and these entering waves. Either list may be empty.
  std::vector<Complex> data(const std::vector<Complex> &amplitudes,
                            const std::vector<Complex> &entering) const;

  /// Adds the flux for the data g_m to a leaf's load.
  void add_flux(std::size_t leaf, const Complex *data, const NodalVector<Complex> &load,
                bool transposed = false) const;

  /// The waves that leave, for these amplitudes and these entering waves.
  std::vector<Complex> leaving(const std::vector<Complex> &amplitudes,
                               const std::vector<Complex> &entering) const;

  std::vector<PortMode> modes; ///< Those that propagate.
  std::vector<double> doubts;  ///< For each of them, as in GuideModes.
  std::vector<Complex> gains;  ///< i (beta_m - beta_0).
  std::vector<char> leaves;    ///< Marks the leaves that have a face on a port.

private:
  struct Port {
    unsigned id = 0;
    std::size_t first_mode = 0, first_wave = 0;
    double base = 0; ///< beta_0.
    std::vector<Complex> wavenumbers;
    PortWaves waves;
  };

  /// A face of this rank's, with a row for each node and a column for each mode of its port.
  struct Face {
    std::size_t port;
    unsigned number;
    std::vector<double> weights;
    Matrix<Complex> fluxes, duals; ///< `fluxes` has the weights in it, as `duals` has.
  };

  void add_port(LinearSystem<Complex> &system, const Section &section, GuideModes found,
                std::size_t index);

  Communicator communicator;
  std::vector<Port> ports;
  std::multimap<std::size_t, Face> faces; ///< By leaf.
};

} // namespace steklov::internal
