#include "conversions.h"

namespace steklov::python {
namespace {

using namespace py::literals;

/// A dict's entries. One that is missing or None leaves its target as it is.
class Entries {
public:
  explicit Entries(const py::handle given) : dict(py::reinterpret_borrow<py::dict>(given)) {}

  bool has(const char *key) const { return dict.contains(key) && !dict[key].is_none(); }
  py::object operator[](const char *key) const { return dict[key]; }

  template <typename Target>
  const Entries &operator()(const char *key, Target &target) const {
    if (has(key))
      assign(dict[key], target);
    return *this;
  }

private:
  template <typename Target>
  static void assign(const py::handle value, Target &target) {
    if constexpr (std::is_enum_v<Target>)
      target = Target(value.cast<int>());
    else
      target = value.cast<Target>();
  }
  template <typename Target>
  static void assign(const py::handle value, std::optional<Target> &target) {
    target = Target();
    assign(value, *target);
  }
  static void assign(const py::handle value, Vec3 &target) {
    const auto numbers = value.cast<Array<double>>();
    std::copy_n(numbers.data(), std::min<py::ssize_t>(numbers.size(), 3), target.begin());
  }
  static void assign(const py::handle value, std::vector<double> &target) {
    const auto numbers = value.cast<Array<double>>();
    target.assign(numbers.data(), numbers.data() + numbers.size());
  }
  static void assign(const py::handle value, Points &target) { target = points_from(value); }
  static void assign(const py::handle value, FieldArguments &target) { target = field_from(value); }
  static void assign(const py::handle list, std::vector<FieldArguments> &target) {
    for (const py::handle value : list)
      target.push_back(field_from(value));
  }
  static void assign(const py::handle value, LayerArguments &layer) {
    const Entries read(value);
    read("thickness", layer.thickness)("wavenumber", layer.wavenumber);
    read("reflection", layer.reflection)("radius", layer.radius);
    read("lower", layer.lower)("upper", layer.upper);
  }
  static void assign(const py::handle value, MeshArguments::OpenBox &box) {
    const Entries read(value);
    read("lower", box.lower)("upper", box.upper)("source", box.source);
    read("wavenumber", box.wavenumber)("digits", box.digits);
  }

  py::dict dict;
};

const char *name_of(const Method method) {
  return std::array{"auto", "direct", "two-grid", "exchange"}.at(std::size_t(method));
}

} // namespace

Points points_from(const py::handle array) {
  const auto numbers = array.cast<Array<double>>();
  const auto view = numbers.unchecked<2>();
  Points points(view.shape(0));
  for (py::ssize_t i = 0; i < view.shape(0); ++i)
    for (py::ssize_t a = 0; a < view.shape(1); ++a)
      points[i].at(a) = view(i, a);
  return points;
}

GridArguments grid_from(const py::handle given) {
  GridArguments grid;
  const Entries read(given);
  read("shape", grid.shape)("first", grid.first)("last", grid.last);
  read("real", grid.real)("imaginary", grid.imaginary);
  return grid;
}

FieldArguments field_from(const py::handle given) {
  FieldArguments field;
  const Entries read(given);
  read("kind", field.kind)("name", field.name)("is_complex", field.is_complex);
  read("constant", field.constant)("formula", field.formula)("callable", field.callable);
  read("reads_time", field.reads_time)("reads_normal", field.reads_normal);
  read("parts", field.parts)("groups", field.groups);
  if (read.has("grid"))
    field.grid = std::make_shared<GridArguments>(grid_from(read["grid"]));
  if (read.has("solution"))
    field.solution = read["solution"].cast<std::shared_ptr<AnySolution>>();
  return field;
}

ProblemArguments problem_from(const py::handle given) {
  ProblemArguments problem;
  const Entries read(given);
  read("diffusion", problem.diffusion)("convection", problem.convection);
  read("reaction", problem.reaction)("robin", problem.robin)("neumann", problem.neumann);
  read("ports", problem.ports)("bloch", problem.bloch)("layer", problem.layer);
  read("inner_boundaries", problem.inner_boundaries)("inner_faces", problem.inner_faces);
  read("axis", problem.axis)("azimuthal_order", problem.azimuthal_order);
  read("nodes", problem.nodes)("family", problem.family)("method", problem.method);
  read("estimate", problem.estimate)("device", problem.device)("memory_gb", problem.memory_gb);
  read("iteration_tolerance", problem.tolerance)("expected_loads", problem.expected_loads);
  return problem;
}

Loads loads_from(const py::handle list) {
  Loads loads;
  for (const py::handle given : list) {
    LoadArguments &load = loads.emplace_back();
    const Entries read(given);
    read("source", load.source)("flux", load.flux)("surface", load.surface)("patch", load.patch);
    read("dirichlet", load.dirichlet)("neumann", load.neumann)("robin", load.robin);
    read("points", load.points)("amplitudes", load.amplitudes)("is_complex", load.is_complex);
    read("incident", load.incident)("wavenumber", load.wavenumber)("port_mode", load.port_mode);
  }
  return loads;
}

OutputArguments outputs_from(const py::handle given) {
  OutputArguments outputs;
  const Entries read(given);
  read("probes", outputs.probes)("fluxes", outputs.fluxes)("means", outputs.means);
  read("integrals", outputs.integrals)("far_field", outputs.far_field);
  read("wavenumber", outputs.wavenumber)("for_sweep", outputs.for_sweep);
  return outputs;
}

MeshArguments mesh_from(const py::handle given) {
  MeshArguments mesh;
  const Entries read(given);
  read("dim", mesh.dim)("communicator", mesh.communicator)("open_box", mesh.open_box);
  read("x", mesh.planes[0])("y", mesh.planes[1])("z", mesh.planes[2]);
  read("generator", mesh.generator)("arguments", mesh.generator_arguments);
  read("simplices", mesh.simplices)("nodes", mesh.nodes)("refinements", mesh.refinements);
  read("map", mesh.map)("periodic", mesh.periodic);
  for (const py::handle one : read["round"]) {
    MeshArguments::Round &round = mesh.round.emplace_back();
    const Entries read_round(one);
    read_round("group", round.group)("centre", round.centre)("axis", round.axis);
  }
  return mesh;
}

py::str to_text(const std::string &text) {
  return py::bytes(text).attr("decode")("utf-8", "replace");
}

py::object to_python(const std::string &path) {
  return py::bytes(path);
}

py::object to_python(const std::vector<Complex> &values) {
  return to_array(values);
}

py::object to_python(const Values &read) {
  return py::make_tuple(to_array(read.values), to_array(read.states), read.doubts);
}

py::object to_python(const std::vector<MeshGroup> &groups) {
  py::list names;
  for (const MeshGroup &group : groups)
    names.append(py::make_tuple(
        group.name.empty() ? py::cast(group.number) : py::object(to_text(group.name)), group.ids));
  return std::move(names);
}

py::object to_python(const std::vector<PortMode> &modes) {
  py::list all;
  for (const PortMode &mode : modes)
    all.append(py::make_tuple(mode.port, mode.wavenumber, py::tuple(py::cast(mode.order))));
  return std::move(all);
}

py::object to_python(const Measurements<Complex> &measured) {
  const auto pair = [](const std::vector<Complex> &values, const std::vector<double> &errors) {
    return py::make_tuple(to_array(values), to_array(errors));
  };
  Values probes;
  probes.append(measured.probes);
  return py::dict("probes"_a = to_python(probes),
                  "probe_errors"_a = to_array(measured.probe_errors),
                  "fluxes"_a = pair(measured.fluxes, measured.flux_errors),
                  "integrals"_a = pair(measured.integrals, measured.integral_errors),
                  "means"_a = pair(measured.means, measured.mean_errors),
                  "far_field"_a = pair(measured.far_field, measured.far_field_errors),
                  "leaving"_a = pair(measured.leaving, measured.leaving_errors),
                  "port_modes"_a = to_python(measured.port_modes), "warnings"_a = measured.warnings,
                  "estimated_error"_a = measured.report.estimated_error);
}

py::object to_python(const SolveReport &report) {
  return py::dict("estimated_error"_a = report.estimated_error, "method"_a = name_of(report.method),
                  "iterations"_a = report.iterations);
}

py::object to_python(const Statistics &statistics) {
  return py::dict("cells"_a = statistics.n_leaves, "nodes"_a = statistics.n_nodes,
                  "interface_unknowns"_a = statistics.n_interface_unknowns,
                  "method"_a = name_of(statistics.method), "threads"_a = statistics.n_threads,
                  "family"_a = statistics.family == NodeFamily::legendre ? "legendre" : "chebyshev",
                  "device"_a = statistics.device == Device::cuda ? "cuda" : "cpu",
                  "seconds"_a = statistics.setup_seconds + statistics.leaf_seconds +
                                statistics.factor_seconds + statistics.estimate_seconds);
}

py::object to_python(const Prediction &prediction) {
  return py::dict(
      "cells"_a = prediction.n_leaves, "nodes"_a = prediction.n_nodes,
      "method"_a = name_of(prediction.method), "gb"_a = prediction.bytes / 1e9,
      "estimate_gb"_a = prediction.estimate_bytes / 1e9,
      "available_gb"_a = prediction.available_bytes / 1e9, "seconds"_a = prediction.seconds,
      "estimate_seconds"_a = prediction.estimate_seconds, "refusal"_a = prediction.refusal,
      "convection_dominates"_a = prediction.convection_dominates);
}

py::object to_python(const GridArguments &grid) {
  return py::make_tuple(to_array(grid.real), grid.shape);
}

py::object to_python(const GridGradient &gradient) {
  return py::make_tuple(gradient.first, to_array(gradient.second));
}

py::object to_python(const AdaptedSolutions &adapted) {
  return py::make_tuple(adapted.solutions, adapted.converged, adapted.n_cycles,
                        adapted.statistics.n_leaves);
}

py::object to_python(const FoundModes &found) {
  return py::make_tuple(to_array(found.values), found.errors, found.modes);
}

} // namespace steklov::python
