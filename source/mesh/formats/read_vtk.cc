#include "mesh/formats/formats.h"

namespace steklov::internal {
namespace {

class LegacyReader {
public:
  explicit LegacyReader(Scanner &scanner) : in(scanner) {}

  VtkGrid read() {
    in.word();
    in.line();
    in.line(); // The title.
    const std::string encoding = in.keyword();
    if (!(is_binary = encoding == "binary") && encoding != "ascii")
      in.reject("it is marked neither ASCII nor BINARY.");
    in.expect("DATASET");
    if (in.keyword() != "unstructured_grid")
      in.reject("the data set must be an UNSTRUCTURED_GRID.");

    skip_to("points");
    const long n_points = in.count();
    grid.points = array(3 * n_points, in.keyword());
    pass_metadata("cells");
    read_cells();
    pass_metadata("cell_types");
    grid.types = array(in.count(), "int");
    for (const std::string_view name : vtk_id_names)
      if (Scanner rest = in; !grid.ids) {
        read_ids(name);
        in = rest;
      }
    return std::move(grid);
  }

private:
  /// Passes over field data.
  void skip_to(const std::string &wanted) {
    while (in.keyword() != wanted) {
    }
  }

  void pass_metadata(const std::string &next) {
    if (lower(std::string(in.peek())) == "metadata")
      skip_to(next);
    else
      in.expect(next);
  }

  std::vector<double> array(const long n, const std::string &type) {
    if (is_binary) {
      in.line();
      return vtk_numbers(in.bytes(n, vtk_size_of(type)), type, true);
    }
    std::vector<double> values;
    while (long(values.size()) < n)
      values.push_back(in.real());
    return values;
  }

  /// Reads the cells in either the old layout or that of version 5.
  void read_cells() {
    const long n = in.count(), size = in.count();
    if (lower(std::string(in.peek())) == "offsets") {
      in.word();
      grid.offsets = array(n, in.keyword());
      pass_metadata("connectivity");
      grid.connectivity = array(size, in.keyword());
      return;
    }
    if (is_binary)
      in.line();
    const auto take = [&](const double count) {
      if (!(count >= 0 && count <= 1e6))
        in.reject("a cell has ", count, " nodes. The file is corrupt.");
      return is_binary ? vtk_numbers(in.bytes(long(count), 4), "int", true)
                       : array(long(count), "");
    };
    for (long i = 0; i < n; ++i) {
      for (const double node : take(take(1)[0]))
        grid.connectivity.push_back(node);
      grid.offsets.push_back(double(grid.connectivity.size()));
    }
  }

  /// Reads the cell data of this name, which may be given as scalars or in a field.
  void read_ids(const std::string_view name) {
    bool in_cell_data = false;
    std::size_t n_words = 0;
    for (std::string before, word; !in.at_end(); before = word) {
      word = in.keyword();
      if (word == "cell_data" || word == "point_data")
        in_cell_data = word == "cell_data";
      n_words += in_cell_data ? 1 : 0;
      if (!in_cell_data || word != name)
        continue;
      in.skip(before == "scalars" ? 0 : 2);
      const std::string type = in.keyword();
      if (before == "scalars") {
        in.line();
        in.expect("LOOKUP_TABLE");
        in.word();
      }
      grid.ids = array(long(grid.types.size()), type);
      grid.id_name = name;
      return;
    }
    constexpr std::size_t n_header_words = 5; // The fewest before an array's values.
    if (!is_binary && n_words > 2 && n_words < n_header_words + grid.types.size())
      in.reject("the cell data end too early. The file is truncated.");
    grid.has_cell_data = n_words > 0;
  }

  Scanner &in;
  bool is_binary = false;
  VtkGrid grid;
};

} // namespace

MeshListing read_vtk(Scanner &in) {
  MeshListing mesh;
  list_vtk_grid(LegacyReader(in).read(), mesh);
  return mesh;
}

} // namespace steklov::internal
