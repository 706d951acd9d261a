#include "command/input/parameters.h"

namespace steklov::command {
namespace {

std::vector<Key> list_keys() {
  std::vector<Key> all;
  std::string section;
  const auto add = [&](const std::string &name, const char *preset, const std::string &help) {
    all.push_back({section, name, preset, help});
  };
  const auto add_complex = [&](const std::string &name, const char *preset, const char *help) {
    add(name, preset, help);
    add(name + " imaginary", "", "");
  };

  add("Dimension", "", "2 or 3. Empty: that of the mesh file, or 3 with a generator.");
  add("Constants", "", "name=value, ...; a value may use the names before it. pi is defined.");
  add("Definitions", "",
      "name = formula; ... for all other formulas. Each may use the names before it, and be "
      "complex.");

  section = "Mesh";
  add("Generator", "", "A function of deal.II's GridGenerator, such as hyper_cube.");
  add("Arguments", "", "Its arguments, separated by colons, such as 0 : 1 : true.");
  add("File", "",
      "A mesh or a geometry instead, relative to this file: Gmsh, VTK, VTU, Exodus, UNV, Medit,\n"
      "Abaqus or UCD; STEP, IGES, BREP or .geo.");
  add("Open box", "",
      "Or a box in open space: lowest corner : highest corner. Its cells, Nodes and a layer "
      "around\n"
      "it follow from the medium, Matched layer/Wavenumber and Discretization/Digits.");
  add("Size", "0", "The largest cell, if a geometry is meshed; 0 lets the mesher choose.");
  add("Simplices", "auto",
      "whole: each triangle or tetrahedron is one leaf. cut: each is cut into 3 or 4. auto: "
      "whole,\n"
      "unless the mesh is mixed, or adaptivity, convection, the method or Nodes needs the cut.");
  add("Save", "", "A .msh file for the curved cells of File, which can then take File's place.");
  add("Refinements", "0", "How often every cell is halved in each direction.");
  add("Map", "", "From the mesh to the domain, such as x; y/(1-0.25*sin(6*x)); z.");
  add("Periodic", "",
      "id, id; ... for a shift or a rotation, before the map; id, id, axis for a shift along\nthe "
      "axis 0, 1 or 2.");
  add("Bloch", "", "dim numbers q: u(x + L) = exp(i q . L) u(x) across periodic faces.");
  add("Spherical", "", "Boundaries that are spheres, or circles in 2D: ids : centre; ...");
  add("Cylindrical", "",
      "Boundaries that are cylinders: ids : point on the axis : direction of the axis; ...");

  section = "Data";
  add("Grids", "",
      "name : file : first corner : last corner; ... from .npy, CSV, SEG-Y, or raw float32 with a\n"
      "further : shape. Formulas may call name(x,y) or name(x,y,z). The first index is x.");
  add("Materials", "",
      "A CSV file with a row for each material's name or id. Formulas may use its columns' names.");

  section = "Equation";
  add_complex("Diffusion", "1", "a: a scalar, or dim*dim entries by rows, separated by ;");
  add_complex("Convection", "", "b: dim entries, separated by ;");
  add_complex("Reaction", "0", "c: -k^2 for Helmholtz.");
  add_complex("Source", "0", "f.");
  add_complex("Source flux", "", "F, for the source f + div F: dim entries, separated by ;");
  add_complex("Exact solution", "", "If given, the relative error is reported.");
  add("Axis", "",
      "x or y: a 2D mesh stands for the body of revolution about this axis, which needs no "
      "condition.");
  add("Azimuthal order", "0", "m: with an Axis, u and the data vary as exp(i m angle).");

  section = "Dirichlet";
  add("Ids", "rest",
      "Boundary ids or names, separated by commas; rest: all that no other key names.");
  add_complex("Value", "0", "u = Value");

  section = "Neumann";
  add("Ids", "", "Boundary ids, or rest.");
  add_complex("Value", "0", "(a grad u) . n = Value");

  section = "Robin";
  add("Ids", "", "Boundary ids, or rest.");
  add_complex("Coefficient", "0", "(a grad u) . n + Coefficient u = Value");
  add_complex("Value", "0", "");

  section = "Ports";
  add("Ids", "",
      "Flat boundaries where a guide goes on. Its waves leave with no reflection. With no other\n"
      "source, each mode is sent in, and the S-parameters are reported.");

  section = "Surface source";
  add("Ids", "", "Inner faces of the mesh, for the source Value times their delta function.");
  add("Patch", "",
      "Or any surface: dim formulas of s, and in 3D t, each of which runs from 0 to 1.");
  add_complex("Value", "1", "");

  section = "Point sources";
  add("Positions", "", "x,y,z; x,y,z; ... or a .csv file. Each adds Amplitude * delta to f.");
  add_complex("Amplitudes", "", "One for each, or one for all; 1 if empty.");
  add("Separate", "false", "true: one solution for each source.");

  section = "Incident wave";
  add("Direction", "",
      "d of exp(i k d . x); several, separated by ;, give a solution each. The equation and the\n"
      "conditions then hold for the total field. It needs a matched layer.");
  add("Wavenumber", "", "k; if empty, that of the layer.");

  section = "Matched layer";
  add("Thickness", "0", "Of a layer in the mesh that absorbs waves as exp(-i omega t); 0: none.");
  add("Wavenumber", "", "k in the layer.");
  add("Box", "",
      "What the layer surrounds: lowest corner : highest corner. Empty: the mesh's bounding box,\n"
      "less the thickness on every side.");
  add("Ball", "", "Or the disc or ball that it surrounds: centre : radius.");
  add("Reflection", "1e-10", "What returns of a wave that enters head-on.");

  section = "Discretization";
  add("Nodes", "10", "p: the nodes per direction in a cell, from 4 to 64.");
  add("Digits", "4", "For Mesh/Open box: the aim is a relative error of 10^-Digits.");
  add("Family", "auto", "chebyshev, legendre, or auto: legendre unless convection dominates.");
  add("Estimate", "true", "Whether to estimate the error, by a solve with two more nodes.");

  section = "Adaptivity";
  add("Tolerance", "0", "The relative L2 error to refine to; 0: solve on the mesh as given.");
  add("Cycles", "50", "The most meshes to solve on.");

  section = "Time";
  add("End", "0", "Adds du/dt to the left side, and runs from t = 0 to End; 0: stationary.");
  add("Step", "0.1", "Shortened, if need be, to divide End.");
  add("Scheme", "crank-nicolson", "crank-nicolson (second order) or sdirk4 (fourth, L-stable).");
  add_complex("Initial value", "0", "u at t = 0.");

  section = "Sweep";
  add("Constant", "", "A name from Constants, for which to solve again and again.");
  add("Values", "", "A list, or first : step : last.");
  add("Tolerance", "0",
      "If positive, few values are solved, and the rest interpolated to this relative error.");

  section = "Eigenmodes";
  add("Count", "0", "How many modes of L u = lambda Weight u to find, with zero data; 0: none.");
  add_complex("Near", "0", "They are the nearest to this.");
  add_complex("Weight", "1", "");

  section = "Solver";
  add("Method", "auto",
      "direct; two-grid: factor at a low order, and iterate; exchange: for open waves, with no\n"
      "factors; or auto: the fastest.");
  add("Tolerance", "0",
      "The relative error at which the exchange may stop; 0: well under the discretization's.");
  add("Device", "auto", "auto, cpu or cuda.");
  add("Memory", "0", "The GB that each MPI rank may use; 0: what is free.");

  section = "Output";
  add("File", "solution.vtu",
      "Relative to the working directory; empty: none. A time series gets a .pvd file.");
  add("Cells", "curved", "curved: high-order Lagrange cells; subdivided: linear cells, for VisIt.");
  add("Subdivisions", "0", "The intervals per direction in a leaf; 0: p-1.");
  add("Interval", "1", "The time steps from one file to the next; 0: the first and last only.");
  add("Grid", "",
      "file : first corner : last corner : counts. u on a uniform grid, as .npy or .vti. A count "
      "of\n"
      "1 gives a slice. With it, a File is written only if that is set.");
  add("Probes", "", "Points at which to report the solution: x,y,z; x,y,z; ... or a .csv file.");
  add("Table", "", "A CSV file of all results, with a row for each run, time step and probe.");
  add("Far field", "",
      "Directions, separated by ;, or a .csv file; in 2D also a number of even ones.");
  add("Fluxes", "", "Boundaries or inner faces, through which to integrate (a grad u) . n.");
  add("Means", "", "Boundaries or inner faces, over which to average u.");
  add("Integrals", "", "Weights w, separated by ;, for the integrals of w u.");
  add("Touchstone", "",
      "A .snp file for the S-parameters, if the swept constant is the frequency in Hz.");
  add("Precision", "single", "single or double: of VTU and VTI files.");
  return all;
}

} // namespace

const std::vector<Key> &keys() {
  static const std::vector<Key> all = list_keys();
  return all;
}

std::string commented_parameter_file() {
  std::string text =
      "# Steklov solves -div(a grad u) + b . grad u + c u = f. The values here are the defaults,\n"
      "# and any key may be left out, but a mesh must be named.\n"
      "#\n"
      "# Formulas may use x, y, z and the cell's material. Those on the boundary may also use the\n"
      "# outward normal nx, ny, nz and the face's id; sources, boundary values and the exact\n"
      "# solution the time t. I is the imaginary unit, and makes the problem complex.\n\n";
  std::string section;
  for (const Key &key : keys()) {
    if (key.section != section)
      text += concat(section.empty() ? "" : "end\n", "\nsubsection ", key.section, '\n');
    section = key.section;
    const char *indent = section.empty() ? "" : "  ";
    std::istringstream help(key.help);
    for (std::string line; std::getline(help, line);)
      text += concat(indent, "# ", line, '\n');
    text += concat(indent, trim(concat("set ", key.name, " = ", key.preset)), '\n');
  }
  return text + "end\n";
}

} // namespace steklov::command
