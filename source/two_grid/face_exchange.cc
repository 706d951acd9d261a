#include "two_grid/face_exchange.h"

#include "base/threads.h"
#include "interface/mortar.h"

namespace steklov::internal {

using std::size_t;

FaceExchange::Trace::Trace(const Modes &side, const Modes &face, const Placement &placement)
    : n_side(side.n_per_face), places(face.n_per_face), n_axes(side.dim - 1) {
  const size_t n = face.n;
  for (size_t k = 0; k < places.size(); ++k)
    places[k] = placement.swapped ? k / n + k % n * n : k;
  if (&side == &face && placement.is_whole()) {
    for (const unsigned place : places) {
      const auto flips = [&](const unsigned t, const size_t mode) {
        return t < n_axes && placement.to[t] < 0 && mode >= face.n_even;
      };
      signs.push_back(flips(0, place % n) != flips(1, place / n) ? -1 : 1);
    }
    return;
  }
  for (unsigned t = 0; t < n_axes; ++t) {
    LineProjections line(Basis::gauss(side.n), Basis::gauss(n), placement.from[t], placement.to[t]);
    scale_rows(line.to_leaf, Basis::gauss(side.n).weights); // V^-1 is V^T W.
    down[t] = transposed(side.vectors) * line.to_leaf * face.vectors;
    up[t] = up_squared[t] = transposed(down[t]);
    std::for_each(up_squared[t].data(), up_squared[t].data() + up[t].size(),
                  [](double &x) { x *= x; });
  }
}

void FaceExchange::Trace::add_to_face(const double *side, double *face, const bool squared) const {
  if (!signs.empty()) {
    for (size_t k = 0; k < places.size(); ++k)
      face[k] += (squared ? 1 : signs[k]) * side[places[k] * n_lanes];
    return;
  }
  std::vector<double> values(n_side);
  for (size_t i = 0; i < n_side; ++i)
    values[i] = side[i * n_lanes];
  const auto &matrices = squared ? up_squared : up;
  values = contract({&matrices[0], n_axes == 2 ? &matrices[1] : nullptr, nullptr}, values.data(),
                    cube(n_axes, up[0].columns()));
  for (size_t k = 0; k < places.size(); ++k)
    face[k] += values[places[k]];
}

void FaceExchange::Trace::give_to_side(const double *face, double *side) const {
  if (!signs.empty()) {
    for (size_t k = 0; k < places.size(); ++k)
      side[places[k] * n_lanes] = signs[k] * face[k];
    return;
  }
  std::vector<double> values(places.size());
  for (size_t k = 0; k < places.size(); ++k)
    values[places[k]] = face[k];
  values = contract({&down[0], n_axes == 2 ? &down[1] : nullptr, nullptr}, values.data(),
                    cube(n_axes, down[0].columns()));
  for (size_t i = 0; i < n_side; ++i)
    side[i * n_lanes] = values[i];
}

FaceExchange::FaceExchange(const Communicator &communicator, const Skeleton &skeleton,
                           const std::vector<LeafTopology> &topology,
                           const std::vector<LeafPack> &packs)
    : communicator(communicator), shared_with(communicator.size()) {
  std::vector<int> face_of(skeleton.n_blocks, LeafGraph::none);
  const auto find_face = [&](const int block) -> size_t {
    if (face_of[block] == LeafGraph::none) {
      face_of[block] = static_cast<int>(faces.size());
      faces.emplace_back();
    }
    return face_of[block];
  };
  for (const auto &[rank, block] : skeleton.shared)
    shared_with[rank].push_back(find_face(block));
  n_shared = faces.size();

  for (const LeafPack &pack : packs)
    for (size_t lane = 0; lane < pack.leaves.size(); ++lane)
      for (unsigned side = 0; side < 2 * pack.modes->dim; ++side) {
        const Modes &modes = *pack.modes;
        const size_t leaf = pack.leaves[lane];
        const size_t offset =
            pack.offset + (modes.n_inner + side * modes.n_per_face) * n_lanes + lane;
        const int block = skeleton.blocks[leaf][side];
        if (block == LeafGraph::none) {
          closed.emplace_back(offset, modes.n_per_face);
          continue;
        }
        if (const double phase = topology[leaf].sides[side].phase; phase != 0)
          turned.push_back({offset, modes.n_per_face, phase});
        const Modes &whole = Modes::get(ReferenceLeaf::get(modes.dim, skeleton.main_p[leaf][side],
                                                           NodeFamily::legendre, false));
        const Placement &at = topology[leaf].sides[side].placement;
        const auto trace = traces.try_emplace(
            {&modes, &whole, {at.swapped, at.from[0], at.to[0], at.from[1], at.to[1]}}, modes,
            whole, at);
        Face &face = faces[find_face(block)];
        face.size = whole.n_per_face;
        face.ties.push_back(
            {offset, &trace.first->second, skeleton.main_sides[leaf].contains(side)});
      }

  size_t n_modes = 0;
  for (size_t f = 0; f < faces.size(); ++f) {
    faces[f].start = n_modes;
    n_modes += faces[f].size;
    n_shared_modes = f < n_shared ? n_modes : n_shared_modes;
  }
  reciprocals.resize(n_modes);
}

void FaceExchange::gather(const Task task, const Face &face, const double *vector,
                          double *sum) const {
  std::fill_n(sum, face.size, 0.);
  for (const Tie &tie : face.ties)
    if (task != Task::spread || tie.is_main)
      tie.trace->add_to_face(vector + tie.offset, sum, task == Task::sum_diagonals);
}

void FaceExchange::scatter(const Task task, const Face &face, double *sum, double *vector) const {
  for (size_t k = 0; k < face.size && task == Task::solve; ++k)
    sum[k] *= reciprocals[face.start + k];
  for (const Tie &tie : face.ties)
    if (task == Task::solve || task == Task::spread || tie.is_main)
      tie.trace->give_to_side(sum, vector + tie.offset);
    else
      for (size_t i = 0; i < tie.trace->n_side; ++i)
        vector[tie.offset + i * n_lanes] = 0;
}

// The terms are added in the order of the ranks, so that all of them get the same sum.
void FaceExchange::add_other_ranks(std::vector<double> &shared, const size_t n_vectors) const {
  const auto for_modes = [&](const unsigned rank, const auto &visit) {
    for (size_t v = 0; v < n_vectors; ++v)
      for (const size_t f : shared_with[rank])
        for (size_t k = 0; k < faces[f].size; ++k)
          visit(v * n_shared_modes + faces[f].start + k);
  };
  std::vector<double> mine, sum(shared.size(), 0.);
  std::vector<int> counts;
  for (unsigned rank = 0; rank < communicator.size(); ++rank) {
    const size_t before = mine.size();
    for_modes(rank, [&](const size_t i) { mine.push_back(shared[i]); });
    counts.push_back(static_cast<int>(mine.size() - before));
  }
  const std::vector<double> theirs = communicator.swap(mine, counts);
  auto next = theirs.begin();
  for (unsigned rank = 0; rank < communicator.size(); ++rank) {
    for_modes(rank, [&](const size_t i) { sum[i] += *next++; });
    for (size_t i = 0; i < sum.size() && rank == communicator.rank(); ++i)
      sum[i] += shared[i];
  }
  shared = std::move(sum);
}

void FaceExchange::turn(const Vectors &vectors, const bool to_faces) const {
  for (const auto &[offset, size, phase] : turned) {
    const Complex factor = std::polar(1., to_faces == is_transposed ? phase : -phase);
    for (size_t v = 0; v + 1 < vectors.size(); v += 2)
      for (size_t i = offset; i < offset + size * n_lanes; i += n_lanes) {
        const Complex x = factor * Complex(vectors[v][i], vectors[v + 1][i]);
        std::tie(vectors[v][i], vectors[v + 1][i]) = std::pair(x.real(), x.imag());
      }
  }
}

void FaceExchange::run(const Task task, const Vectors &vectors, double *diagonals) const {
  turn(vectors, true);
  const auto finish = [&](const Face &face, double *sum, double *vector) {
    if (diagonals)
      std::copy_n(sum, face.size, diagonals + face.start);
    scatter(task, face, sum, vector);
  };
  std::vector<double> shared(vectors.size() * n_shared_modes);
  const size_t n_parts = 1 + reciprocals.size() / 8192;
  parallel_for(n_parts * vectors.size(), [&](const size_t job) {
    const size_t part = job % n_parts, v = job / n_parts;
    std::array<double, power(most_nodes, 2)> sum;
    for (size_t f = part * faces.size() / n_parts; f < (part + 1) * faces.size() / n_parts; ++f) {
      gather(task, faces[f], vectors[v],
             f < n_shared ? &shared[v * n_shared_modes + faces[f].start] : sum.data());
      if (f >= n_shared)
        finish(faces[f], sum.data(), vectors[v]);
    }
    for (size_t s = part * closed.size() / n_parts; s < (part + 1) * closed.size() / n_parts; ++s)
      for (size_t i = 0; i < closed[s].second && task != Task::spread; ++i)
        vectors[v][closed[s].first + i * n_lanes] = 0;
  });
  if (communicator.size() > 1)
    add_other_ranks(shared, vectors.size());
  for (size_t v = 0; v < vectors.size(); ++v)
    for (size_t f = 0; f < n_shared; ++f)
      finish(faces[f], &shared[v * n_shared_modes + faces[f].start], vectors[v]);
  turn(vectors, false);
}

void FaceExchange::set_diagonal(double *diagonal) {
  run(Task::sum_diagonals, {diagonal}, reciprocals.data());
  for (double &entry : reciprocals)
    entry = 1 / entry;
}

} // namespace steklov::internal
