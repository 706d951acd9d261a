// Writes the bent cells as elements of high order, in Gmsh's format 2.2. That takes no geometry to
// read again, and other programs can show it.

#include "mesh/formats/formats.h"
#include "mesh/mesh_input.h"
#include "support/atomic_file.h"

#include <bitset>
#include <sstream>

namespace steklov::internal {
namespace {

/// A node's weights for the mesh's vertices, as pairs of a vertex and a whole number, sorted. Those
/// of the cells that share the node agree.
using NodeName = std::vector<std::pair<unsigned, long>>;

class MeshWriter {
public:
  explicit MeshWriter(const CubeMesh &mesh) : mesh(mesh), dim(mesh.listed.dim) {
    const unsigned highest = dim == 3 && !mesh.is_whole ? 9 : 10; // Gmsh has no types beyond.
    for (const Cube &cube : mesh.cubes)
      if (cube.chart)
        order = std::max(order, std::min(cube.chart->degree(), highest));
    nodes.precision(17);
    for (const Vec3 &x : mesh.vertices)
      add_node(x);
    const auto materials = add_groups(mesh.listed.file.materials, dim),
               boundaries = add_groups(mesh.listed.file.boundaries, dim - 1);

    std::set<NodeKey> written;
    for (const Cube &cube : mesh.cubes)
      for (const unsigned face : faces_of(dim, mesh.is_whole).list())
        if (const MarkedFace *marked = mesh.face_of(cube, face); marked && marked->id)
          if (const std::vector<long> corners = corners_of(cube, face);
              written.insert(key_of(corners)).second)
            add_elements({shape_of(dim - 1)}, boundaries.at(*marked->id), corners);
    for (const Cube &cube : mesh.cubes) {
      const ElementType type{shape_of(dim), cube.chart ? order : 1};
      add_elements(type, materials.at(mesh.listed.cells[cube.cell].material), nodes_of(cube, type));
    }
  }

  void write(std::ostream &out) const {
    out << "$MeshFormat\n2.2 0 8\n$EndMeshFormat\n$PhysicalNames\n"
        << n_names << '\n'
        << names.str() << "$EndPhysicalNames\n$Nodes\n"
        << n_nodes << '\n'
        << nodes.str() << "$EndNodes\n$Elements\n"
        << n_elements << '\n'
        << elements.str() << "$EndElements\n";
  }

private:
  Shape shape_of(const unsigned own_dim) const {
    if (own_dim == 1)
      return Shape::line;
    if (mesh.is_whole)
      return own_dim == 2 ? Shape::triangle : Shape::tetrahedron;
    return own_dim == 2 ? Shape::quadrilateral : Shape::hexahedron;
  }

  /// Returns the numbers of the groups of each id. A group that has only a name gets a new number.
  std::map<unsigned, std::vector<unsigned>> add_groups(const std::vector<MeshGroup> &groups,
                                                       const unsigned own_dim) {
    std::set<unsigned> taken{0};
    for (const MeshGroup &group : groups)
      taken.insert(group.number.value_or(0));
    std::map<unsigned, std::vector<unsigned>> by_id;
    unsigned next = 0;
    for (const MeshGroup &group : groups) {
      while (!group.number && !taken.insert(++next).second)
        continue;
      const unsigned number = group.number.value_or(next);
      if (!group.name.empty()) {
        names << own_dim << ' ' << number << " \"" << group.name << "\"\n";
        ++n_names;
      }
      for (const unsigned id : group.ids)
        by_id[id].push_back(number);
    }
    return by_id;
  }

  long add_node(const Vec3 &x) {
    nodes << ++n_nodes << ' ' << x[0] << ' ' << x[1] << ' ' << x[2] << '\n';
    return n_nodes;
  }

  /// The format lists an element once for each of its groups.
  void add_elements(const ElementType &type, const std::vector<unsigned> &groups,
                    const std::vector<long> &own_nodes) {
    for (const unsigned group : groups) {
      elements << ++n_elements << ' ' << gmsh_code_of(type) << " 2 " << group << ' '
               << groups[0] + 1;
      for (const long node : own_nodes)
        elements << ' ' << node;
      elements << '\n';
    }
  }

  /// The nodes at a face's corners, in order round it.
  std::vector<long> corners_of(const Cube &cube, const unsigned face) const {
    std::vector<long> corners;
    for (unsigned c = 0; c < 1U << dim; ++c)
      if (CubePart::face(dim, face).has(c) &&
          (corners.empty() || corners.back() != cube.vertices[c] + 1))
        corners.push_back(cube.vertices[c] + 1);
    if (corners.size() == 4)
      std::swap(corners[2], corners[3]);
    return corners;
  }

  std::vector<long> nodes_of(const Cube &cube, const ElementType &type) {
    const int n = int(type.order);
    std::vector<LatticePoint> lattice = lattice_of(type);
    std::vector<Vec3> places;
    for (LatticePoint &at : lattice) {
      if (cube.is_mirrored)
        std::swap(at[0], at[1]);
      places.push_back({2. * at[0] / n - 1, 2. * at[1] / n - 1, dim == 3 ? 2. * at[2] / n - 1 : 0});
    }
    const std::vector<Vec3> points = !cube.chart ? places : points_at(*cube.chart, places, lattice);
    std::vector<long> result;
    for (std::size_t k = 0; k < lattice.size(); ++k) {
      const NodeName name = name_of(cube, lattice[k], n);
      if (name.size() == 1) { // It is a vertex.
        result.push_back(name[0].first + 1);
        continue;
      }
      const auto [entry, is_new] = numbers.try_emplace(name);
      if (is_new)
        entry->second = add_node(points[k]);
      result.push_back(entry->second);
    }
    return result;
  }

  std::vector<Vec3> points_at(const LeafGeometry &chart, const std::vector<Vec3> &places,
                              const std::vector<LatticePoint> &lattice) const {
    if (chart.simplex())
      return chart.simplex()->points(places);
    std::vector<double> line;
    for (unsigned i = 0; i <= order; ++i)
      line.push_back(2. * i / order - 1);
    const std::vector<Vec3> all = chart.point_list(cell_grid(dim, line));
    std::vector<Vec3> points;
    points.reserve(lattice.size());
    for (const LatticePoint &at : lattice)
      points.push_back(all[at[0] + line.size() * (at[1] + line.size() * at[2])]);
    return points;
  }

  NodeName name_of(const Cube &cube, const LatticePoint &at, const int n) const {
    NodeName name;
    for (unsigned c = 0; c < 1U << dim; ++c) {
      long weight = 1;
      for (unsigned a = 0; a < dim; ++a)
        weight *= c >> a & 1U ? at[a] : mesh.is_whole ? 1 : n - at[a];
      if (mesh.is_whole && c == 0)
        weight = n - at[0] - at[1] - at[2];
      if (weight > 0 && (!mesh.is_whole || std::bitset<3>(c).count() < 2))
        name.emplace_back(cube.vertices[c], weight);
    }
    std::sort(name.begin(), name.end());
    return name;
  }

  const CubeMesh &mesh;
  const unsigned dim;
  unsigned order = 1; ///< Of all curved cells, so that they agree on their common faces.
  std::ostringstream names, nodes, elements;
  long n_names = 0, n_nodes = 0, n_elements = 0;
  std::unordered_map<NodeName, long, boost::hash<NodeName>> numbers;
};

} // namespace

void save_mesh(const CubeMesh &mesh, const std::string &path) {
  AtomicFile file(path);
  MeshWriter(mesh).write(file.stream());
  file.commit();
}

} // namespace steklov::internal
