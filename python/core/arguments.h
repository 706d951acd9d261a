#pragma once

// What Python passes to the library, in plain types that are the same in 2D and 3D, and for real
// and complex numbers. Groups of cells and faces go by their names, or their numbers as text.

#include "jobs.h"

#include <steklov/options.h>

#include <optional>

namespace steklov::python {

class AnySolution;
using Names = std::vector<std::string>;
using Points = std::vector<Vec3>;

struct GridArguments {
  std::array<std::size_t, 3> shape{};
  Vec3 first{}, last{};
  std::vector<double> real, imaginary; ///< A real grid has no imaginary parts.
};

struct FieldArguments {
  enum class Kind { constant, formula, grid, callable, solution, entries, groups };

  Kind kind = Kind::constant;
  std::string name;        ///< The argument's, for messages.
  bool is_complex = false; ///< Of a constant.
  Complex constant = 0;
  std::string formula;
  std::shared_ptr<const GridArguments> grid;
  long callable = 0;
  bool reads_time = false, reads_normal = false; ///< Of a callable.
  std::shared_ptr<const AnySolution> solution;
  std::vector<FieldArguments> parts; ///< The entries of a vector or matrix, or each group's field.
  Names groups;
};

struct LayerArguments {
  double thickness = 0, wavenumber = 0, reflection = 0;
  Vec3 lower{}, upper{};
  std::optional<double> radius; ///< If set, the layer surrounds a ball, whose centre is `lower`.
};

/// An operator, and the settings of its solver.
struct ProblemArguments {
  FieldArguments diffusion, convection, reaction, robin;
  Names neumann, ports, inner_boundaries, inner_faces;
  Vec3 bloch{};
  int azimuthal_order = 0;
  std::optional<LayerArguments> layer;

  unsigned nodes = 0;
  NodeFamily family{};
  Method method{};
  Estimate estimate{};
  Device device{};
  double memory_gb = 0, tolerance = 0;
  std::size_t expected_loads = 1;
  std::optional<unsigned> axis;
};

struct LoadArguments {
  FieldArguments source, flux, dirichlet, neumann, robin, surface;
  Names patch; ///< Its formulas.
  Points points;
  std::vector<Complex> amplitudes;
  bool is_complex = false; ///< Whether the amplitudes are.
  std::optional<Vec3> incident;
  double wavenumber = 0;
  std::optional<std::size_t> port_mode;
};

struct OutputArguments {
  Points probes, far_field;
  Names fluxes, means;
  std::vector<FieldArguments> integrals;
  double wavenumber = 0;
  bool for_sweep = false;
};

struct MeshArguments {
  struct Round {
    std::string group;
    Vec3 centre{}, axis{};
  };
  struct OpenBox {
    Vec3 lower{}, upper{};
    double wavenumber = 0, digits = 0;
    FieldArguments source;
  };

  unsigned dim = 0;
  std::optional<int> communicator; ///< As Fortran numbers it.

  // Unless a file is given, one of these three makes the cells.
  std::array<std::vector<double>, 3> planes;
  std::string generator, generator_arguments;
  std::optional<OpenBox> open_box;

  Simplices simplices{};
  unsigned nodes = 0, refinements = 0;
  Names map;
  std::vector<std::pair<std::string, std::string>> periodic;
  std::vector<Round> round;
};

} // namespace steklov::python
