#include "mesh/mesh_input.h"

#include "mesh/formats/formats.h"
#include "support/resources.h"

namespace steklov::internal {

namespace {

/// Calls `make` for whole simplices if they are wanted, and else, or if that fails, for cut ones.
CubeMesh whole_or_cut(const CheckedMesh &mesh, const Simplices simplices, CellOptions options,
                      const std::function<CubeMesh(const CellOptions &)> &make) {
  if (simplices == Simplices::whole && !mesh.has_only_simplices())
    fail("its cells cannot be kept whole, as they are not all ",
         mesh.dim == 2 ? "triangles." : "tetrahedra.", " Let its simplices be cut.");
  options.is_whole = simplices != Simplices::cut && mesh.has_only_simplices();
  if (options.is_whole && simplices == Simplices::automatic)
    try {
      return make(options);
    } catch (const TooLarge &) {
      throw;
    } catch (const Error &) { // A cut simplex takes a stronger bend. Any other fault will recur.
      options.is_whole = false;
    }
  return make(options);
}

/// Asks for a shorter edge in place of the one that bulges most. It is that edge which crushes the
/// cell, and in an extruded mesh only a change on the first surface has any effect.
protocol::Spot spot_to_mend(const CubeMesh &cubes, const Element &element) {
  constexpr double shortening = 0.6;
  const auto &nodes = cubes.listed.nodes;
  protocol::Spot spot{cubes.listed.map_of(element)(centre_of(element.type.shape, -1U)), 0};
  spot.size = shortening * norm(nodes.at(element.nodes[0]) - spot.centre);
  double most = 0;
  for (const long a : element.nodes)
    for (const long b : element.nodes)
      if (const Vec3 *middle = find_in(cubes.middles, key_of({a, b})))
        if (const double bulge = norm(*middle - 0.5 * (nodes.at(a) + nodes.at(b))); bulge > most)
          std::tie(most, spot) = std::pair(
              bulge, protocol::Spot{*middle, shortening * norm(nodes.at(a) - nodes.at(b))});
  return spot;
}

} // namespace

CubeMesh make_cubes(const CheckedMesh &mesh, const Simplices simplices, CellOptions options) {
  return whole_or_cut(mesh, simplices, std::move(options), [&](const CellOptions &own) {
    CubeMesh cubes(mesh, own);
    cubes.check_shapes();
    return cubes;
  });
}

MeshInput::MeshInput(const Path &path, const double cell_size, const Communicator &communicator)
    : context("Cannot use the mesh file '" + path.string() + "': ") {
  constexpr double max_file_bytes = 1e9;
  std::string bytes, text;
  communicator.together([&] {
    // A listing and its checks take up to twenty times the room of their text.
    bytes = read_bytes(path, "mesh file", std::min(max_file_bytes, available_memory() / 20));
    text = as_text(bytes);
  });
  with_context(context, [&] {
    if (!(cell_size >= 0) || !is_finite(cell_size))
      fail("the cell size ", cell_size, " must be finite, and not negative.");
    Format found;
    MeshListing listing;
    communicator.together([&] {
      found = find_format(bytes, text, path);
      if (Scanner in(text); found.read)
        listing = found.read(in);
    });
    format = found.name;
    is_geometry = found.job.kind == "geometry";
    if (!found.read) {
      importer = std::make_shared<Importer>(
          communicator, found.job, path,
          format == "UNV" || found.job.extension == ".geo" ? text + '\n' : bytes, cell_size);
      listing = import({});
    }
    if (cell_size > 0 && !is_geometry)
      listing.warnings.emplace_back("The cell size is not used, as the file holds a mesh already.");
    mesh.emplace(std::move(listing));
  });
}

MeshListing MeshInput::import(const std::vector<protocol::Spot> &spots) {
  const std::string text = importer->ask(
      protocol::list, 0,
      {reinterpret_cast<const char *>(spots.data()), spots.size() * sizeof(protocol::Spot)});
  Scanner in(text);
  MeshListing listing = read_gmsh(in, true);
  for (std::size_t guide = 0; guide < listing.guides.size(); ++guide)
    listing.guides[guide].project = [importer = importer, guide](std::vector<Vec3> &points) {
      const std::size_t size = points.size() * sizeof(Vec3);
      importer->ask(protocol::project, int(guide), {reinterpret_cast<char *>(points.data()), size})
          .copy(reinterpret_cast<char *>(points.data()), size);
    };
  if (is_geometry) {
    const std::string forms = importer->ask(protocol::describe, 0);
    for (std::size_t guide = 0; guide < listing.guides.size(); ++guide)
      forms.copy(reinterpret_cast<char *>(&listing.guides[guide].closed_form),
                 sizeof(std::optional<Revolution>), guide * sizeof(std::optional<Revolution>));
  } else
    importer.reset();
  return listing;
}

void MeshInput::require_dimension(const unsigned wanted) const {
  const bool is_flat = mesh->dim == 2;
  if (wanted != mesh->dim)
    fail(context, "it is a ", is_flat ? "flat mesh" : "mesh of a volume", ", but Dimension is ",
         wanted, ". Set Dimension = ", mesh->dim,
         is_flat ? ", or, in Gmsh, add a Physical Volume and mesh with -3." : ".");
}

CubeMesh MeshInput::bend_geometry(const CellOptions &options) {
  constexpr int most_refinements = 8;
  const double crushed = options.is_whole ? 1e-6 : 0.02; // The least Jacobian over the largest.
  CellOptions trial = options;
  trial.is_sketch = !options.is_whole;
  std::vector<protocol::Spot> spots;
  for (int n = 0;; ++n) {
    CubeMesh cubes(*mesh, trial);
    const std::set<std::size_t> cells = cubes.crushed_cells(crushed);
    if (cells.empty() || n == most_refinements) {
      if (trial.is_sketch)
        cubes = CubeMesh(*mesh, options);
      cubes.check_shapes();
      return cubes;
    }
    for (const std::size_t cell : cells)
      spots.push_back(spot_to_mend(cubes, cubes.listed.cells[cell].element));
    try {
      mesh.emplace(import(spots));
    } catch (const Error &) {
      cubes.check_shapes(); // Its error names the place, and Gmsh's does not.
      throw;
    }
  }
}

CubeMesh MeshInput::cut(const Simplices simplices, CellOptions options) {
  return with_context(context, [&] {
    CubeMesh cubes = !is_geometry
                         ? make_cubes(*mesh, simplices, options)
                         : whole_or_cut(*mesh, simplices, options,
                                        [&](const CellOptions &own) { return bend_geometry(own); });
    cubes.listed.guides.clear(); // They would keep the importer's process alive.
    mesh.reset();
    importer.reset();
    return cubes;
  });
}

} // namespace steklov::internal
