#include "command/input/case.h"

#include "command/input/grids.h"
#include "support/resources.h"

#include <algorithm>

namespace steklov::command {
namespace {

constexpr long max_refinements = 20;
constexpr long max_steps = 100'000'000;
constexpr long max_cycles_allowed = 1000;
constexpr long max_subdivisions = 128;

std::vector<Value> entries_of(const Value &value, const std::set<unsigned> &sizes) {
  std::vector<Value> entries = value.list(';');
  if (!entries.empty() && sizes.count(unsigned(entries.size())) == 0)
    value.reject("expected ", join(sizes, " or "),
                 *sizes.rbegin() == 1 ? " formula" : " formulas, separated by ';'", ", but found ",
                 entries.size(), '.');
  return entries;
}

std::vector<Formula> read_entries(const Value &value, const Scope &scope,
                                  const std::set<unsigned> &sizes) {
  std::vector<Formula> entries;
  for (const Value &entry : entries_of(value, sizes))
    entries.emplace_back(entry, scope);
  return entries;
}

Formulas read_complex(const std::vector<Value> &entries, const Scope &scope) {
  Formulas formulas;
  for (const Value &entry : entries) {
    auto [real, imaginary] = Formula::parts_of(entry, scope);
    formulas.is_complex = formulas.is_complex || imaginary;
    formulas.real.push_back(std::move(real));
    formulas.imaginary.push_back(imaginary.value_or(Formula()));
  }
  return formulas;
}

Formulas read_formulas(const Parameters &parameters, const std::string &key, const Scope &scope,
                       const std::set<unsigned> &sizes = {1}) {
  Formulas formulas = read_complex(entries_of(parameters[key], sizes), scope);
  if (const Value &twin = parameters[key + " imaginary"]; !twin.empty()) {
    if (formulas.is_complex)
      twin.reject(key, " is complex already. Give the whole value there.");
    formulas.imaginary = read_entries(twin, scope, sizes);
  }
  const std::size_t size = std::max(formulas.real.size(), formulas.imaginary.size());
  for (std::vector<Formula> *part : {&formulas.real, &formulas.imaginary}) {
    const std::vector<Formula> given = std::exchange(*part, std::vector<Formula>(size));
    if (given.size() == size)
      *part = given;
    else if (given.size() == 1) // A scalar beside a matrix.
      for (std::size_t i = 0; i < size; i += scope.dim + 1)
        (*part)[i] = given[0];
  }
  return formulas;
}

MeshDescription read_mesh_keys(const Parameters &parameters, const unsigned dim,
                               const Groups &groups) {
  MeshDescription mesh;
  mesh.generator = parameters["Mesh/Generator"];
  mesh.arguments = parameters["Mesh/Arguments"];
  mesh.open_box = parameters["Mesh/Open box"];
  if (parameters["Mesh/File"].empty() && mesh.generator.empty() && mesh.open_box.empty())
    fail("No mesh is named: set Mesh/Generator or Mesh/File, or Mesh/Open box.");
  for (const char *key :
       {"Mesh/Generator", "Mesh/File", "Mesh/Map", "Mesh/Periodic", "Mesh/Spherical",
        "Mesh/Cylindrical", "Matched layer/Box", "Matched layer/Ball"})
    if (!mesh.open_box.empty() && !parameters[key].empty())
      mesh.open_box.reject("it makes the mesh and the layer by itself, so leave ", key, " out.");
  parameters["Mesh/Size"].not_negative(); // The file is opened apart, before there is a case.
  mesh.simplices_key = parameters["Mesh/Simplices"];
  mesh.simplices = Simplices(mesh.simplices_key.choice({"cut", "whole", "auto"}));
  mesh.refinements = unsigned(parameters["Mesh/Refinements"].whole(0, max_refinements));
  mesh.map = read_entries(parameters["Mesh/Map"], {dim}, {dim});

  std::set<std::string> seen;
  const auto new_id = [&](const Value &value) {
    if (!seen.insert(value.group_name(groups)).second)
      value.reject("the boundary id ", value.group_name(groups), " is named twice.");
    return value.group_name(groups);
  };
  for (const Value &pair : parameters["Mesh/Periodic"].list(';')) {
    const bool has_direction = pair.list(',').size() > 2;
    const std::vector<Value> parts =
        pair.list(',', has_direction ? 3 : 2, "'id, id' or 'id, id, direction'");
    mesh.periodic.push_back({pair, {new_id(parts[0]), new_id(parts[1])}, std::nullopt});
    if (has_direction)
      mesh.periodic.back().direction = unsigned(parts[2].whole(0, dim - 1));
  }

  seen.clear();
  for (const Value &sphere : parameters["Mesh/Spherical"].list(';')) {
    const std::vector<Value> parts = sphere.list(':', 2, "'ids : centre'");
    for (const Value &id : parts[0].list(','))
      mesh.round.push_back({sphere, new_id(id), parts[1].point(dim), {}});
  }
  for (const Value &cylinder : parameters["Mesh/Cylindrical"].list(';')) {
    if (dim == 2)
      cylinder.reject("there are no cylinders in 2D. Give a circle as Mesh/Spherical.");
    const std::vector<Value> parts = cylinder.list(':', 3, "'ids : point : direction'");
    const Vec3 axis = parts[2].point(dim);
    if (axis == Vec3{})
      cylinder.reject("the direction of the axis is zero.");
    for (const Value &id : parts[0].list(','))
      mesh.round.push_back({cylinder, new_id(id), parts[1].point(dim), axis});
  }
  return mesh;
}

Condition read_faces(const Value &ids, const MeshFile &groups) {
  Condition faces;
  faces.source = ids;
  for (const Value &id : ids.list(','))
    faces.groups.push_back(id.group_name(groups.boundaries));
  return faces;
}

Condition read_condition(const Parameters &parameters, const std::string &section,
                         const Scope &scope) {
  const Value &ids = parameters[section + "/Ids"];
  const bool takes_rest = lower(ids.text) == "rest" && section != "Surface source";
  Condition condition = read_faces(takes_rest ? ids.with("") : ids, *scope.groups);
  condition.source = ids;
  condition.takes_rest = takes_rest;
  condition.value = read_formulas(parameters, section + "/Value", scope);
  return condition;
}

Bounds read_corners(const Value &box, const unsigned dim) {
  const std::vector<Value> corners = box.list(':', 2, "'lowest corner : highest corner'");
  return {corners[0].point(dim), corners[1].point(dim)};
}

std::optional<Layer> read_layer(const Parameters &parameters, const unsigned dim) {
  Layer layer;
  layer.source = parameters["Matched layer/Thickness"];
  layer.thickness = layer.source.not_negative();
  const Value &open_box = parameters["Mesh/Open box"];
  if (layer.thickness == 0 && open_box.empty())
    return std::nullopt;
  const Value &own = parameters["Matched layer/Wavenumber"],
              &incident = parameters["Incident wave/Wavenumber"];
  if (!open_box.empty() && own.empty() && incident.empty())
    open_box.reject("it needs Matched layer/Wavenumber, which is k around the box.");
  layer.wavenumber = (own.empty() && !incident.empty() ? incident : own).positive();
  layer.reflection = parameters["Matched layer/Reflection"].positive();
  if (layer.reflection >= 1)
    parameters["Matched layer/Reflection"].reject("it must be below 1.");

  const Value &box = parameters["Matched layer/Box"];
  if (!open_box.empty()) {
    layer.box = read_corners(open_box, dim);
    layer.reflection = parameters["Matched layer/Reflection"].given ? layer.reflection : 0;
  } else if (const Value &ball = parameters["Matched layer/Ball"]; !ball.empty()) {
    if (!box.empty())
      ball.reject("a layer has a Box or a Ball, and not both.");
    const std::vector<Value> parts = ball.list(':', 2, "'centre : radius'");
    layer.ball = {parts[0].point(dim), parts[1].positive()};
  } else if (!box.empty())
    layer.box = read_corners(box, dim);
  else if (!parameters["Mesh/Map"].empty())
    box.reject("it must be given when the mesh has a Map.");
  return layer;
}

} // namespace

Case::Case(const Parameters &parameters, const unsigned dim, const MeshFile &groups) : dim(dim) {
  mesh_signature = parameters.signature_of([&] {
    mesh = read_mesh_keys(parameters, dim, groups.boundaries);
    read_discretization(parameters);
    if (const Value &key = parameters["Equation/Axis"]; !key.empty()) {
      axis = unsigned(key.choice({"x", "y"}));
      if (dim != 2 || !mesh.open_box.empty())
        key.reject(dim != 2 ? "it turns a 2D mesh into a body, and Dimension is 3."
                            : "an open box has its layer on all sides. Give a mesh and a layer.");
    }
  });
  read_equation(parameters, groups);
  read_time(parameters);
  read_modes(parameters, groups);
  read_ports(parameters, groups);
  read_output(parameters, groups);

  is_complex = layer || !ports.groups.empty() || waves.is_complex || parameters.any_imaginary() ||
               near.imag() != 0 || exact.is_complex;
  for (const Formulas *formulas : all_formulas())
    is_complex = is_complex || formulas->is_complex;
  for (const Formulas &formulas : integrals)
    is_complex = is_complex || formulas.is_complex;

  const auto needs = [&](const bool is_on, const char *main_key, const auto... keys) {
    for (const char *key : {keys...})
      if (!is_on && parameters[key].given && !parameters[main_key].given)
        warnings.push_back(concat(key, " is not used, as ", main_key, " is not set."));
  };
  needs(false, "Mesh/File", "Mesh/Size", "Mesh/Save");
  needs(false, "Mesh/Open box", "Discretization/Digits");
  needs(is_transient, "Time/End", "Time/Step", "Time/Scheme", "Time/Initial value");
  needs(layer.has_value(), "Matched layer/Thickness", "Matched layer/Wavenumber",
        "Matched layer/Box", "Matched layer/Ball");
  needs(false, "Sweep/Constant", "Sweep/Tolerance");
  needs(n_modes > 0, "Eigenmodes/Count", "Eigenmodes/Near", "Eigenmodes/Weight");
  needs(!waves.directions.empty(), "Incident wave/Direction", "Incident wave/Wavenumber");
  needs(!waves.positions.empty(), "Point sources/Positions", "Point sources/Separate");
  for (const Grid &data : *parameters["Data/Grids"].grids)
    warnings.insert(warnings.end(), data.warnings.begin(), data.warnings.end());
}

void Case::read_discretization(const Parameters &parameters) {
  nodes = unsigned(parameters["Discretization/Nodes"].whole(min_nodes, max_nodes));
  if (!mesh.open_box.empty() && !parameters["Discretization/Nodes"].given)
    nodes = 0;
  digits = parameters["Discretization/Digits"].number();
  if (digits < 1 || digits > 12)
    parameters["Discretization/Digits"].reject("it must be from 1 to 12, and is ", digits, '.');
  family = std::array{NodeFamily::automatic, NodeFamily::chebyshev, NodeFamily::legendre}.at(
      parameters["Discretization/Family"].choice({"auto", "chebyshev", "legendre"}));
  estimate = parameters["Discretization/Estimate"].flag();
  method = std::array{Method::automatic, Method::direct, Method::two_grid, Method::exchange}.at(
      parameters["Solver/Method"].choice({"auto", "direct", "two-grid", "exchange"}));
  iteration_tolerance = parameters["Solver/Tolerance"].not_negative();
  if (iteration_tolerance >= 1)
    parameters["Solver/Tolerance"].reject("it must be below 1.");
  if ((method == Method::two_grid || method == Method::exchange) && family == NodeFamily::chebyshev)
    parameters["Solver/Method"].reject(
        method == Method::exchange ? "exchange" : "two-grid",
        " needs the legendre family, and Discretization/Family is chebyshev.");
  device = std::array{Device::automatic, Device::cpu, Device::cuda}.at(
      parameters["Solver/Device"].choice({"auto", "cpu", "cuda"}));
  memory_gb = parameters["Solver/Memory"].not_negative();
  tolerance = parameters["Adaptivity/Tolerance"].not_negative();
  max_cycles = unsigned(parameters["Adaptivity/Cycles"].whole(1, max_cycles_allowed));
}

void Case::read_equation(const Parameters &parameters, const MeshFile &groups) {
  const Scope coefficient{dim, true, false, false, &groups}, data{dim, true, false, true, &groups};
  const Scope boundary{dim, true, true, true, &groups};
  diffusion = read_formulas(parameters, "Equation/Diffusion", coefficient, {1, dim * dim});
  if (diffusion.real.empty())
    parameters["Equation/Diffusion"].reject("a value is missing.");
  convection = read_formulas(parameters, "Equation/Convection", coefficient, {dim});
  reaction = read_formulas(parameters, "Equation/Reaction", coefficient);
  source = read_formulas(parameters, "Equation/Source", data);
  source_flux = read_formulas(parameters, "Equation/Source flux", data, {dim});
  exact = read_formulas(parameters, "Equation/Exact solution", data);
  initial_value = read_formulas(parameters, "Time/Initial value", data);

  dirichlet = read_condition(parameters, "Dirichlet", boundary);
  neumann = read_condition(parameters, "Neumann", boundary);
  robin = read_condition(parameters, "Robin", boundary);
  robin_coefficient =
      read_formulas(parameters, "Robin/Coefficient", {dim, true, true, false, &groups});
  if (!dirichlet.source.given && (neumann.takes_rest || robin.takes_rest))
    dirichlet.takes_rest = false;
  if (int(dirichlet.takes_rest) + int(neumann.takes_rest) + int(robin.takes_rest) > 1)
    (robin.takes_rest ? robin : neumann).source.reject("only one condition can take the rest.");

  layer = read_layer(parameters, dim);
  waves = Waves(parameters, dim);
  read_surface(parameters, boundary);
  constexpr long highest_order = 10'000;
  const Value &order = parameters["Equation/Azimuthal order"];
  azimuthal_order = int(order.whole(-highest_order, highest_order));
  if (azimuthal_order != 0 && !axis)
    order.reject("it needs Equation/Axis.");
}

void Case::read_surface(const Parameters &parameters, const Scope &scope) {
  surface = read_condition(parameters, "Surface source", scope);
  const Value &key = parameters["Surface source/Patch"];
  if (!key.empty() && !surface.groups.empty())
    key.reject("a surface source has Ids or a Patch, and not both.");
  for (const Value &entry : entries_of(key, {dim}))
    patch.push_back(read_patch_formula(entry, dim));
  if (patch.empty() && surface.groups.empty()) {
    if (parameters["Surface source/Value"].given && !parameters["Surface source/Ids"].given)
      warnings.emplace_back("Surface source/Value is not used, as it has no Ids and no Patch.");
    surface.value = {};
  }
}

void Case::read_ports(const Parameters &parameters, const MeshFile &groups) {
  ports = read_faces(parameters["Ports/Ids"], groups);
  sends_modes = !ports.groups.empty() && !has_load();
  if (!ports.groups.empty() && (is_transient || n_modes > 0))
    ports.source.reject("ports are for stationary waves, and not for time steps or eigenmodes.");

  const Value &file = parameters["Output/Touchstone"];
  touchstone = file.text;
  const std::string extension = lower(touchstone.extension().string());
  if (!file.empty() && (!sends_modes || parameters["Sweep/Constant"].empty()))
    file.reject("it needs Ports/Ids, no other source, and a sweep of the frequency in Hz.");
  if (!file.empty() && extension != ".snp" &&
      !(extension.size() > 3 && starts_with(extension, ".s") && extension.back() == 'p' &&
        is_digits(extension.substr(2, extension.size() - 3))))
    file.reject(quote(file.text), " must end in .snp or, as for 2 modes, in .s2p.");

  const Value &key = parameters["Sweep/Tolerance"];
  sweep_tolerance = key.not_negative();
  if (sweep_tolerance >= 1)
    key.reject("it must be below 1.");
  if (sweep_tolerance > 0 &&
      (is_transient || n_modes > 0 || tolerance > 0 || !mesh.open_box.empty()))
    key.reject("it interpolates stationary solves on one mesh, and so takes no time stepping, "
               "eigenmodes, adaptivity or open box.");
}

bool Case::has_load() const {
  const std::array data{&source,        &source_flux, &initial_value, &dirichlet.value,
                        &neumann.value, &robin.value, &surface.value};
  return !waves.positions.empty() || !waves.directions.empty() ||
         !std::all_of(data.begin(), data.end(), std::mem_fn(&Formulas::is_zero));
}

void Case::read_time(const Parameters &parameters) {
  const Value &end = parameters["Time/End"], &step = parameters["Time/Step"];
  end_time = end.not_negative();
  fourth_order = parameters["Time/Scheme"].choice({"crank-nicolson", "sdirk4"}) == 1;
  is_transient = end_time > 0 || parameters.is_swept("Time/End");
  if (!is_transient) {
    step.number();
    return;
  }
  // Rounding must not add a step.
  const double steps = std::ceil(end_time / step.positive() * (1 - 1e-12));
  if (steps > max_steps)
    step.reject("it gives ", steps, " time steps, and the limit is ", max_steps, '.');
  n_steps = unsigned(steps);
  time_step = n_steps > 0 ? end_time / n_steps : step.positive();
  if (tolerance > 0)
    end.reject("time stepping does not adapt the mesh. Set Adaptivity/Tolerance to 0.");
  if (layer)
    end.reject("a matched layer is for stationary waves. ",
               mesh.open_box.empty() ? "Set its Thickness to 0." : "Mesh/Open box has one.");
  if (!patch.empty())
    end.reject("a patch is for stationary problems. Give Surface source/Ids instead.");
  if (!waves.positions.empty())
    end.reject("point sources are for stationary problems. Give a narrow Source instead.");
}

void Case::read_modes(const Parameters &parameters, const MeshFile &groups) {
  const Value &count = parameters["Eigenmodes/Count"],
              &imaginary = parameters["Eigenmodes/Near imaginary"];
  n_modes = unsigned(count.whole(0, 1000));
  near = parameters["Eigenmodes/Near"].complex_number() +
         Complex(0, imaginary.empty() ? 0 : imaginary.number());
  weight = read_formulas(parameters, "Eigenmodes/Weight", {dim, true, false, false, &groups});
  if (n_modes == 0)
    return;
  if (is_transient || tolerance > 0 || !waves.positions.empty() || !waves.directions.empty())
    count.reject(
        "an eigenproblem takes no time stepping, adaptivity, point source or incident wave.");
  if (has_load() || !exact.is_zero())
    warnings.emplace_back(
        "An eigenproblem has zero data, so no source, boundary value or exact solution is used.");
}

void Case::read_grid_output(const Parameters &parameters) {
  const Value &value = parameters["Output/Grid"];
  if (value.empty())
    return;
  const std::vector<Value> parts =
      value.list(':', 4, "'file : first corner : last corner : counts'");
  grid = {value, parts[0].text, {parts[1].point(dim), parts[2].point(dim)}};
  if (const std::string extension = lower(grid->file.extension().string());
      extension != ".npy" && extension != ".vti")
    value.reject(quote(parts[0].text), " must end in .npy or .vti.");
  const std::vector<Value> counts = parts[3].list(',', dim, concat(dim, " counts"));
  for (unsigned a = 0; a < dim; ++a)
    grid->counts[a] = counts[a].whole(1, max_whole);
}

void Case::read_output(const Parameters &parameters, const MeshFile &groups) {
  const Value &file = parameters["Output/File"];
  output = file.text;
  if (!output.empty()) {
    const std::string extension = lower(output.extension().string());
    if (extension == ".pvtu" || (extension == ".pvd" && is_transient))
      output.replace_extension(".vtu");
    else if (extension != ".vtu")
      file.reject(quote(file.text), " must end in .vtu. For no output, leave it empty.");
  }
  curved_output = parameters["Output/Cells"].choice({"curved", "subdivided"}) == 0;
  subdivisions = unsigned(parameters["Output/Subdivisions"].whole(0, max_subdivisions));
  output_interval = unsigned(parameters["Output/Interval"].whole(0, max_steps));
  double_output = parameters["Output/Precision"].choice({"single", "double"}) == 1;
  probes = PointList(parameters, "Output/Probes", dim);
  warnings.insert(warnings.end(), probes.doubts.begin(), probes.doubts.end());
  read_grid_output(parameters);
  output_is_asked_for = file.given;
  // Hundreds of files should be asked for, and so should a second file beside a grid.
  if (!file.given && (has_many_loads() || !parameters["Sweep/Constant"].empty() || grid))
    output.clear();
  table = parameters["Output/Table"].text;
  if (!table.empty() && lower(table.extension().string()) != ".csv")
    parameters["Output/Table"].reject(quote(table.string()), " must end in .csv.");
  const Value &saved = parameters["Mesh/Save"];
  mesh.save = parameters["Mesh/File"].empty() ? "" : saved.text;
  if (!saved.empty() && lower(Path(saved.text).extension().string()) != ".msh")
    saved.reject(quote(saved.text), " must end in .msh.");
  fluxes = read_faces(parameters["Output/Fluxes"], groups);
  means = read_faces(parameters["Output/Means"], groups);
  for (const Value &entry : parameters["Output/Integrals"].list(';'))
    integrals.push_back(read_complex({entry}, {dim, true, false, true, &groups}));
  if (!table.empty() && probes.empty() && waves.far_field.empty() && fluxes.groups.empty() &&
      means.groups.empty() && ports.groups.empty() && integrals.empty() &&
      parameters["Eigenmodes/Count"].text == "0") {
    warnings.emplace_back("Output/Table is not used, as no probe or other output is asked for.");
    table.clear();
  }
}

void Case::require_room_for(const double n_coarse_cells, const unsigned n_ranks,
                            const double bytes_per_rank) const {
  const double n_cells = std::ldexp(n_coarse_cells, int(dim * mesh.refinements));
  // A small mesh is soon made, and the solver then gives a better figure. For a real problem, the
  // automatic method is one of those that factor.
  constexpr double few_cells = 2e4;
  const double solver_bytes =
      n_cells < few_cells
          ? 0
          : least_memory(dim, n_cells, nodes,
                         method == Method::automatic && !is_complex ? Method::two_grid : method,
                         family);
  internal::require_memory(
      concat("a mesh of ", n_cells, " cells (", n_coarse_cells, " with ", mesh.refinements,
             " refinements) at p = ", nodes),
      std::max(n_coarse_cells * bytes_a_cell, (n_cells * bytes_a_cell + solver_bytes) / n_ranks),
      memory_gb > 0 ? std::min(bytes_per_rank, memory_gb * 1e9) : bytes_per_rank);
}

} // namespace steklov::command
