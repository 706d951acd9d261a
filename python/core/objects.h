#pragma once

// The library's class templates behind interfaces that have no dimension and no number type. They
// keep deal.II's headers apart from Python's. Real results are returned as complex ones.

#include "arguments.h"

#include <steklov/mesh_group.h>
#include <steklov/reading.h>
#include <steklov/statistics.h>

namespace steklov {
class MeshSource;
}

namespace steklov::python {

class AnyMesh;
using Loads = std::vector<LoadArguments>;
using Solutions = std::vector<std::shared_ptr<AnySolution>>;

/// What was measured for each of some loads.
struct Measured {
  std::vector<Measurements<Complex>> loads;
  bool is_complex = false;
  bool is_solved = true; ///< Otherwise a sweep has interpolated it.
};

/// Readings, packed as numpy takes them.
struct Values {
  template <typename Number>
  void append(const std::vector<Reading<Number>> &readings) {
    for (const Reading<Number> &reading : readings) {
      values.push_back(reading.value);
      states.push_back(std::uint8_t(reading.state));
      if (!reading.doubt.empty())
        doubts.emplace(states.back(), reading.doubt);
    }
  }

  std::vector<Complex> values;
  std::vector<std::uint8_t> states;
  std::map<int, std::string> doubts; ///< The first for each state.
};

class AnySolution {
public:
  virtual ~AnySolution() = default;

  virtual Values values(const Points &points) const = 0;
  virtual std::vector<Complex> gradients(const Points &points) const = 0;
  virtual Measured measure(const OutputArguments &outputs) const = 0;

  /// `kind` is "l2_norm", "relative_error" or "h1_seminorm".
  virtual double norm(const std::string &kind, const FieldArguments &reference) const = 0;

  /// This solution plus `factor` times `added`. If `added` is null, this solution times `factor`.
  virtual std::shared_ptr<AnySolution> combine(Complex factor, const AnySolution *added) const = 0;

  virtual std::string write_vtu(const std::string &path, const std::string &name, bool high_order,
                                unsigned subdivisions, bool double_precision) const = 0;

  std::shared_ptr<const AnyMesh> mesh;
  bool is_complex = false;
  SolveReport report;
  std::optional<double> time; ///< Set for a time step's.
};

/// A number, and its derivatives with respect to a grid's values.
using GridGradient = std::pair<Complex, std::vector<Complex>>;

class AnySolver {
public:
  virtual ~AnySolver() = default;

  virtual void reinit(const ProblemArguments &problem) = 0;
  virtual Solutions solve(const Loads &loads) const = 0;
  virtual Measured record(const Loads &loads, const OutputArguments &outputs) const = 0;
  virtual Solutions solve_transposed(const LoadArguments &load) const = 0;

  /// The gradient of the misfit at the outputs' probes or, if there are no `data`, of the outputs'
  /// one integral. `field` is "reaction", "diffusion" or "source". It changes by `factor` times the
  /// grid.
  virtual GridGradient gradient(const Loads &loads, const OutputArguments &outputs,
                                const std::vector<Complex> &data, const std::string &field,
                                const GridArguments &grid, const FieldArguments &factor) const = 0;

  std::vector<PortMode> port_modes;
  Statistics statistics;
};

class AnyStepper {
public:
  virtual ~AnyStepper() = default;

  /// A copy that has taken these steps, so that an interrupt leaves this stepper as it was.
  virtual std::shared_ptr<AnyStepper> advanced(const LoadArguments &load, unsigned n) const = 0;

  std::shared_ptr<AnySolution> solution;
};

struct AdaptedSolutions {
  Solutions solutions;
  std::vector<bool> converged;
  unsigned n_cycles = 0;
  Statistics statistics;
};

struct FoundModes {
  std::vector<Complex> values;
  std::vector<std::optional<double>> errors;
  Solutions modes;
};

/// All that starts from a mesh and a problem. It throws NeedsComplexNumbers if it is real and meets
/// complex data.
class AnyProblem {
public:
  virtual ~AnyProblem() = default;

  virtual std::shared_ptr<AnySolver> solver() const = 0;
  virtual Prediction predict() const = 0;
  virtual FoundModes eigenmodes(unsigned count, Complex near,
                                const FieldArguments &weight) const = 0;
  virtual std::shared_ptr<AnyStepper> stepper(const FieldArguments &initial, double step,
                                              TimeScheme scheme, double start) const = 0;

  /// It refines the mesh, which nothing else may use.
  virtual AdaptedSolutions adapt(const Loads &loads, const OutputArguments &outputs,
                                 double tolerance, unsigned max_cycles) const = 0;
};

class AnyMesh {
public:
  virtual ~AnyMesh() = default;

  /// The corners of a box around the cells, with their curves and the map.
  virtual std::pair<Vec3, Vec3> bounds() const = 0;

  unsigned dimension = 0;
  MeshFile file;
  std::size_t n_cells = 0;
  bool has_simplices = false;
  unsigned nodes = 0;                  ///< What an open box has chosen.
  double tolerance = 0;                ///< An open box's, for the iteration.
  std::optional<LayerArguments> layer; ///< An open box's.
};

/// A file that has been read, and that make_mesh() has not used up yet.
struct OpenFile {
  OpenFile(const std::string &path, double size, std::optional<int> communicator);

  std::shared_ptr<MeshSource> source;
  unsigned dimension = 0;
  bool has_only_simplices = false;
  MeshFile groups;
};

/// `file` may be null. Only an open box looks at the `medium`.
std::shared_ptr<AnyMesh> make_mesh(const MeshArguments &arguments, OpenFile *file,
                                   const ProblemArguments &medium);

std::unique_ptr<AnyProblem> make_problem(const std::shared_ptr<AnyMesh> &mesh,
                                         const ProblemArguments &problem, bool is_complex);

GridArguments read_grid(const std::string &path, unsigned dim, GridArguments corners_and_shape);

/// The command's JSON, and its error message if the run has failed only at its end.
std::pair<std::string, std::string> run_case(const std::string &path, const Names &settings,
                                             bool is_dry, std::optional<int> communicator);

} // namespace steklov::python
