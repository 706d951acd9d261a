#include "mesh/formats/formats.h"

#include <iterator>

namespace steklov::internal {
namespace {

/// The name of a format that Steklov refuses, told by a mark near the file's start or by its
/// extension. Empty if the file is in none of them.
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

/// Whether Gmsh should get a cleaned copy of a script. It misreads other encodings than UTF-8, and
/// runs only the first statement of a last line that has no line end. But a copy in another folder
/// would not find the files that the script names.
bool needs_copy(const std::string &bytes, const std::string &text) {
  const auto has = [&](const char *word) { return text.find(word) != std::string::npos; };
  const bool names_files = has("Include") || has("Merge") || has("FromFile");
  if (const std::string last = text.substr(text.rfind('\n') + 1);
      names_files && std::count(last.begin(), last.end(), ';') > 1)
    fail("its last line has no line end, so Gmsh would skip a part of it. Add one.");
  return !names_files && (bytes != text || text.back() != '\n');
}

} // namespace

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
  if (Scanner header = in; is_digits(first) && head.find('\0') == std::string::npos) {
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

} // namespace steklov::internal
