#pragma once

// This folder reads a parameter file, and checks its keys and formulas. Its entry points are
// Parameters, which holds the keys as text, and Case, which holds what they mean.

#include "command/input/formula.h"
#include "command/input/waves.h"

#include <steklov/options.h>

#include <algorithm>

namespace steklov::command {

/// The entries of a scalar, vector or matrix; none if its key is empty. Both parts have one size.
struct Formulas {
  template <typename Test>
  bool any(const Test &test) const {
    return std::any_of(real.begin(), real.end(), test) ||
           std::any_of(imaginary.begin(), imaginary.end(), test);
  }
  bool is_zero() const {
    return !any([](const Formula &formula) { return formula.constant() != 0.; });
  }

  std::vector<Formula> real, imaginary;
  bool is_complex = false;
};

/// The lowest and the highest corner of a box.
struct Bounds {
  Vec3 lower, upper;
};

struct PeriodicPair {
  Value source;
  std::array<std::string, 2> groups;
  std::optional<unsigned> direction;
};

/// A boundary on a sphere or, if the axis is not zero, on a cylinder.
struct RoundBoundary {
  Value source;
  std::string group;
  Vec3 centre, axis;
};

struct MeshDescription {
  Value generator, arguments;
  Value open_box; ///< If it is not empty, the box is that of the Case's layer.
  Value simplices_key;
  Simplices simplices = Simplices::automatic;
  Path save; ///< Empty unless the mesh is to be saved.
  unsigned refinements = 0;
  std::vector<Formula> map;
  std::vector<PeriodicPair> periodic;
  std::vector<RoundBoundary> round;
};

/// The boundaries that one kind of condition holds on, and its data.
struct Condition {
  Value source; ///< The Ids key.
  bool takes_rest = false;
  std::vector<std::string> groups;
  std::set<unsigned> ids; ///< Set by Case::assign_boundaries().
  Formulas value;
};

/// For an open box, the thickness and the reflection are zero until they are chosen.
struct Layer {
  Value source;
  double thickness = 0, wavenumber = 0, reflection = 0;
  std::optional<Bounds> box;
  std::optional<std::pair<Vec3, double>> ball;
};

/// Output/Grid.
struct GridOutput {
  Value source;
  Path file;
  Bounds corners;
  std::array<std::size_t, 3> counts{1, 1, 1};
};

/// What a parameter file asks for, checked as far as that is possible without the mesh.
struct Case {
  /// `groups` are the mesh file's. They are empty with a generator, which has not run yet.
  Case(const Parameters &parameters, unsigned dim, const MeshFile &groups);

  /// Gives each of the mesh's boundary ids its one condition.
  void assign_boundaries(const MeshFile &groups, const std::set<unsigned> &ids_on_axis);

  /// Whether there is more than one solution for each value of a sweep.
  bool has_many_loads() const { return waves.n_loads() > 1 || sends_modes; }

  /// Warnings of data that have no effect on this mesh. Call it after assign_boundaries().
  std::vector<std::string> doubts(const MeshFile &groups) const;

  /// Throws TooLarge if so many cells, once refined, cannot fit. It is a low estimate, meant to
  /// stop absurd meshes before they are made; the solver's own follows.
  void require_room_for(double n_coarse_cells, unsigned n_ranks, double bytes_per_rank) const;

  unsigned dim = 3;
  bool is_complex = false;
  MeshDescription mesh;

  /// Cases that agree in this have the same mesh, order and method.
  std::string mesh_signature;

  Formulas diffusion, convection, reaction, source, source_flux, exact;
  std::optional<unsigned> axis;
  int azimuthal_order = 0;
  Condition dirichlet, neumann, robin, ports, surface;
  std::vector<Formula> patch;
  std::vector<unsigned> ordered_ports; ///< The ports' ids, as Ports/Ids lists them.

  /// The inner faces that Neumann/Ids names. As in a weak form, their data are a source.
  std::set<unsigned> neumann_sheets;

  bool sends_modes = false; ///< Whether the ports' modes are the loads, as there is no other.
  double sweep_tolerance = 0;
  Formulas robin_coefficient;
  std::optional<Layer> layer;
  Waves waves;

  unsigned n_modes = 0; ///< Zero unless it is an eigenproblem.
  Complex near = 0;
  Formulas weight;

  unsigned nodes = 0; ///< Zero until it is chosen for an open box.
  double digits = 0;
  NodeFamily family = NodeFamily::automatic;
  bool estimate = true;
  Method method = Method::automatic;
  double iteration_tolerance = 0;
  Device device = Device::automatic;
  double memory_gb = 0;

  double tolerance = 0; ///< Zero without adaptivity.
  unsigned max_cycles = 0;

  bool is_transient = false; ///< It is so even with no steps, if a sweep of Time/End starts at 0.
  unsigned n_steps = 0;
  double end_time = 0, time_step = 0;
  bool fourth_order = false;
  Formulas initial_value;

  Path output;                      ///< Ends in .vtu, or is empty.
  bool output_is_asked_for = false; ///< Otherwise it is only the key's default.
  std::optional<GridOutput> grid;
  Path table, touchstone;
  bool curved_output = true, double_output = false;
  unsigned subdivisions = 0, output_interval = 0;
  PointList probes;
  Condition fluxes, means;
  std::vector<Formulas> integrals;

  std::vector<std::string> warnings; ///< Those that need no mesh, as of keys that are not used.

private:
  /// Those that state the problem.
  std::vector<const Formulas *> all_formulas() const;
  bool has_load() const;

  void read_discretization(const Parameters &parameters);
  void read_equation(const Parameters &parameters, const MeshFile &groups);
  void read_surface(const Parameters &parameters, const Scope &scope);
  void read_ports(const Parameters &parameters, const MeshFile &groups);
  void read_time(const Parameters &parameters);
  void read_modes(const Parameters &parameters, const MeshFile &groups);
  void read_grid_output(const Parameters &parameters);
  void read_output(const Parameters &parameters, const MeshFile &groups);
};

} // namespace steklov::command
