// This folder is the program `steklov-import KIND PATH SIZE`, which runs Gmsh or netCDF for the
// library. In a process of their own, their global state, their output and their crashes stay away
// from the user's program. Its entry point is main(), which answers the requests of protocol.h.

#include "mesh/importer/importer.h"

#include <algorithm>
#include <cstdio>
#include <cstring>

namespace steklov::internal {
namespace {

std::string serve(const std::vector<std::string> &words, const protocol::Header &request,
                  [[maybe_unused]] std::string bytes) {
  if (words.at(1) == "exodus") {
#ifdef STEKLOV_WITH_NETCDF
    return convert_exodus(words.at(2));
#else
    fail("this build of Steklov has no netCDF, which Exodus files need (on Debian: libnetcdf-dev)");
#endif
  }
#ifdef STEKLOV_WITH_GMSH
  if (words[1] == "mesh")
    return convert_with_gmsh(words.at(2));
  if (request.kind == protocol::list) {
    const auto *spots = reinterpret_cast<const Spot *>(bytes.data());
    return mesh_geometry(words.at(2), std::stod(words.at(3)),
                         {spots, spots + bytes.size() / sizeof(Spot)});
  }
  if (request.kind == protocol::describe) {
    const std::vector<std::optional<Revolution>> forms = describe_guides();
    return {reinterpret_cast<const char *>(forms.data()), forms.size() * sizeof forms[0]};
  }
  std::vector<Vec3> points(bytes.size() / sizeof(Vec3));
  std::memcpy(points.data(), bytes.data(), bytes.size());
  project_on_geometry(request.number, points);
  std::memcpy(bytes.data(), points.data(), bytes.size());
  return bytes;
#else
  static_cast<void>(request);
  fail("this build of Steklov has no Gmsh, which such files need (on Debian: libgmsh-dev)");
#endif
}

} // namespace

std::string gmsh_file(const std::string &names, const std::string &nodes,
                      const std::string &elements) {
  const auto section = [](const char *title, const std::string &lines) {
    const auto n_lines = std::count(lines.begin(), lines.end(), '\n');
    return concat('$', title, '\n', n_lines, '\n', lines, "$End", title, '\n');
  };
  return "$MeshFormat\n2.2 0 8\n$EndMeshFormat\n" + section("PhysicalNames", names) +
         section("Nodes", nodes) + section("Elements", elements);
}

} // namespace steklov::internal

int main(int argc, char **argv) {
  using namespace steklov::internal;
  std::FILE *in = fdopen(protocol::socket_number, "r"), *out = fdopen(protocol::socket_number, "w");
  if (!in || !out || argc != 4) {
    std::fputs("This program is a part of Steklov's library, and is not run by hand.\n", stderr);
    return 2;
  }
  for (protocol::Header header{}; std::fread(&header, sizeof header, 1, in) == 1;) {
    std::string bytes(header.size, 0);
    if (std::fread(bytes.data(), 1, bytes.size(), in) != bytes.size())
      break;
    protocol::Kind kind = protocol::failure;
    try {
      bytes = serve({argv, argv + argc}, header, bytes);
      kind = protocol::answer;
    } catch (const std::bad_alloc &) {
      bytes = "it needs more memory than there is. It is too large, or a count in it is corrupt";
    } catch (const std::exception &error) {
      bytes = error.what();
    } catch (const std::string &error) { // Gmsh's.
      bytes = "Gmsh says: " + error;
    }
    header = {kind, 0, bytes.size()};
    std::fwrite(&header, sizeof header, 1, out);
    std::fwrite(bytes.data(), 1, bytes.size(), out);
    std::fflush(out);
  }
  std::_Exit(0);
}
