#include "exchange/faces.h"

#include "base/threads.h"
#include "interface/mortar.h"

#include <set>

namespace steklov::internal {
namespace {

using std::size_t;
using Sides = std::vector<FaceSide>;

/// A boundary is a face of its own, even if it lies between two cells.
std::vector<Sides> group_by_face(Sides sides) {
  const auto order = [](const FaceSide &side) {
    return std::tuple(side.key, !side.placement.is_whole(), -int(side.m), !side.in_layer, side.rank,
                      side.leaf, side.face);
  };
  std::sort(sides.begin(), sides.end(), [&](auto &a, auto &b) { return order(a) < order(b); });
  std::vector<Sides> faces;
  for (const FaceSide &side : sides) {
    if (faces.empty() || side.at_boundary || faces.back()[0].key != side.key)
      faces.emplace_back();
    faces.back().push_back(side);
  }
  return faces;
}

bool is_complete(const Sides &sides) {
  unsigned sixteenths = 0;
  for (const FaceSide &side : sides)
    sixteenths += side.placement.sixteenths();
  return sides[0].at_boundary || sixteenths == 32;
}

/// The sides of a face meet on a rank that its key picks, which returns all of them to each owner.
Sides complete_across_ranks(const Communicator &communicator, const Sides &own) {
  std::vector<Sides> sent(communicator.size()), returned(communicator.size());
  for (const FaceSide &side : own)
    sent[(side.key * 0x9E3779B97F4A7C15 >> 32) % communicator.size()].push_back(side);
  for (const Sides &sides : group_by_face(communicator.all_to_all(sent))) {
    std::set<unsigned> owners;
    for (const FaceSide &side : sides)
      if (owners.insert(side.rank).second)
        returned[side.rank].insert(returned[side.rank].end(), sides.begin(), sides.end());
  }
  return communicator.all_to_all(returned);
}

} // namespace

SideMap::SideMap(const unsigned dim, const unsigned face_m, const unsigned side_m,
                 const Placement &placement)
    : places(power(face_m, dim - 1)) {
  const bool coincide = face_m == side_m && placement.is_whole();
  for (size_t k = 0; k < places.size(); ++k)
    for (unsigned t = 0; t + 1 < dim; ++t) {
      const size_t along = unravel(k, cube(dim - 1, face_m))[placement.swapped ? 1 - t : t];
      places[k] +=
          power(face_m, t) * (coincide && placement.to[t] < 0 ? face_m - 1 - along : along);
    }
  for (unsigned t = 0; t + 1 < dim && !coincide; ++t) {
    LineProjections line(Basis::gauss(side_m), Basis::gauss(face_m), placement.from[t],
                         placement.to[t]);
    to_side[t] = std::move(line.to_leaf);
    to_face[t] = std::move(line.to_face);
  }
}

void SideMap::give_values(const Complex factor, const Complex *face, Complex *side) const {
  std::vector<Complex> turned(to_side[0].empty() ? 0 : places.size());
  for (size_t k = 0; k < places.size(); ++k)
    (turned.empty() ? side : turned.data())[places[k]] = factor * face[k];
  if (turned.empty())
    return;
  turned = contract_each(to_side, turned.data());
  std::copy(turned.begin(), turned.end(), side);
}

void SideMap::add_flux(const Complex factor, const Complex *side, Complex *face) const {
  std::vector<Complex> projected;
  if (!to_face[0].empty())
    side = (projected = contract_each(to_face, side)).data();
  for (size_t k = 0; k < places.size(); ++k)
    face[k] += factor * side[places[k]];
}

bool Faces::Face::is_even() const {
  return std::all_of(sides.begin(), sides.end(), [&](const FaceSide &side) {
    return side.m == sides[0].m && side.placement.is_whole();
  });
}

// An impedance is per area of its own side.
Complex Faces::Face::impedance() const {
  Complex whole = 0, part = 0;
  for (const FaceSide &side : sides)
    if (const Complex z = side.impedance * (16. / side.placement.sixteenths());
        side.placement.is_whole())
      whole += z;
    else if (std::abs(z) > std::abs(part))
      part = z;
  return whole + part;
}

Faces::Faces(const Communicator &communicator, const unsigned dim, const Sides &own)
    : communicator(communicator) {
  std::vector<Sides> local = group_by_face(own);
  const auto open = std::stable_partition(local.begin(), local.end(), is_complete);
  Sides incomplete;
  for (auto sides = open; sides != local.end(); ++sides)
    incomplete.insert(incomplete.end(), sides->begin(), sides->end());
  std::vector<Sides> found = group_by_face(complete_across_ranks(communicator, incomplete));
  const size_t n_shared = found.size();
  std::move(local.begin(), open, std::back_inserter(found));

  for (Sides &sides : found) {
    const unsigned m = sides[0].m;
    Face face{std::move(sides), {}, power(m, dim - 1), all.size() < n_shared};
    for (const FaceSide &side : face.sides) {
      const Placement &at = side.placement;
      const std::array<int, 7> key{int(m),     int(side.m), at.swapped, at.from[0],
                                   at.from[1], at.to[0],    at.to[1]};
      face.maps.push_back(side.rank == communicator.rank()
                              ? &maps.try_emplace(key, dim, m, side.m, at).first->second
                              : nullptr);
      if (!face.maps.back() && (with[side.rank].empty() || with[side.rank].back() != all.size()))
        with[side.rank].push_back(all.size());
    }
    if (face.is_shared)
      shared_starts.push_back(shared_starts.back() + face.n_nodes);
    all.push_back(std::move(face));
  }
}

void Faces::sum(const std::vector<size_t> &chosen, const Visit &give, const Visit &take) const {
  const size_t n_shared = shared_starts.size() - 1;
  std::vector<Complex> shared(shared_starts.back());
  parallel_for(chosen.size(), [&](const size_t k) {
    if (k < n_shared)
      return give(k, &shared[shared_starts[k]]);
    std::vector<Complex> sums(all[chosen[k]].n_nodes);
    give(k, sums.data());
    take(k, sums.data());
  });
  if (communicator.size() == 1)
    return;
  add_other_ranks(shared);
  parallel_for(n_shared, [&](const size_t k) { take(k, &shared[shared_starts[k]]); });
}

// The terms are added in the order of the ranks, so that all of them get the same sum.
void Faces::add_other_ranks(std::vector<Complex> &sums) const {
  std::vector<double> mine;
  std::vector<int> counts(communicator.size());
  for (const auto &[rank, faces] : with)
    for (const size_t f : faces) {
      const auto *first = reinterpret_cast<const double *>(&sums[shared_starts[f]]);
      mine.insert(mine.end(), first, first + 2 * all[f].n_nodes);
      counts[rank] += int(2 * all[f].n_nodes);
    }
  const std::vector<double> theirs = communicator.swap(mine, counts);
  const auto *next = reinterpret_cast<const Complex *>(theirs.data());
  std::vector<Complex> total(sums.size());
  for (unsigned rank = 0; rank < communicator.size(); ++rank)
    if (rank == communicator.rank())
      std::transform(sums.begin(), sums.end(), total.begin(), total.begin(), std::plus<>());
    else if (counts[rank] > 0)
      for (const size_t f : with.at(rank))
        for (size_t i = shared_starts[f]; i < shared_starts[f + 1]; ++i)
          total[i] += *next++;
  sums = std::move(total);
}

} // namespace steklov::internal
