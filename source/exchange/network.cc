#include "exchange/network.h"

#include <deque>
#include <numeric>
#include <utility>

namespace steklov::internal {
namespace {

using std::size_t;

/// A Robin coefficient that varies by less than this share of the impedance counts as constant.
constexpr double even_wall = 1e-7;

std::vector<FaceSide> sides_of(const unsigned rank, const unsigned dim,
                               const std::vector<LeafTopology> &topology,
                               const std::vector<std::shared_ptr<const LeafBox>> &boxes,
                               const std::vector<char> &in_layer) {
  std::vector<FaceSide> sides;
  for (size_t leaf = 0; leaf < topology.size(); ++leaf)
    for (unsigned face = 0; face < 2 * dim; ++face) {
      const Side &side = topology[leaf].sides[face];
      sides.push_back({side.key, rank, face, boxes[leaf]->kind.folding->m, leaf, side.placement,
                       side.phase, side.at_boundary, in_layer[leaf] != 0,
                       boxes[leaf]->impedances[face / 2]});
    }
  return sides;
}

/// Calls `visit(entry, node, entry of the whole leaf)` for those entries of a pair that lie on one
/// of its faces.
template <typename Visit>
void for_side(const Folding &folding, const unsigned face, const Visit &visit) {
  const size_t first = power(folding.m, folding.dim - 1) * (folding.m + face);
  for (size_t entry = 0; entry < folding.n_pair; ++entry)
    if (const size_t whole = folding.pair_offset(face / 2) + entry;
        Folding::is_mirrored(entry, face / 2) == (face % 2 == 1))
      visit(entry, folding.nodes[whole] - first, whole);
}

} // namespace

Network::Network(const Communicator &communicator, const unsigned dim,
                 const std::vector<LeafTopology> &topology,
                 const std::vector<std::shared_ptr<const LeafBox>> &boxes,
                 const std::vector<char> &in_layer, const Walls &walls, const bool transposed)
    : communicator(communicator), is_transposed(transposed),
      faces(communicator, dim, sides_of(communicator.rank(), dim, topology, boxes, in_layer)),
      members(boxes.size()), neighbours(boxes.size()) {
  const bool has_outside = communicator.any(std::count(in_layer.begin(), in_layer.end(), 0) > 0);
  for (const bool is_outside : {true, false}) {
    n_outside_layers = n_waves;
    for (size_t leaf = 0; leaf < boxes.size(); ++leaf)
      if (is_outside == (!has_outside || in_layer[leaf] == 0)) {
        members[leaf] = {boxes[leaf], n_waves};
        n_waves += BoxLayout(boxes[leaf]->kind).n_waves;
      }
  }
  imported.offset = n_waves;
  for (size_t f = 0; f < faces.all.size(); ++f) {
    const Faces::Face &face = faces.all[f];
    const FaceSide &main = face.sides[0];
    if (main.at_boundary) {
      const std::vector<Complex> alpha = walls(main.leaf, main.face);
      const Complex z = main.impedance;
      Link &wall = members[main.leaf].links[main.face];
      wall.reflection = Single(alpha.empty() ? -1 : (z - alpha[0]) / (z + alpha[0]));
      wall.source = members[main.leaf].offset;
      if (std::any_of(alpha.begin(), alpha.end(), [&](const Complex x) {
            return std::abs(x - alpha[0]) > even_wall * std::abs(z);
          }))
        add_junction(f, alpha);
    } else if (face.is_shared || !face.is_even())
      add_junction(f, {});
    else {
      link(main, face.sides[1]);
      link(face.sides[1], main);
    }
  }
  n_waves += imported.size;
  has_junctions = communicator.any(!junctions.empty());
  colour();
}

void Network::link(const FaceSide &side, const FaceSide &other) {
  const Folding &folding = *members[side.leaf].box->kind.folding;
  Link &link = members[side.leaf].links[side.face];
  link.source = members[other.leaf].offset + other.face / 2 * folding.n_pair;
  link.swapped = side.placement.swapped != other.placement.swapped;
  for (unsigned lane = 0; lane < folding.n_lanes; ++lane) {
    unsigned image = other.face % 2 << other.face / 2;
    for (unsigned t = 0; t + 1 < folding.dim; ++t) {
      const unsigned other_t = link.swapped ? 1 - t : t;
      const bool flips = side.placement.to[t] != other.placement.to[other_t];
      if (Folding::is_mirrored(lane, tangent_axis(side.face, t)) != flips)
        image |= 1U << tangent_axis(other.face, other_t);
    }
    link.lanes[lane] = static_cast<unsigned char>(image);
  }
  const Complex sum = side.impedance + other.impedance;
  link.reflection = Single((side.impedance - other.impedance) / sum);
  link.transmission = Single(wave_scale(side.impedance) * wave_scale(other.impedance) / sum *
                             turn(side) / turn(other));
  if (side.leaf != other.leaf)
    neighbours[side.leaf].emplace_back(side.face, other.leaf);
}

void Network::add_junction(const size_t f, const std::vector<Complex> &alpha) {
  const Faces::Face &face = faces.all[f];
  Junction &junction = junctions.emplace_back();
  junction_faces.push_back(f);
  const Complex impedance = face.impedance();
  for (size_t i = 0; i < face.n_nodes; ++i)
    junction.impedances.push_back(impedance + (alpha.empty() ? 0 : alpha[i]));

  for (const FaceSide &side : face.sides) {
    junction.places.push_back(imported.size);
    if (side.rank != communicator.rank())
      continue;
    Member &member = members[side.leaf];
    const size_t n_pair = member.box->kind.folding->n_pair;
    exported.push_back({member.offset + side.face / 2 * n_pair, n_pair});
    Link &link = member.links[side.face] = {imported.offset + imported.size};
    std::iota(link.lanes.begin(), link.lanes.end(), 0);
    link.transmission = 1;
    imported.size += n_pair;
  }
  if (face.is_even())
    return;
  // The exports get a gap of the same size, so that both have each side at one place.
  const size_t n = (face.n_nodes + 7) / 8 * 8;
  junction.values = imported.size;
  exported.push_back({imported.offset + imported.size, n});
  imported.size += n;
}

// The search goes from neighbour to neighbour, which finds two colours wherever two will do.
void Network::colour() {
  constexpr size_t none = -1;
  std::vector<size_t> colour_of(members.size(), none);
  std::vector<char> is_seen(members.size());
  for (size_t first = 0; first < members.size(); ++first) {
    std::deque<size_t> queue;
    if (!std::exchange(is_seen[first], 1))
      queue.push_back(first);
    for (; !queue.empty(); queue.pop_front()) {
      unsigned taken = 0;
      for (const auto &[face, other] : neighbours[queue.front()]) {
        taken |= colour_of[other] == none ? 0 : 1U << colour_of[other];
        if (!std::exchange(is_seen[other], 1))
          queue.push_back(other);
      }
      size_t &own = colour_of[queue.front()] = 0;
      while ((taken >> own & 1) != 0)
        ++own;
      colours.resize(std::max(colours.size(), own + 1));
    }
  }
  for (size_t leaf = 0; leaf < members.size(); ++leaf) {
    colours[colour_of[leaf]].push_back(leaf);
    for (const auto &[face, other] : neighbours[leaf])
      members[leaf].links[face].is_new = colour_of[other] < colour_of[leaf];
  }
  neighbours = {};
}

// What leaves a side is Z u - q. As the fluxes q cancel, the sum of those waves over the sum of the
// impedances is the face's u, and what enters is Z u + q = 2 Z u - (what leaves).
Singles Network::join(const Singles &old_imports, const Singles &exports) const {
  Singles imports(imported.size);
  const auto for_own_sides = [&](const size_t k, const auto &visit) {
    const Faces::Face &face = faces.all[junction_faces[k]];
    for (size_t s = 0; s < face.sides.size(); ++s)
      if (const FaceSide &side = face.sides[s]; face.maps[s])
        visit(side, *face.maps[s], *members[side.leaf].box->kind.folding, junctions[k].places[s]);
  };
  const auto value_scales = [&](const size_t k) {
    const FaceSide &main = faces.all[junction_faces[k]].sides[0];
    std::vector<double> scales =
        product_weights(members[0].box->kind.folding->dim - 1, Basis::gauss(main.m).weights);
    for (double &scale : scales)
      scale = std::sqrt(scale * std::abs(junctions[k].impedances[0]));
    return scales;
  };
  const auto old_values = [&](const size_t k) {
    std::vector<Complex> values;
    for (const double scale : junctions[k].values ? value_scales(k) : std::vector<double>())
      values.push_back(Complex(old_imports[*junctions[k].values + values.size()]) / scale);
    return values;
  };

  const auto give = [&](const size_t k, Complex *sum) {
    const std::vector<Complex> old = old_values(k);
    for_own_sides(k, [&](const FaceSide &side, const SideMap &map, const Folding &folding,
                         const size_t place) {
      std::vector<Complex> leaving(power(side.m, folding.dim - 1));
      const Complex scale = wave_scale(side.impedance);
      if (!old.empty())
        map.give_values(-side.impedance / scale * turn(side), old.data(), leaving.data());
      for_side(folding, side.face, [&](const size_t entry, const size_t node, const size_t whole) {
        leaving[node] += folding.back[whole] * Complex(exports[place + entry]);
      });
      map.add_flux(scale / turn(side), leaving.data(), sum);
    });
  };
  const auto take = [&](const size_t k, Complex *u) {
    const Junction &junction = junctions[k];
    const std::vector<Complex> old = old_values(k);
    for (size_t i = 0; i < junction.impedances.size(); ++i)
      u[i] *= std::conj(junction.impedances[i]) / std::norm(junction.impedances[i]);
    const std::vector<double> scales = old.empty() ? std::vector<double>() : value_scales(k);
    for (size_t i = 0; i < old.size(); ++i)
      imports[*junction.values + i] = Single(scales[i] * (u[i] += old[i]));
    for_own_sides(k, [&](const FaceSide &side, const SideMap &map, const Folding &folding,
                         const size_t place) {
      std::vector<Complex> values(power(side.m, folding.dim - 1));
      map.give_values(wave_scale(side.impedance) * turn(side), u, values.data());
      for_side(folding, side.face, [&](const size_t entry, const size_t node, const size_t whole) {
        imports[place + entry] =
            Single(folding.roots[whole] * values[node]) - exports[place + entry];
      });
    });
  };
  faces.sum(junction_faces, give, take);
  return imports;
}

} // namespace steklov::internal
