// Exodus II, from its netCDF variables. deal.II reads it only with Trilinos's SEACAS.

#include "mesh/importer/importer.h"

#include <netcdf.h>

#include <algorithm>
#include <limits>
#include <map>

namespace steklov::internal {
namespace {

using Indices = std::vector<unsigned>;

struct Type {
  int gmsh;
  Indices nodes; ///< In Gmsh's order; empty if that is Exodus's too.
  std::vector<Indices> sides;
};

/// By the first three letters of the element's name, and its number of nodes.
Type type_of(const std::string &name, const std::size_t n) {
  const std::vector<Indices> triangle{{0, 1}, {1, 2}, {2, 0}},
      square{{0, 1}, {1, 2}, {2, 3}, {3, 0}},
      tetrahedron{{0, 1, 3}, {1, 2, 3}, {0, 3, 2}, {0, 2, 1}},
      wedge{{0, 1, 4, 3}, {1, 2, 5, 4}, {0, 3, 5, 2}, {0, 2, 1}, {3, 4, 5}},
      cube{{0, 1, 5, 4}, {1, 2, 6, 5}, {2, 3, 7, 6}, {0, 4, 7, 3}, {0, 3, 2, 1}, {4, 5, 6, 7}};
  const Indices tet10{0, 1, 2, 3, 4, 5, 6, 7, 9, 8};
  const Indices wedge15{0, 1, 2, 3, 4, 5, 6, 8, 9, 7, 10, 11, 12, 14, 13};
  const Indices hex20{0, 1, 2, 3, 4, 5, 6, 7, 8, 11, 12, 9, 13, 10, 14, 15, 16, 19, 17, 18};
  const auto with = [](Indices first, const Indices &more) {
    first.insert(first.end(), more.begin(), more.end());
    return first;
  };
  const std::map<std::pair<std::string, std::size_t>, Type> types{
      {{"tri", 3}, {2, {}, triangle}},
      {{"tri", 6}, {9, {}, triangle}},
      {{"tri", 7}, {9, {0, 1, 2, 3, 4, 5}, triangle}},
      {{"qua", 4}, {3, {}, square}},
      {{"qua", 8}, {16, {}, square}},
      {{"qua", 9}, {10, {}, square}},
      {{"tet", 4}, {4, {}, tetrahedron}},
      {{"tet", 10}, {11, tet10, tetrahedron}},
      {{"tet", 14}, {11, tet10, tetrahedron}},
      {{"wed", 6}, {6, {}, wedge}},
      {{"wed", 15}, {18, wedge15, wedge}},
      {{"wed", 18}, {13, with(wedge15, {15, 17, 16}), wedge}},
      {{"hex", 8}, {5, {}, cube}},
      {{"hex", 20}, {17, hex20, cube}},
      {{"hex", 27}, {12, with(hex20, {21, 25, 23, 24, 26, 22, 20}), cube}}};
  const std::string key = name.substr(0, 3) == "she" ? "qua" : name.substr(0, 3);
  if (key == "pyr")
    return {7, {0, 1, 2, 3, 4}, {}};
  if (key == "bar" || key == "bea" || key == "tru" || key == "edg" || key == "sph")
    return {15, {0}, {}};
  if (types.count({key, n}) == 0)
    fail("Exodus's element type '", name, "' with ", n, " nodes is not supported");
  return types.at({key, n});
}

class File {
public:
  explicit File(const std::string &path) { check(nc_open(path.c_str(), NC_NOWRITE, &file)); }

  bool has(const std::string &name) const {
    int id = 0;
    return nc_inq_varid(file, name.c_str(), &id) == NC_NOERR;
  }

  std::size_t dimension(const std::string &name) const {
    int id = 0;
    std::size_t size = 0;
    if (nc_inq_dimid(file, name.c_str(), &id) == NC_NOERR)
      check(nc_inq_dimlen(file, id, &size));
    return size;
  }

  template <typename Number = long>
  std::vector<Number> values(const std::string &name) const {
    int id = 0, rank = 0;
    if (nc_inq_varid(file, name.c_str(), &id) != NC_NOERR)
      fail("it has no variable '", name, "', so it is not an Exodus mesh");
    std::vector<int> axes(NC_MAX_VAR_DIMS);
    check(nc_inq_var(file, id, nullptr, nullptr, &rank, axes.data(), nullptr));
    double size = 1;
    for (int a = 0; a < rank; ++a) {
      std::size_t length = 0;
      check(nc_inq_dimlen(file, axes[a], &length));
      size *= double(length);
    }
    if (size > 2e8)
      fail("its variable '", name, "' has ", size, " entries. The file is too large, or corrupt");
    std::vector<Number> result(static_cast<std::size_t>(size));
    if constexpr (std::is_same_v<Number, char>)
      check(nc_get_var_text(file, id, result.data()));
    else if constexpr (std::is_same_v<Number, long>)
      check(nc_get_var_long(file, id, result.data()));
    else
      check(nc_get_var_double(file, id, result.data()));
    return result;
  }

  /// Row `k` of `n` in a table of names.
  std::string name(const std::string &table, const std::size_t k, const std::size_t n) const {
    const std::vector<char> all = has(table) ? values<char>(table) : std::vector<char>();
    std::string row(all.data() + all.size() / n * k, all.size() / n);
    return row.substr(0, row.find_first_of(std::string("\0\n", 2)));
  }

  std::string element_name(const std::string &block) const {
    int id = 0;
    std::size_t size = 0;
    check(nc_inq_varid(file, block.c_str(), &id));
    check(nc_inq_attlen(file, id, "elem_type", &size));
    std::string text(size, 0);
    check(nc_get_att_text(file, id, "elem_type", text.data()));
    std::transform(text.begin(), text.end(), text.begin(),
                   [](unsigned char c) { return std::tolower(c); });
    return text.substr(0, text.find('\0'));
  }

private:
  static void check(const int status) {
    if (status != NC_NOERR)
      fail(nc_strerror(status), ". The file is truncated or corrupt");
  }

  int file = 0;
};

std::string list_nodes(const File &file) {
  const std::size_t n = file.dimension("num_nodes"), dim = file.dimension("num_dim");
  std::vector<double> x = file.has("coord") ? file.values<double>("coord") : std::vector<double>();
  for (std::size_t a = 0; a < std::min<std::size_t>(dim, 3) && !file.has("coord"); ++a)
    for (const double value : file.values<double>(concat("coord", "xyz"[a])))
      x.push_back(value);
  if (n == 0 || x.size() != n * dim)
    fail("it has no nodes, so it is not an Exodus mesh");
  x.resize(3 * n);
  std::ostringstream text;
  text.precision(17);
  for (std::size_t i = 0; i < n; ++i)
    text << i + 1 << ' ' << x[i] << ' ' << x[n + i] << ' ' << x[2 * n + i] << '\n';
  return text.str();
}

struct Block {
  Type type;
  std::vector<long> nodes;
  std::size_t width;
  bool is_shell; ///< Its sides 1 and 2 are its faces, and its edges follow.
  bool may_be_shell = false;
};
using Blocks = std::map<long, Block>; ///< By their first element.

struct Side {
  std::size_t set;
  long element, number;
};

/// An element's block, and its first node there.
std::pair<const Block *, const long *> find_element(const Blocks &blocks, const long element) {
  if (!blocks.empty() && element > 0) {
    const auto &[first, block] = *std::prev(blocks.upper_bound(element));
    if (std::size_t(element - first) < block.nodes.size() / block.width)
      return {&block, &block.nodes[(element - first) * block.width]};
  }
  fail("a side set has the element ", element, ", which is not defined. The file is corrupt");
}

/// By the format, triangles with three coordinates are shells, whose edges are the sides 3 to 5.
/// libMesh numbers them 1 to 3. The reading that puts the sides on the boundary is taken. Returns a
/// warning if that does not tell.
std::string settle_shells(Blocks &blocks, const std::vector<Side> &sides, const std::size_t dim) {
  std::map<std::pair<long, long>, unsigned> n_cells;
  for (const auto &[first, block] : blocks)
    for (std::size_t i = 0; dim == 2 && i + block.width <= block.nodes.size(); i += block.width)
      for (const Indices &edge : block.type.sides)
        ++n_cells[std::minmax(block.nodes[i + edge[0]], block.nodes[i + edge[1]])];
  long lowest = 5, highest = 0;
  std::array<bool, 2> is_outer{true, true}; // As libMesh counts, and as the format does.
  for (const Side &side : sides)
    if (const auto [block, start] = find_element(blocks, side.element); block->may_be_shell) {
      lowest = std::min(lowest, side.number);
      highest = std::max(highest, side.number);
      for (const unsigned k : {0, 1})
        if (const long edge = side.number - 1 - 2 * k; edge >= 0 && edge < 3)
          is_outer[k] =
              is_outer[k] && n_cells[std::minmax(start[edge], start[(edge + 1) % 3])] == 1;
    }
  const bool is_open = dim == 2 && highest > 0 && highest <= 3;
  const bool is_shell = !is_open || (is_outer[1] && (lowest == 3 || !is_outer[0]));
  for (auto &[first, block] : blocks)
    block.is_shell = block.is_shell || (block.may_be_shell && is_shell);
  if (!is_open || (is_outer[0] ? !is_shell : lowest == 3 && is_shell))
    return {};
  return concat("The mesh file's triangles have three coordinates, and it does not show how their "
                "edges are numbered. They are taken as the sides ",
                is_shell ? "3 to 5" : "1 to 3",
                ". Check the side sets with --describe, or save "
                "the mesh with two coordinates.");
}

} // namespace

std::string convert_exodus(const std::string &path) {
  const File file(path);
  const std::string nodes = list_nodes(file);
  std::ostringstream elements, names;
  std::size_t n_elements = 0;
  const auto add = [&](const int type, const long id, const long *all, const Indices &chosen) {
    elements << ++n_elements << ' ' << type << " 1 " << id;
    for (const unsigned k : chosen)
      elements << ' ' << all[k];
    elements << '\n';
  };
  const auto add_name = [&](const std::size_t dim, const long id, const std::string &name) {
    if (!name.empty())
      names << dim << ' ' << id << " \"" << name << "\"\n";
  };

  Blocks blocks;
  std::size_t dim = 2;
  const std::size_t n_blocks = file.dimension("num_el_blk"),
                    n_sets = file.dimension("num_side_sets");
  std::vector<Side> all_sides;
  for (std::size_t s = 0; s < n_sets; ++s)
    if (file.has(concat("elem_ss", s + 1))) {
      const auto cells = file.values(concat("elem_ss", s + 1)),
                 sides = file.values(concat("side_ss", s + 1));
      for (std::size_t i = 0; i < cells.size(); ++i)
        all_sides.push_back({s, cells[i], sides.at(i)});
    }
  const bool has_side_5 =
      std::any_of(all_sides.begin(), all_sides.end(), [](auto &side) { return side.number > 4; });
  for (std::size_t b = 0; b < n_blocks; ++b) {
    const std::string name = concat("connect", b + 1);
    const std::size_t width = file.dimension(concat("num_nod_per_el", b + 1));
    if (!file.has(name) || width == 0)
      continue;
    const std::string kind = file.element_name(name);
    Block block{type_of(kind, width), file.values(name), width, false};
    for (unsigned k = block.type.nodes.empty() ? 0 : unsigned(width); k < width; ++k)
      block.type.nodes.push_back(k);
    const std::size_t own_dim = block.type.sides.empty()          ? 0
                                : block.type.sides[0].size() == 2 ? 2
                                                                  : 3;
    dim = std::max(dim, own_dim);
    block.is_shell = own_dim == 2 && (kind.find("shell") != std::string::npos || has_side_5);
    block.may_be_shell =
        !block.is_shell && kind.rfind("tri", 0) == 0 && file.dimension("num_dim") == 3;
    const long id = file.values("eb_prop1").at(b), first = long(n_elements) + 1;
    const std::string own_name = file.name("eb_names", b, n_blocks);
    add_name(own_dim, id, own_dim == 0 && own_name.empty() ? concat("block ", id) : own_name);
    for (std::size_t i = 0; i + std::max(width, block.type.nodes.size()) <= block.nodes.size();
         i += width)
      add(block.type.gmsh, id, &block.nodes[i], block.type.nodes);
    blocks[first] = std::move(block);
  }

  const std::string warning = settle_shells(blocks, all_sides, dim);
  const std::vector<long> set_ids = n_sets > 0 ? file.values("ss_prop1") : std::vector<long>();
  std::vector<char> has_faces(n_sets);
  for (const Side &side : all_sides) {
    const auto [block, start] = find_element(blocks, side.element);
    const auto k = std::size_t(side.number - (block->is_shell ? 3 : 1));
    if (block->type.sides.empty() || (block->is_shell && (side.number == 1 || side.number == 2)))
      continue;
    if (k >= block->type.sides.size())
      fail("the element ", side.element, " has no side ", side.number, ". The file is corrupt");
    add(int(block->type.sides[k].size()) - 1, set_ids.at(side.set), start, block->type.sides[k]);
    has_faces[side.set] = 1;
  }
  // What has a name and no faces is reported as left out.
  for (std::size_t s = 0; s < n_sets; ++s) {
    const std::string name = file.name("ss_names", s, n_sets);
    add_name(dim - 1, set_ids.at(s),
             name.empty() && !has_faces[s] ? concat("side set ", set_ids[s]) : name);
  }
  for (std::size_t s = 0, n = file.dimension("num_node_sets"); s < n; ++s)
    add_name(0, std::numeric_limits<int>::max() - long(s), file.name("ns_names", s, n));
  return gmsh_file(names.str(), nodes, elements.str()) +
         (warning.empty() ? "" : "$Warning\n" + warning + "\n$EndWarning\n");
}

} // namespace steklov::internal
