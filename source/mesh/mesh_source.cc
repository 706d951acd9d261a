#include "mesh/mesh_source.h"

#include "mesh/formats/scanner.h"
#include "support/resources.h"

#include <algorithm>

namespace steklov::internal {
namespace {

using namespace std::string_view_literals;

constexpr double max_file_bytes = 1e9;
constexpr int most_refinements = 8;
constexpr double crushed = 0.02; ///< A cell's least Jacobian over its largest.

struct Format {
  std::string name;
  ImportJob job = {}; ///< Unless we read it ourselves.
  std::function<MeshListing(Scanner &)> read = {};
};

/// A format that is not read, by a mark near its start or else by its extension.
std::string foreign_format(const std::string &head, const std::string &extension) {
  static const std::vector<std::array<std::string_view, 3>> all = {
      {"a compressed file", "\x1f\x8b", ".gz"},
      {"a compressed file", "pk\3\4", ".zip"},
      {"MFEM's", "mfem ", ""},
      {"Netgen's", "mesh3d", ".vol"},
      {"Gambit's", "control info", ".neu"},
      {"SU2's", "ndime", ".su2"},
      {"XDMF", "<xdmf", ".xdmf"},
      {"DOLFIN's XML", "<dolfin", ""},
      {"COMSOL's", "comsol", ".mphtxt"},
      {"Nastran's", "begin bulk", ".bdf"},
      {"Nastran's", "grid*", ".nas"},
      {"Fluent's", "(0 ", ".cas"},
      {"libMesh's", "libmesh-", ".xda"},
      {"OpenFOAM's", "foamfile", ".foam"},
      {"Tecplot's", "variables", ".plt"},
      {"LS-DYNA's", "*keyword", ".k"},
      {"STL, which holds only a surface", "facet normal", ".stl"},
      {"PLY, which holds only a surface", "end_header", ".ply"},
      {"OBJ, which holds only a surface", "", ".obj"},
      {"OFF, which holds only a surface", "", ".off"},
      {"Salome's MED", "", ".med"},
      {"CGNS", "", ".cgns"},
      {"HDF5", "", ".h5"},
      {"binary Medit", "", ".meshb"},
      {"Triangle's or TetGen's", "", ".node"},
      {"Triangle's or TetGen's", "", ".ele"},
      {"Triangle's or TetGen's", "", ".poly"}};
  for (const auto &[name, mark, ending] : all)
    if ((!mark.empty() && head.find(mark) != std::string::npos) ||
        (!ending.empty() && extension == ending))
      return std::string(name);
  return "";
}

/// Gmsh stops at the first statement of a last line that has no end, and misreads other encodings.
/// But a clean copy would not find the files that a script names.
bool needs_copy(const std::string &bytes, const std::string &text) {
  const auto has = [&](const char *word) { return text.find(word) != std::string::npos; };
  const bool names_files = has("Include") || has("Merge") || has("FromFile");
  if (const std::string last = text.substr(text.rfind('\n') + 1);
      names_files && std::count(last.begin(), last.end(), ';') > 1)
    fail("its last line has no line end, so Gmsh would skip a part of it. Add one.");
  return !names_files && (bytes != text || text.back() != '\n');
}

/// By the content, but for a script: that runs only if its name asks for it.
Format find_format(const std::string &bytes, const std::string &text, const Path &path) {
  Scanner in(text);
  if (in.at_end())
    fail("it is empty.");
  const std::string head = lower(text.substr(0, 2000)), start = trim(head);
  const std::string extension = lower(path.extension().string()),
                    foreign = foreign_format(head, extension);
  while (starts_with(in.peek(), "#"))
    in.line();
  const std::string first = in.at_end() ? "" : in.keyword(), second(in.peek());
  const auto has = [&](const std::string_view mark) {
    return head.find(mark) != std::string::npos;
  };

  if (first == "$meshformat" || first == "$comments") {
    const bool is_ours =
        first == "$comments" || (second[0] != '3' && (in.skip(1), in.peek() == "0"));
    if (text.find("$PartitionedEntities") != std::string::npos) // The file may hold only one part.
      fail("the mesh is partitioned. Save it whole: Steklov partitions it itself.");
    if (!is_ours && !starts_with(bytes, "$MeshFormat"))
      fail("it is a binary file of Gmsh's, but has been changed as text.");
    return is_ours ? Format{"Gmsh", {}, [](Scanner &all) { return read_gmsh(all); }}
                   : Format{"Gmsh, binary", {"mesh", ".msh"}};
  }
  if (starts_with(bytes, "$NOD"))
    return {"Gmsh 1", {"mesh", ".msh"}};
  if (starts_with(start, "# vtk"))
    return {"legacy VTK", {}, [&bytes, is_binary = has("\nbinary")](Scanner &all) {
              Scanner raw(bytes);
              return read_vtk(is_binary ? raw : all);
            }};
  if (starts_with(start, "<") && has("<vtkfile"))
    return {"VTU", {}, [&](Scanner &) { return read_vtu(starts_with(bytes, "<") ? bytes : text); }};
  if (first == "meshversionformatted")
    return {"Medit", {}, read_medit};
  if (starts_with(bytes, "CDF") || (starts_with(bytes, "\x89HDF") && foreign.empty()))
    return {"Exodus", {"exodus", ".exo"}};
  if (starts_with(start, "iso-10303-21"))
    return {"STEP", {"geometry", ".step"}};
  if (has("cascade topology v"))
    return {"BREP", {"geometry", ".brep"}};
  if (head.size() > 80 && head[72] == 's' && trim(head.substr(73, 7)).back() == '1')
    return {"IGES", {"geometry", ".iges"}};
  if (first == "-1") {
    if (const std::string end =
            trim(text.substr(text.size() - std::min<std::size_t>(text.size(), 200)));
        end.size() < 3 || end.substr(end.size() - 3) != " -1")
      fail("it does not end in -1. The file is truncated.");
    return {"UNV", {"mesh", ".unv"}};
  }
  if (extension == ".geo")
    return {"Gmsh's script", {"geometry", needs_copy(bytes, text) ? ".geo" : ""}};
  if (starts_with(start, "*") && !has("*keyword"))
    return {"Abaqus", {}, read_abaqus};
  // UCD starts with five counts.
  const bool has_counts =
      !first.empty() && first.find_first_not_of("0123456789") == std::string::npos;
  if (Scanner header = in; has_counts && !has("\0"sv)) {
    std::istringstream rest{std::string(header.line())};
    if (foreign.empty() || std::distance(std::istream_iterator<long>(rest), {}) == 4)
      return {"UCD", {}, read_ucd};
  }
  fail(foreign.empty()
           ? concat("it starts with ", quote(first), ", which fits none of the formats")
           : concat("it is ", starts_with(foreign, "a ") ? "" : "in the format ", foreign),
       ". Steklov reads Gmsh, VTK, VTU, Exodus, UNV, Medit, Abaqus and UCD meshes, and STEP, IGES, "
       "BREP and .geo geometries. Gmsh or meshio may convert it.");
}

} // namespace

unsigned MeshListing::dimension() const {
  unsigned dim = 0;
  for (const Element &element : elements)
    dim = std::max(dim, dimension_of(element.type.shape));
  return dim;
}

long MeshListing::group_named(const unsigned dim, const std::string &name) {
  const long number =
      unnumbered.try_emplace({dim, name}, max_id + 1 + long(unnumbered.size())).first->second;
  names[{dim, number}] = name;
  return number;
}

MeshSource::MeshSource(const Path &path, const double cell_size, const Communicator &communicator)
    : path(path) {
  std::string bytes, text;
  communicator.together([&] {
    // A listing and its checks take up to twenty times the room of their text.
    bytes = read_bytes(path, "mesh file", std::min(max_file_bytes, available_memory() / 20));
    text = as_text(bytes);
  });
  naming_the_file([&] {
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

MeshListing MeshSource::import(const std::vector<protocol::Spot> &spots) {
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
  if (!is_geometry)
    importer.reset();
  return listing;
}

void MeshSource::require_dimension(const unsigned wanted) const {
  naming_the_file([&] {
    if (wanted != dim())
      fail("it is a ", dim() == 2 ? "flat mesh" : "mesh of a volume", ", but Dimension is ", wanted,
           ". Set Dimension = ", dim(),
           dim() == 2 ? ", or, in Gmsh, add a Physical Volume and mesh with -3." : ".");
  });
}

CubeMesh MeshSource::cut(const std::vector<RoundFaces> &round, const SizeCheck &check_size) {
  std::optional<CubeMesh> cubes;
  naming_the_file([&] {
    std::vector<protocol::Spot> spots;
    for (int n = 0; is_geometry && n < most_refinements; ++n) {
      const CubeMesh sketch(*mesh, round, check_size, true);
      const std::set<std::size_t> cells = sketch.crushed_cells(crushed);
      for (const std::size_t cell : cells) {
        const Element &element = sketch.listed.cells[cell].element;
        const Vec3 centre = sketch.listed.map_of(element)(centre_of(element.type.shape, -1U));
        double radius = 0;
        for (const long node : element.nodes)
          radius = std::max(radius, norm(sketch.listed.nodes.at(node) - centre));
        spots.push_back({centre, 0.8 * radius});
      }
      if (cells.empty())
        break;
      try {
        mesh.emplace(import(spots));
      } catch (const Error &) {
        sketch.check_shapes(); // It knows the place.
        throw;
      }
    }
    cubes.emplace(std::move(*mesh), round, check_size);
    cubes->check_shapes();
  });
  importer.reset();
  cubes->listed.guides.clear();
  return std::move(*cubes);
}

void MeshSource::naming_the_file(const std::function<void()> &work) const {
  try {
    work();
  } catch (const TooLarge &) {
    throw;
  } catch (const Error &error) {
    fail("Cannot use the mesh file '", path.string(), "': ", error.what());
  }
}

} // namespace steklov::internal
