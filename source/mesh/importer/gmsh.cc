#include "mesh/importer/gmsh_model.h"

#include <algorithm>
#include <filesystem>
#include <functional>

namespace steklov::internal {
namespace {

void start() {
  gmsh::initialize(0, nullptr, false);
  setNumber("General.Terminal", 0);
  setNumber("General.NumThreads", 1);
}

/// The first error that Gmsh logs during some work, or nothing. It goes on after some errors.
std::string first_error(const std::function<void()> &work) {
  gmsh::logger::start();
  work();
  std::vector<std::string> log;
  gmsh::logger::get(log);
  gmsh::logger::stop();
  for (const std::string &line : log)
    if (line.rfind("Error", 0) == 0)
      return line;
  return {};
}

void merge(const std::string &path) {
  if (const std::string error = first_error([&] { gmsh::merge(path); }); !error.empty())
    fail("Gmsh says: ", error);
}

/// The straight edges of large cells may cross where two curves come close. Gmsh then fails, and
/// gets another try with more cells round each circle.
void generate() {
  constexpr int most_tries = 4;
  setNumber("General.AbortOnError", 0); // An exception cannot leave Gmsh's parallel loops.
  for (int n = 1;; ++n) {
    const std::string error = first_error([] { model::mesh::generate(model::getDimension()); });
    if (error.empty())
      break;
    if (n == most_tries)
      fail("Gmsh says: ", error,
           norm(model_extent()) > 1e-5
               ? ""
               : ". OpenCASCADE joins points that are within 1e-7 of each other, so draw this "
                 "geometry in a smaller unit");
    model::mesh::clear();
    setNumber("Mesh.MinimumCirclePoints", 7 + 4 * n * n);
    setNumber("Mesh.MinimumCurvePoints", 3 + 2 * n * n);
  }
  setNumber("General.AbortOnError", 2);
}

/// The current mesh as a file. As when Gmsh saves it, cells in no physical group are left out if
/// others are in one. A geometry with no groups is numbered by its entities.
std::string write(const bool is_geometry) {
  std::ostringstream names, nodes, elements;
  std::vector<Entity> groups;
  model::getPhysicalGroups(groups);
  int top = 0;
  for (const auto &[dim, tag] : groups) {
    std::string name;
    model::getPhysicalName(dim, tag, name);
    std::replace(name.begin(), name.end(), '\n', ' ');
    if (top = std::max(top, dim); !name.empty())
      names << dim << ' ' << tag << " \"" << name << "\"\n";
  }
  const bool selects = is_geometry && top == model::getDimension();

  std::vector<std::size_t> tags;
  std::vector<double> x, unused;
  model::mesh::getNodes(tags, x, unused, -1, -1, false, false);
  nodes.precision(17);
  for (std::size_t i = 0; i < tags.size(); ++i)
    nodes << tags[i] << ' ' << x[3 * i] << ' ' << x[3 * i + 1] << ' ' << x[3 * i + 2] << '\n';

  guide_entities.clear();
  for (const Entity &entity : entities()) {
    const auto [dim, tag] = entity;
    std::vector<int> own, types;
    model::getPhysicalGroupsForEntity(dim, tag, own);
    if (dim == 0 || (own.empty() && selects && dim == top))
      continue;
    if (own.empty())
      own = {is_geometry && groups.empty() ? tag : 0};
    const bool is_guide = is_geometry && dim < model::getDimension() && is_curved(entity);
    if (is_guide)
      guide_entities.push_back(entity);

    std::vector<std::vector<std::size_t>> numbers, corners;
    model::mesh::getElements(types, numbers, corners, dim, tag);
    for (std::size_t t = 0; t < types.size(); ++t)
      for (std::size_t k = 0; k < numbers[t].size() * own.size(); ++k) {
        const std::size_t i = k / own.size(), n = corners[t].size() / numbers[t].size();
        elements << numbers[t][i] << ' ' << types[t] << " 2 " << own[k % own.size()] << ' '
                 << (is_guide ? guide_entities.size() : 0);
        for (std::size_t j = 0; j < n; ++j)
          elements << ' ' << corners[t][i * n + j];
        elements << '\n';
      }
  }
  return gmsh_file(names.str(), nodes.str(), elements.str());
}

/// A CAD file may hold a solid's faces alone, as IGES does, or solids that merely touch.
void load_geometry(const std::string &path) {
  setNumber("Mesh.MeshSizeFromCurvature", 0);
  merge(path);
  if (entities().empty())
    fail("Gmsh finds no geometry in it");
  if (std::filesystem::path(path).extension() == ".geo")
    return;
  if (entities(3).empty() && entities(2).size() > 0 &&
      model_extent()[2] > 1e-4 * norm(model_extent())) {
    gmsh::clear();
    setNumber("Geometry.OCCSewFaces", 1);
    setNumber("Geometry.OCCMakeSolids", 1);
    merge(path);
  }
  if (entities(model::getDimension()).size() > 1) {
    model::occ::removeAllDuplicates();
    model::occ::synchronize();
  }
}

} // namespace

std::string convert_with_gmsh(const std::string &path) {
  start();
  merge(path);
  return write(false);
}

std::string mesh_geometry(const std::string &path, const double size,
                          const std::vector<Spot> &spots) {
  std::vector<int> types;
  if (spots.empty()) {
    start();
    setNumber("Mesh.OptimizeThreshold", 0.5); // Bending turns slivers inside out.
    load_geometry(path);
    model::mesh::getElementTypes(types, model::getDimension());
  }
  setNumber("Mesh.ElementOrder", 1);
  if (types.empty() || size > 0) { // Else the script has made a mesh itself.
    model::mesh::clear();
    if (spots.empty())
      choose_sizes(size);
    else
      refine_at(spots);
    generate();
  }
  model::mesh::setOrder(1);
  return write(true);
}

} // namespace steklov::internal
