// This folder is steklov._core, the compiled part of the Python package. It is a client of the
// public headers, and borrows the command's formulas and generators. Its entry point is this file.
// Each function that does work returns a Task; jobs.h says why.

#include "conversions.h"

#include "support/text.h"

#include <steklov/sweep.h>
#include <steklov/touchstone.h>

namespace steklov::python {
namespace {

using MeshPointer = std::shared_ptr<AnyMesh>;
using SolverPointer = std::shared_ptr<AnySolver>;
using SolutionPointer = std::shared_ptr<AnySolution>;

/// A job, and the means to get its result once it is done.
struct Task {
  std::shared_ptr<Job> job;
  std::function<py::object()> result;
};

/// `work` must hold no Python object.
template <typename Work>
Task start(Work work) {
  const auto result = std::make_shared<std::optional<decltype(work())>>();
  return {start_job([work = std::move(work), result] { result->emplace(work()); }),
          [result] { return to_python(result->value()); }};
}

/// Starts a member function of AnyProblem.
template <typename Function, typename... Arguments>
Task start_on(const MeshPointer &mesh, const py::dict &problem, const bool is_complex,
              const Function function, const Arguments &...arguments) {
  return start([=, problem = problem_from(problem)] {
    return std::invoke(function, *make_problem(mesh, problem, is_complex), arguments...);
  });
}

void define_jobs(py::module_ &module) {
  py::class_<Request, std::shared_ptr<Request>>(module, "Request")
      .def_readonly("callable", &Request::callable)
      .def_readonly("n_points", &Request::n_points)
      .def_readonly("time", &Request::time)
      .def_readonly("takes_complex", &Request::takes_complex)
      .def("take_points", [](Request &request) { return to_array(std::move(request.points)); })
      .def("take_normals", [](Request &request) { return to_array(std::move(request.normals)); })
      .def("refuse", [](Request &request) { reply(request, false); })
      .def("answer", [](Request &request, const Array<double> &numbers, const bool is_complex) {
        request.answer.assign(numbers.data(), numbers.data() + numbers.size());
        request.is_complex = is_complex;
        reply(request, true);
      });
  py::class_<Task>(module, "Task")
      .def(
          "wait", [](const Task &task, double seconds) { return wait_for(*task.job, seconds); },
          py::call_guard<py::gil_scoped_release>())
      .def("is_done", [](const Task &task) { return is_done(*task.job); })
      .def("failure",
           [](const Task &task) {
             return py::make_tuple(task.job->failure_kind, to_text(task.job->failure));
           })
      .def("result", [](const Task &task) { return task.result(); });
  module.def("set_stopping", set_stopping)
      .def("exit_without_jobs", exit_without_jobs)
      .def("latest_progress", latest_progress)
      .def("take_warnings", [] {
        py::list all;
        for (const std::string &message : take_warnings())
          all.append(to_text(message));
        return all;
      });
}

template <typename Class>
void define_groups(Class &&type, MeshFile std::decay_t<Class>::type::*const groups) {
  using Owner = typename std::decay_t<Class>::type;
  type.def_readonly("dim", &Owner::dimension)
      .def("materials", [=](const Owner &owner) { return to_python((owner.*groups).materials); })
      .def("boundaries", [=](const Owner &owner) { return to_python((owner.*groups).boundaries); })
      .def("warnings", [=](const Owner &owner) {
        py::list all;
        for (const std::string &message : (owner.*groups).warnings)
          all.append(to_text(message));
        return all;
      });
}

void define_meshes(py::module_ &module) {
  define_groups(py::class_<OpenFile, std::shared_ptr<OpenFile>>(module, "OpenFile")
                    .def_readonly("has_only_simplices", &OpenFile::has_only_simplices),
                &OpenFile::groups);
  define_groups(
      py::class_<AnyMesh, MeshPointer>(module, "Mesh")
          .def_readonly("n_cells", &AnyMesh::n_cells)
          .def_readonly("has_simplices", &AnyMesh::has_simplices)
          .def("bounds",
               [](const MeshPointer &mesh) { return start([=] { return mesh->bounds(); }); }),
      &AnyMesh::file);
  module
      .def("open_file",
           [](const std::string &path, const double size, const std::optional<int> world) {
             return start([=] {
               post_progress("mesh", 0);
               return std::make_shared<OpenFile>(path, size, world);
             });
           })
      .def("make_mesh",
           [](const py::dict &mesh, const std::shared_ptr<OpenFile> &file, const py::dict &medium) {
             return start([file, mesh = mesh_from(mesh), medium = problem_from(medium)] {
               return make_mesh(mesh, file.get(), medium);
             });
           })
      .def("read_grid", [](const std::string &path, const unsigned dim, const py::dict &grid) {
        return start([=, grid = grid_from(grid)] { return read_grid(path, dim, grid); });
      });
}

void define_solutions(py::module_ &module) {
  py::class_<Measured>(module, "Measured")
      .def_readonly("is_complex", &Measured::is_complex)
      .def_readonly("is_solved", &Measured::is_solved)
      .def("loads", [](const Measured &measured) {
        py::list all;
        for (const Measurements<Complex> &load : measured.loads)
          all.append(to_python(load));
        return all;
      });
  py::class_<AnySolution, SolutionPointer>(module, "Solution")
      .def_readonly("is_complex", &AnySolution::is_complex)
      .def_readonly("time", &AnySolution::time)
      .def("report", [](const AnySolution &u) { return to_python(u.report); })
      .def("values",
           [](const SolutionPointer &u, const py::array &points) {
             return start([u, points = points_from(points)] { return u->values(points); });
           })
      .def("gradients",
           [](const SolutionPointer &u, const py::array &points) {
             return start([u, points = points_from(points)] { return u->gradients(points); });
           })
      .def("measure",
           [](const SolutionPointer &u, const py::dict &outputs) {
             return start([u, outputs = outputs_from(outputs)] { return u->measure(outputs); });
           })
      .def("norm",
           [](const SolutionPointer &u, const std::string &kind, const py::dict &reference) {
             return start(
                 [u, kind, field = field_from(reference)] { return u->norm(kind, field); });
           })
      .def("combine",
           [](const SolutionPointer &u, const Complex factor, const SolutionPointer &added) {
             return start([=] { return u->combine(factor, added.get()); });
           })
      .def("write_vtu", [](const SolutionPointer &u, const std::string &path,
                           const std::string &name, bool high_order, unsigned parts, bool doubles) {
        return start([=] { return u->write_vtu(path, name, high_order, parts, doubles); });
      });
}

void define_solvers(py::module_ &module) {
  py::class_<AnySolver, SolverPointer>(module, "Solver")
      .def("port_modes", [](const AnySolver &solver) { return to_python(solver.port_modes); })
      .def("statistics", [](const AnySolver &solver) { return to_python(solver.statistics); })
      .def("reinit",
           [](const SolverPointer &solver, const py::dict &problem) {
             return start([solver, problem = problem_from(problem)] {
               solver->reinit(problem);
               return solver;
             });
           })
      .def("solve",
           [](const SolverPointer &solver, const py::list &loads, const bool is_transposed) {
             return start([=, loads = loads_from(loads)] {
               return is_transposed ? solver->solve_transposed(loads.at(0)) : solver->solve(loads);
             });
           })
      .def("record",
           [](const SolverPointer &solver, const py::list &loads, const py::dict &outputs) {
             return start([solver, loads = loads_from(loads), outputs = outputs_from(outputs)] {
               return solver->record(loads, outputs);
             });
           })
      .def("gradient", [](const SolverPointer &solver, const py::list &loads,
                          const py::dict &outputs, const Array<Complex> &data,
                          const std::string &field, const py::dict &grid, const py::dict &factor) {
        return start([solver, field, loads = loads_from(loads), outputs = outputs_from(outputs),
                      data = std::vector(data.data(), data.data() + data.size()),
                      grid = grid_from(grid), factor = field_from(factor)] {
          return solver->gradient(loads, outputs, data, field, grid, factor);
        });
      });
  py::class_<AnyStepper, std::shared_ptr<AnyStepper>>(module, "Stepper")
      .def_readonly("solution", &AnyStepper::solution)
      .def("advanced",
           [](const std::shared_ptr<AnyStepper> &stepper, const py::list &loads, const unsigned n) {
             return start([stepper, n, loads = loads_from(loads)] {
               return stepper->advanced(loads.at(0), n);
             });
           });

  using Mesh = const MeshPointer &;
  using Dict = const py::dict &;
  module
      .def("make_solver",
           [](Mesh mesh, Dict problem, const bool is_complex) {
             return start_on(mesh, problem, is_complex, &AnyProblem::solver);
           })
      .def("predict",
           [](Mesh mesh, Dict problem, const bool is_complex) {
             return start_on(mesh, problem, is_complex, &AnyProblem::predict);
           })
      .def("find_eigenmodes",
           [](Mesh mesh, Dict problem, bool is_complex, unsigned count, Complex near, Dict weight) {
             return start_on(mesh, problem, is_complex, &AnyProblem::eigenmodes, count, near,
                             field_from(weight));
           })
      .def("make_stepper",
           [](Mesh mesh, Dict problem, bool is_complex, Dict initial, double step, int scheme,
              double time) {
             return start_on(mesh, problem, is_complex, &AnyProblem::stepper, field_from(initial),
                             step, TimeScheme(scheme), time);
           })
      .def("adapt", [](Mesh mesh, Dict problem, bool is_complex, const py::list &loads,
                       Dict outputs, double tolerance, unsigned max_cycles) {
        return start_on(mesh, problem, is_complex, &AnyProblem::adapt, loads_from(loads),
                        outputs_from(outputs), tolerance, max_cycles);
      });
}

/// Where Python leaves the measurements that a sweep has asked for.
struct SweepBox {
  Measured latest;
};

/// A sweep asks Python for each solve, as a field asks for values. The request's one point is the
/// value's index, and whether to estimate the errors.
Task start_sweep(const std::shared_ptr<SweepBox> &box, const std::vector<double> &values,
                 const double tolerance, const long callable) {
  return start([=] {
    bool is_complex = false;
    const auto measure = [&](const std::size_t k, const bool checks) {
      const auto request = std::make_shared<Request>();
      request->callable = callable;
      request->points = {double(k), double(checks)};
      ask(request);
      is_complex = is_complex || box->latest.is_complex;
      return box->latest.loads;
    };
    std::vector<Measured> all;
    for (SweepPoint<Complex> &point : interpolate_sweep<Complex>(values, tolerance, measure))
      all.push_back({std::move(point.loads), is_complex, point.is_solved});
    return all;
  });
}

/// Each item of `results` has the port modes at one frequency, and S[leaving][entering].
Task start_touchstone(const std::string &path, const std::vector<double> &frequencies,
                      const py::list &results) {
  using Mode = std::tuple<unsigned, Complex, std::vector<int>>;
  std::vector<std::vector<Measurements<Complex>>> all;
  for (const py::handle result : results) {
    const auto [modes, matrix] = result.cast<std::pair<std::vector<Mode>, Array<Complex>>>();
    all.emplace_back(modes.size());
    for (std::size_t k = 0; k < modes.size(); ++k)
      for (std::size_t i = 0; i < modes.size(); ++i) {
        const auto &[port, wavenumber, order] = modes[i];
        all.back()[k].port_modes.push_back({port, wavenumber, order});
        all.back()[k].leaving.push_back(matrix.at(i, k));
      }
  }
  return start([=] { return write_touchstone(path, frequencies, all); });
}

void define_runs(py::module_ &module) {
  py::class_<SweepBox, std::shared_ptr<SweepBox>>(module, "Sweep")
      .def(py::init())
      .def_readwrite("latest", &SweepBox::latest)
      .def("start", start_sweep);
  module.def("write_touchstone", start_touchstone)
      .def("run", [](const std::string &path, const Names &settings, const bool is_dry,
                     const std::optional<int> world) {
        return start([=] {
          const auto [json, failure] = run_case(path, settings, is_dry, world);
          return std::pair(json, valid_utf8(failure));
        });
      });
}

} // namespace
} // namespace steklov::python

PYBIND11_MODULE(_core, module) {
  using namespace steklov::python;
  module.attr("version") = STEKLOV_VERSION;
  define_jobs(module);
  define_meshes(module);
  define_solutions(module);
  define_solvers(module);
  define_runs(module);
}
