// A cube with two faces on one smooth surface has an angle of 180 degrees, where its map is
// singular. It is split into a straight core and a cube on each face, which halves all its angles.

#include "mesh/cells/cube_mesh.h"

namespace steklov::internal {
namespace {

/// An angle is flat if its cosine is below this. A straight cube is kept as long as it is valid.
constexpr double flat_if_curved = -0.99, flat_if_straight = -1 + 1e-12;

/// The thickness of the cubes round the core, as a share of the whole cube's width.
constexpr double shell = 0.25;

struct Flaws {
  bool has_flat_edge = false;
  unsigned flat_faces = 0; ///< As bits: those with a flat corner of their own.
};

Flaws find_flaws(const CubeMesh &mesh, const Cube &cube) {
  const unsigned dim = mesh.listed.dim;
  const double flat = cube.chart ? flat_if_curved : flat_if_straight;
  const auto is_flat = [&](const Vec3 &x, const Vec3 &y) {
    return dot(1 / norm(x) * x, 1 / norm(y) * y) < flat;
  };
  Flaws flaws;
  for (unsigned c = 0; c < 1U << dim; ++c) {
    const auto point = [&](const unsigned along) {
      if (!cube.chart)
        return mesh.vertices[cube.vertices[c ^ along]];
      Vec3 r{};
      for (unsigned a = 0; a < dim; ++a)
        r[a] = (c >> a & 1U ? 1 : -1) * (along >> a & 1U ? 1 - 1e-4 : 1);
      return cube.chart->point(r);
    };
    const Vec3 corner = point(0);
    const Mat3 edges{point(1) - corner, point(2) - corner,
                     dim == 3 ? point(4) - corner : Vec3{0, 0, 1}};
    for (unsigned a = dim == 3 ? 0 : 2; a < 3; ++a) {
      const Vec3 &x = edges[(a + 1) % 3], &y = edges[(a + 2) % 3];
      flaws.has_flat_edge = flaws.has_flat_edge || is_flat(cross(edges[a], x), cross(edges[a], y));
      if (dim == 3 && is_flat(x, y))
        flaws.flat_faces |= 1U << (2 * a + (c >> a & 1U));
    }
  }
  return flaws;
}

class Splitter {
public:
  explicit Splitter(CubeMesh &mesh) : mesh(mesh), dim(mesh.listed.dim) {}

  NodeKey face_key(const Cube &cube, const unsigned face) const {
    std::vector<long> vertices;
    for (unsigned c = 0; c < 1U << dim; ++c)
      if (CubePart::face(dim, face).has(c))
        vertices.push_back(cube.vertices[c]);
    return key_of(vertices);
  }

  /// The faces whose bits are set in `bare` get no cube: the core reaches them, so they are split
  /// too. If there are two, they must lie opposite each other.
  void split(const Cube &whole, const unsigned bare, std::vector<Cube> &pieces) {
    const LeafGeometry shape = mesh.shape_of(whole);
    Cube core{whole.cell};
    std::array<Vec3, 8> corners{};
    for (unsigned c = 0; c < 1U << dim; ++c) {
      Vec3 r{};
      std::optional<unsigned> on_face;
      for (unsigned a = 0; a < dim; ++a) {
        const unsigned face = 2 * a + (c >> a & 1U);
        on_face = bare >> face & 1U ? face : on_face;
        r[a] = (face % 2 == 1 ? 1 : -1) * (bare >> face & 1U ? 1 : 1 - 2 * shell);
      }
      for (unsigned d = 0; d < 1U << dim; ++d)
        core.supports[c] |=
            !on_face || CubePart::face(dim, *on_face).has(d) ? whole.supports[d] : 0;
      core.vertices[c] = unsigned(mesh.vertices.size());
      if (on_face)
        core.vertices[c] =
            shared
                .emplace(std::pair(face_key(whole, *on_face), whole.vertices[c]), core.vertices[c])
                .first->second;
      if (core.vertices[c] == mesh.vertices.size())
        mesh.vertices.push_back(shape.point(r));
      corners[c] = mesh.vertices[core.vertices[c]];
    }
    pieces.push_back(core);
    for (unsigned face = 0; face < 2 * dim; ++face)
      if ((bare >> face & 1U) == 0)
        pieces.push_back(on_face(whole, core, corners, face));
  }

private:
  Cube on_face(const Cube &whole, const Cube &core, const std::array<Vec3, 8> &corners,
               const unsigned face) const {
    const unsigned axis = face / 2;
    Cube piece = whole;
    for (unsigned c = 0; c < 1U << dim; ++c)
      if (!CubePart::face(dim, face).has(c)) {
        piece.vertices[c] = core.vertices[c ^ 1U << axis];
        piece.supports[c] = core.supports[c ^ 1U << axis];
      }
    if (whole.chart) {
      const unsigned n = whole.chart->p();
      const std::vector<Vec3> x =
          whole.chart->point_list(cell_grid(dim, whole.chart->basis().nodes));
      std::size_t index = 0;
      piece.chart = make_chart(dim, n - 1, [&](Vec3 s) {
        Extents at = unravel(index++, cube(dim, n));
        at[axis] = face % 2 * (n - 1);
        const Vec3 &outer = x[ravel(at, cube(dim, n))];
        const double depth = std::abs(std::exchange(s[axis], face % 2) - face % 2);
        return outer + depth * (between_corners(dim, corners, s) - outer);
      });
    }
    return piece;
  }

  CubeMesh &mesh;
  unsigned dim;
  std::map<std::pair<NodeKey, unsigned>, unsigned> shared; ///< By face and nearest corner.
};

} // namespace

void split_flat_corners(CubeMesh &mesh, const Guidance &guidance, const CellOptions &options) {
  const unsigned n_faces = 2 * mesh.listed.dim;
  Splitter splitter(mesh);
  std::vector<bool> is_flat;
  std::set<NodeKey> bare_faces;
  for (const Cube &cube : mesh.cubes) {
    const Flaws flaws = find_flaws(mesh, cube);
    is_flat.push_back(flaws.has_flat_edge);
    for (unsigned face = 0; face < n_faces; ++face)
      if (flaws.flat_faces >> face & 1U)
        bare_faces.insert(splitter.face_key(cube, face));
  }

  std::vector<Cube> kept, pieces;
  for (std::size_t i = 0; i < mesh.cubes.size(); ++i) {
    const Cube &cube = mesh.cubes[i];
    unsigned bare = 0;
    for (unsigned face = 0; face < n_faces && !bare_faces.empty(); ++face)
      bare |= unsigned(bare_faces.count(splitter.face_key(cube, face))) << face;
    if (bare != 0 && (bare & 3U) != bare && (bare & 12U) != bare && (bare & 48U) != bare)
      mesh.too_flat.insert(cube.cell);
    if (is_flat[i] || bare != 0)
      splitter.split(cube, bare, pieces);
    else
      kept.push_back(cube);
  }
  mesh.cubes = kept;
  mesh.cubes.insert(mesh.cubes.end(), pieces.begin(), pieces.end());
  if (!bare_faces.empty())
    bend_cubes(mesh, guidance, options, kept.size());
}

} // namespace steklov::internal
