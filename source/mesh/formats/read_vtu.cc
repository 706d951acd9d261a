// Gmsh reads no VTU files, and GridIn only those that hold a dump of a triangulation.

#include "mesh/formats/formats.h"

#include <zlib.h>

namespace steklov::internal {
namespace {

using std::size_t;
constexpr size_t npos = std::string_view::npos;

constexpr double most_compression = 1100; ///< zlib's limit.

/// The value of an attribute in a tag's text, in lower case.
std::string attribute(const std::string_view tag, const std::string &name) {
  for (size_t at = tag.find(name); at != npos; at = tag.find(name, at + 1)) {
    const size_t equals = tag.find_first_not_of(' ', at + name.size());
    const size_t open = tag.find_first_of("\"'", at);
    if (at > 0 && tag[at - 1] <= ' ' && open != npos && tag[equals] == '=')
      return lower(trim(tag.substr(open + 1, tag.find(tag[open], open + 1) - open - 1)));
  }
  return "";
}

/// Bytes as they stand, or in base 64, which may be padded after any group of four letters.
class Bytes {
public:
  Bytes(const std::string_view text, const bool is_raw) : text(text), is_raw(is_raw) {}

  std::string take(const double count) {
    static constexpr std::string_view digits =
        "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/";
    for (; double(ready.size()) < count && !text.empty(); text.remove_prefix(1))
      if (is_raw)
        ready += text[0];
      else if (const size_t digit = digits.find(text[0]); digit != npos) {
        bits = bits << 6 | unsigned(digit);
        if ((n_bits += 6) >= 8)
          ready += char(bits >> (n_bits -= 8));
      } else if (text[0] == '=')
        n_bits = 0;
      else if (text[0] > ' ')
        break;
    if (double(ready.size()) < count)
      fail("an array ends too early. The file is truncated or corrupt.");
    return std::exchange(ready, {});
  }

private:
  std::string_view text;
  bool is_raw;
  std::string ready;
  unsigned bits = 0, n_bits = 0;
};

class XmlReader {
public:
  explicit XmlReader(const std::string_view all) : text(all.substr(0, all.find("<AppendedData"))) {
    const std::string_view rest = all.substr(text.size());
    if (const size_t start = rest.find('_', rest.find('>')); start != npos) {
      appended = rest.substr(start + 1);
      is_raw = attribute(rest.substr(0, start), "encoding") == "raw";
    }
    if (all.rfind("</VTKFile") == npos)
      fail("it does not end in </VTKFile>. The file is truncated.");
  }

  MeshListing read() {
    for (size_t at = text.find('<'); at != npos; at = text.find('<', at + 1)) {
      const bool is_comment = starts_with(text.substr(at), "<!--");
      const size_t end = text.find(is_comment ? "-->" : ">", at);
      if (end == npos)
        fail("a tag is not closed. The file is corrupt.");
      take(text.substr(at + 1, end - at - 1), text.substr(end + 1));
      at = end;
    }
    return std::move(mesh);
  }

private:
  void take(const std::string_view tag, const std::string_view after) {
    const std::string_view name = tag.substr(0, tag.find_first_of(" \t\r\n"));
    if (name == "VTKFile") {
      if (attribute(tag, "type") != "unstructuredgrid")
        fail("it is VTK's ", quote(attribute(tag, "type")), ". Save one unstructured grid (.vtu).");
      big_endian = attribute(tag, "byte_order") == "bigendian";
      header_type = attribute(tag, "header_type") == "uint64" ? "uint64" : "uint32";
      compressor = attribute(tag, "compressor");
    } else if (name == "Points" || name == "Cells" || name == "CellData" || name == "PointData")
      section = name;
    else if (name == "DataArray")
      take_array(tag, after);
    else if (name == "/Piece") {
      list_vtk_grid(std::exchange(grid, {}), mesh);
      id_rank = npos;
    } else if (starts_with(name, "/") && name.substr(1) == section)
      section = {};
  }

  void take_array(const std::string_view tag, const std::string_view after) {
    const std::string name = attribute(tag, "Name");
    const auto &names = vtk_id_names;
    const size_t rank = std::find(names.begin(), names.end(), name) - names.begin();
    grid.has_cell_data = grid.has_cell_data || (section == "CellData" && name != "vtkghosttype");
    if (section == "Points") {
      const std::vector<double> given = array(tag, after);
      const bool is_planar = attribute(tag, "NumberOfComponents") == "2";
      for (size_t i = 0; i < given.size(); ++i) {
        grid.points.push_back(given[i]);
        grid.points.resize(grid.points.size() + (is_planar ? i % 2 : 0));
      }
    } else if (section == "Cells" && name == "connectivity")
      grid.connectivity = array(tag, after);
    else if (section == "Cells" && name == "types")
      grid.types = array(tag, after);
    else if (section == "Cells" && name == "offsets") {
      grid.offsets = array(tag, after);
      grid.offsets.insert(grid.offsets.begin(), 0);
    } else if (section == "CellData" && name == "vtkghosttype")
      grid.ghosts = array(tag, after);
    else if (section == "CellData" && rank < std::min(id_rank, names.size()))
      std::tie(grid.ids, grid.id_name, id_rank) = std::tuple(array(tag, after), name, rank);
  }

  std::vector<double> array(const std::string_view tag, const std::string_view after) const {
    const std::string format = attribute(tag, "format");
    std::string_view data = after.substr(0, after.find('<'));
    if (format == "appended") {
      const std::string digits = attribute(tag, "offset");
      data = appended.substr(std::min<size_t>(Scanner(digits).count(), appended.size()));
    } else if (format != "binary") {
      std::vector<double> values;
      for (Scanner in(data); !in.at_end();)
        values.push_back(in.real());
      return values;
    }
    Bytes bytes(data, format == "appended" && is_raw);
    return vtk_numbers(unpack(bytes), attribute(tag, "type"), big_endian);
  }

  std::string unpack(Bytes &bytes) const {
    const auto header = [&](const double count) {
      return vtk_numbers(bytes.take(count * double(vtk_size_of(header_type))), header_type,
                         big_endian);
    };
    if (compressor.empty())
      return bytes.take(header(1)[0]);
    if (compressor != "vtkzlibdatacompressor")
      fail("it is packed by ", quote(compressor), ". Save it with zlib, or with no compression.");
    const std::vector<double> counts = header(3), packed = header(counts[0]);
    std::string result;
    for (size_t k = 0; k < packed.size(); ++k) {
      const std::string block = bytes.take(packed[k]);
      const double wanted = k + 1 == packed.size() && counts[2] > 0 ? counts[2] : counts[1];
      auto size = uLongf(std::min(wanted, most_compression * packed[k]));
      const size_t start = result.size();
      result.resize(start + size);
      if (uncompress(reinterpret_cast<Bytef *>(&result[start]), &size,
                     reinterpret_cast<const Bytef *>(block.data()), block.size()) != Z_OK)
        fail("a compressed array cannot be unpacked. The file is corrupt.");
      result.resize(start + size);
    }
    return result;
  }

  const std::string_view text;
  std::string_view appended, section;
  bool is_raw = false, big_endian = false;
  std::string header_type = "uint32", compressor;
  VtkGrid grid;
  size_t id_rank = npos;
  MeshListing mesh;
};

} // namespace

MeshListing read_vtu(const std::string_view text) {
  return XmlReader(text).read();
}

} // namespace steklov::internal
