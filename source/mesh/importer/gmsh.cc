#include "mesh/importer/importer.h"
#include "mesh/listing/nearest_point.h"

#include <gmsh.h>

#include <filesystem>
#include <set>
#include <utility>

namespace steklov::internal {
namespace {

namespace model = gmsh::model;
using gmsh::option::setNumber;
using Entity = std::pair<int, int>;

/// The first mesh has so many cells round a circle, and across the whole geometry.
constexpr double cells_a_circle = 7, cells_across = 2.5;
constexpr double most_cells_across = 300; ///< A cone's tip has no least radius.
constexpr double growth = 0.6; ///< How fast the cell size grows with the distance from a Spot.

std::vector<Entity> guides;

std::vector<Entity> entities(const int dim = -1) {
  std::vector<Entity> all;
  model::getEntities(all, dim);
  return all;
}

std::string type_of(const Entity &entity) {
  std::string type;
  model::getType(entity.first, entity.second, type);
  return type;
}

void start() {
  gmsh::initialize(0, nullptr, false);
  setNumber("General.Terminal", 0);
  setNumber("General.NumThreads", 1);
}

/// Gmsh goes on after some errors.
void merge(const std::string &path) {
  gmsh::logger::start();
  gmsh::merge(path);
  std::vector<std::string> log;
  gmsh::logger::get(log);
  gmsh::logger::stop();
  for (const std::string &line : log)
    if (line.rfind("Error", 0) == 0)
      fail("Gmsh says: ", line);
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

  guides.clear();
  for (const Entity &entity : entities()) {
    const auto [dim, tag] = entity;
    std::vector<int> own, types;
    model::getPhysicalGroupsForEntity(dim, tag, own);
    if (dim == 0 || (own.empty() && selects && dim == top))
      continue;
    if (own.empty())
      own = {is_geometry && groups.empty() ? tag : 0};
    const std::string type = type_of(entity);
    const bool is_curved = is_geometry && dim < model::getDimension() && type != "Line" &&
                           type != "Plane" && type.rfind("Discrete", 0) != 0;
    if (is_curved)
      guides.push_back(entity);
    std::vector<std::vector<std::size_t>> numbers, corners;
    model::mesh::getElements(types, numbers, corners, dim, tag);
    for (std::size_t t = 0; t < types.size(); ++t)
      for (std::size_t k = 0; k < numbers[t].size() * own.size(); ++k) {
        const std::size_t i = k / own.size(), n = corners[t].size() / numbers[t].size();
        elements << numbers[t][i] << ' ' << types[t] << " 2 " << own[k % own.size()] << ' '
                 << (is_curved ? guides.size() : 0);
        for (std::size_t j = 0; j < n; ++j)
          elements << ' ' << corners[t][i * n + j];
        elements << '\n';
      }
  }
  return gmsh_file(names.str(), nodes.str(), elements.str());
}

Vec3 extent() {
  Vec3 low{}, high{};
  model::getBoundingBox(-1, -1, low[0], low[1], low[2], high[0], high[1], high[2]);
  return high - low;
}

/// A CAD file may hold a solid's faces alone, as IGES does, or solids that merely touch.
void load_geometry(const std::string &path) {
  setNumber("Mesh.MeshSizeFromCurvature", 0);
  merge(path);
  if (entities().empty())
    fail("Gmsh finds no geometry in it");
  if (std::filesystem::path(path).extension() == ".geo")
    return;
  if (entities(3).empty() && entities(2).size() > 0 && extent()[2] > 1e-4 * norm(extent())) {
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

double option(const std::string &name) {
  double value = 0;
  gmsh::option::getNumber(name, value);
  return value;
}

std::vector<double> nodes_on_curves() {
  std::vector<std::size_t> tags;
  std::vector<double> x, unused;
  model::mesh::generate(1);
  model::mesh::getNodes(tags, x, unused, -1, -1, false, false);
  model::mesh::clear();
  return x;
}

/// Gmsh 4.8 does not tell a point's size, but gives one without any a tenth of the extent.
bool points_have_sizes() {
  const std::size_t as_given = nodes_on_curves().size();
  const double largest = option("Mesh.MeshSizeMax"),
               uses_points = option("Mesh.MeshSizeFromPoints");
  setNumber("Mesh.MeshSizeFromPoints", 0);
  setNumber("Mesh.MeshSizeMax", std::min(largest, option("General.BoundingBoxSize") / 10));
  const bool differs = nodes_on_curves().size() != as_given;
  setNumber("Mesh.MeshSizeMax", largest);
  setNumber("Mesh.MeshSizeFromPoints", differs ? uses_points : 0);
  return differs;
}

/// Sizes that a script has set stay.
void choose_sizes(const double size) {
  constexpr double unset = 1e20;
  const bool has_point_sizes = points_have_sizes();
  if (!has_point_sizes && option("Mesh.MeshSizeMax") > unset) {
    setNumber("Mesh.MeshSizeMax", norm(extent()) / cells_across);
    setNumber("Mesh.MeshSizeMin",
              std::max(option("Mesh.MeshSizeMin"), norm(extent()) / most_cells_across));
    if (model::getDimension() == 3) // Else one fillet would set the size of the whole solid.
      setNumber("Mesh.MeshSizeExtendFromBoundary", 0);
    if (option("Mesh.MeshSizeFromCurvature") == 0)
      setNumber("Mesh.MeshSizeFromCurvature", cells_a_circle);
  }
  if (size > 0) {
    setNumber("Mesh.MeshSizeMax", size);
    setNumber("Mesh.MeshSizeMin", std::min(option("Mesh.MeshSizeMin"), size));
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
    else {
      setNumber("Mesh.MeshSizeMin", 0);
      model::mesh::setSizeCallback([spots](int, int, const double x, const double y, const double z,
                                           auto... usual) {
        double least = std::min<double>({1e22, usual...});
        for (const Spot &spot : spots)
          least =
              std::min(least, spot.size + growth * std::max(0., norm(Vec3{x, y, z} - spot.centre) -
                                                                    spot.size));
        return least;
      });
    }
    model::mesh::generate(model::getDimension());
  }
  model::mesh::setOrder(1);
  return write(true);
}

// Only on the simplest surfaces is Gmsh's own search both quick and exact to rounding.
void project_on_geometry(const unsigned guide, std::vector<Vec3> &points) {
  const int dim = guides.at(guide).first, tag = guides[guide].second;
  std::vector<double> found, unused, lower, upper;
  if (std::set<std::string>{"Sphere", "Cylinder", "Cone", "Torus"}.count(type_of(guides[guide])) !=
      0) {
    model::getClosestPoint(dim, tag, {points[0].data(), points[0].data() + 3 * points.size()},
                           found, unused);
    for (std::size_t i = 0; i < found.size(); ++i)
      points[i / 3][i % 3] = found[i];
    return;
  }

  model::getParametrizationBounds(dim, tag, lower, upper);
  lower.resize(2), upper.resize(2);
  const auto point = [&](const Parameters2 &at) {
    model::getValue(dim, tag, {at.begin(), at.begin() + dim}, found);
    return Vec3{found[0], found[1], found[2]};
  };
  std::vector<std::pair<Parameters2, Vec3>> starts;
  const unsigned n = dim == 1 ? 512 : 24;
  for (unsigned k = 0; k < power(n, dim); ++k) {
    const unsigned i = k % n, j = k / n;
    const Parameters2 at{lower[0] + (i + 0.5) / n * (upper[0] - lower[0]),
                         lower[1] + (j + 0.5) / n * (upper[1] - lower[1])};
    starts.emplace_back(at, point(at));
  }
  Parameters2 at{};
  Vec3 previous{HUGE_VAL, 0, 0};
  double reach = 0;
  const auto from = [&](const Vec3 &x, Parameters2 &start) {
    return nearest_point(point, dim, x, start, {lower[0], lower[1]}, {upper[0], upper[1]});
  };
  const auto is_inside = [&](const int t) {
    return t >= dim || (at[t] > lower[t] && at[t] < upper[t]);
  };
  for (Vec3 &x : points) {
    // As a rule, the point before is a neighbour.
    if (norm(x - std::exchange(previous, x)) < reach)
      if (const Vec3 near = from(x, at);
          is_inside(0) && is_inside(1) && norm(near - x) < reach / 10) {
        x = near;
        continue;
      }
    const auto start = std::min_element(starts.begin(), starts.end(), [&](auto &a, auto &b) {
      return dot(a.second - x, a.second - x) < dot(b.second - x, b.second - x);
    });
    reach = norm(start->second - (start + ((start - starts.begin()) % n == 0 ? 1 : -1))->second);
    Vec3 best = from(x, at = start->first);
    for (int t = 0; t < dim; ++t) { // A closed surface's parameter wraps, so try its other end.
      Parameters2 mirrored = at;
      mirrored[t] = lower[t] + upper[t] - at[t];
      if (!is_inside(t) && norm(point(mirrored) - x) < 2 * norm(best - x))
        if (const Vec3 other = from(x, mirrored); norm(other - x) < norm(best - x))
          std::tie(best, at) = std::pair(other, mirrored);
    }
    x = best;
  }
}

} // namespace steklov::internal
