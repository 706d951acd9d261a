#pragma once

// From Python's dicts and arrays to arguments.h, and from results back. The package has checked the
// types and the shapes.

#include "objects.h"

#include <pybind11/complex.h>
#include <pybind11/numpy.h>
#include <pybind11/stl.h>

namespace steklov::python {

namespace py = pybind11;

template <typename Number>
using Array = py::array_t<Number, py::array::c_style | py::array::forcecast>;

Points points_from(py::handle array);
GridArguments grid_from(py::handle given);
FieldArguments field_from(py::handle given);
ProblemArguments problem_from(py::handle given);
Loads loads_from(py::handle list);
OutputArguments outputs_from(py::handle given);
MeshArguments mesh_from(py::handle given);

/// A flat array that takes over the values.
template <typename Number>
py::array to_array(std::vector<Number> values) {
  auto *kept = new std::vector<Number>(std::move(values));
  const py::capsule owner(kept, [](void *at) { delete static_cast<std::vector<Number> *>(at); });
  return Array<Number>(py::ssize_t(kept->size()), kept->data(), owner);
}

/// A message may quote a file, which need not be UTF-8.
py::str to_text(const std::string &text);

template <typename Result>
py::object to_python(const Result &result) {
  return py::cast(result);
}
py::object to_python(const std::string &path);
py::object to_python(const std::vector<Complex> &values);
py::object to_python(const Values &read);
py::object to_python(const std::vector<MeshGroup> &groups);
py::object to_python(const std::vector<PortMode> &modes);
py::object to_python(const Measurements<Complex> &measured);
py::object to_python(const SolveReport &report);
py::object to_python(const Statistics &statistics);
py::object to_python(const Prediction &prediction);
py::object to_python(const GridArguments &grid);
py::object to_python(const GridGradient &gradient);
py::object to_python(const AdaptedSolutions &adapted);
py::object to_python(const FoundModes &found);

} // namespace steklov::python
