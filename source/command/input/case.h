#pragma once

#include "command/input/formula.h"
#include "command/input/waves.h"

#include "mesh/cells/guidance.h"

#include <steklov/options.h>

#include <set>

namespace steklov::command {

/// The entries of a scalar, vector or matrix; none if its key is empty. Both parts have one size.
struct Formulas {
  std::vector<Formula> real, imaginary;
};

struct Box {
  Vec3 lower, upper;
};

struct PeriodicPair {
  Value source;
  std::array<std::string, 2> groups;
  std::optional<unsigned> direction;
};

struct MeshDescription {
  Value generator, arguments;
  unsigned refinements = 0;
  std::vector<Formula> map;
  std::vector<PeriodicPair> periodic;
  std::vector<RoundFaces> round;
};

struct Condition {
  Value source; ///< The Ids key.
  bool takes_rest = false;
  std::vector<std::string> groups;
  std::set<unsigned> ids; ///< Once they are assigned.
  Formulas value;
};

struct Layer {
  Value source;
  double thickness = 0, wavenumber = 0, reflection = 0;
  std::optional<Box> box;
  std::optional<std::pair<Vec3, double>> ball;
};

/// What a parameter file asks for, checked as far as that is possible without the mesh.
struct Case {
  /// `groups` are the mesh file's. A generator has none as yet.
  Case(const Parameters &parameters, unsigned dim, const MeshGroups &groups);

  /// Gives each of the mesh's boundary ids its one condition.
  void assign_boundaries(const Groups &boundaries);

  /// Warnings of data that have no effect on this mesh. Call it after assign_boundaries().
  std::vector<std::string> doubts(const MeshGroups &groups) const;

  /// Throws TooLarge if so many cells, once refined, cannot fit. It is a low estimate, meant to
  /// stop absurd meshes before they are made; the solver's own follows.
  void require_room_for(double n_coarse_cells, unsigned n_ranks, double bytes_per_rank) const;

  unsigned dim = 3;
  bool is_complex = false;
  MeshDescription mesh;

  Formulas diffusion, convection, reaction, source, source_flux, exact;
  Condition dirichlet, neumann, robin;
  Formulas robin_coefficient;
  std::optional<Layer> layer;
  Waves waves;

  unsigned n_modes = 0; ///< Zero unless it is an eigenproblem.
  Complex near = 0;
  Formulas weight;

  unsigned nodes = 0;
  NodeFamily family = NodeFamily::automatic;
  bool estimate = true;
  Method method = Method::automatic;
  Device device = Device::automatic;
  double memory_gb = 0;

  double tolerance = 0; ///< Zero without adaptivity.
  unsigned max_cycles = 0;

  unsigned n_steps = 0; ///< Zero in a stationary problem.
  double end_time = 0;
  bool fourth_order = false;
  Formulas initial_value;

  Path output; ///< Ends in .vtu, or is empty.
  Path table;
  bool curved_output = true, double_output = false;
  unsigned subdivisions = 0, output_interval = 0;
  std::vector<Probe> probes;
  Condition fluxes;
  std::vector<Formula> integrals;

private:
  void read_equation(const Parameters &parameters, const MeshGroups &groups);
  void read_time(const Parameters &parameters);
  void read_modes(const Parameters &parameters, const MeshGroups &groups);
  void read_output(const Parameters &parameters, const MeshGroups &groups);

  std::vector<std::string> unused_keys; ///< Warnings of keys whose section is switched off.
};

/// Throws, and lists the mesh's groups, unless it has this one.
MeshGroup require_boundary(const Value &source, const std::string &name, const Groups &boundaries);

} // namespace steklov::command
