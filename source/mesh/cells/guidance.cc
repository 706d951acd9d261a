#include "mesh/cells/guidance.h"

#include "support/text.h"

#include <algorithm>

namespace steklov::internal {
namespace {

constexpr double round_enough = 0.999; ///< Vertices written with four digits pass.
constexpr unsigned most_sweeps = 200;  ///< Where surfaces meet, points go to each in turn.

} // namespace

Guidance::Guidance(CheckedMesh &mesh, const std::vector<RoundFaces> &round) : all(mesh.guides) {
  for (const RoundFaces &faces : round)
    with_context(faces.context, [&] { add_round(mesh, faces); });

  for (const auto &[key, face] : mesh.faces)
    if (face.guide) {
      of_parts[key] = {*face.guide};
      for (std::size_t i = 0, n = face.nodes.size(); i < n && mesh.dim == 3; ++i)
        of_parts[key_of({face.nodes[i], face.nodes[(i + 1) % n]})].insert(*face.guide);
    }
  for (const auto &[key, curve] : mesh.curves) {
    Guides moving;
    for (const unsigned guide : of_parts[key])
      if (all[guide].moves_nodes)
        moving.insert(guide);
    of_parts[key] = moving.empty() ? Guides{curve} : moving;
  }
  move_nodes(mesh);
  find_middles(mesh);
}

void Guidance::add_round(CheckedMesh &mesh, const RoundFaces &round) {
  const std::set<unsigned> ids = mesh.file.boundary_ids(round.group);
  const double length = norm(round.axis);
  const auto offset = [centre = round.centre, axis = length > 0 ? 1 / length * round.axis : Vec3{}](
                          const Vec3 &x) { return x - centre - dot(x - centre, axis) * axis; };
  double nearest = HUGE_VAL, farthest = 0;
  for (auto &[key, face] : mesh.faces)
    if (face.id && ids.count(*face.id) != 0) {
      face.guide = unsigned(all.size());
      for (const long node : face.nodes) {
        nearest = std::min(nearest, norm(offset(mesh.nodes.at(node))));
        farthest = std::max(farthest, norm(offset(mesh.nodes.at(node))));
      }
    }
  if (!(nearest > round_enough * farthest) || !is_finite(length))
    fail("the boundary ", find_group(mesh.file.boundaries, round.group)->label(),
         " does not have this shape: its vertices are from ", nearest, " to ", farthest,
         " away from the ", length > 0 ? "axis." : "centre.");

  const auto project = [offset, radius = (nearest + farthest) / 2](std::vector<Vec3> &points) {
    for (Vec3 &x : points)
      x = x + (radius / norm(offset(x)) - 1) * offset(x);
  };
  all.push_back({project, true});
}

void Guidance::move_nodes(CheckedMesh &mesh) const {
  std::map<long, Guides> of_nodes;
  for (const auto &[key, face] : mesh.faces)
    if (face.guide && all[*face.guide].moves_nodes)
      for (const long node : face.nodes)
        of_nodes[node].insert(*face.guide);
  std::vector<Request> requests;
  requests.reserve(of_nodes.size());
  for (const auto &[node, guides] : of_nodes)
    requests.push_back({&guides, {mesh.nodes.at(node)}});
  project(requests);
  auto request = requests.begin();
  for (const auto &entry : of_nodes)
    mesh.nodes[entry.first] = (request++)->points[0];
}

void Guidance::find_middles(const CheckedMesh &mesh) {
  std::vector<NodeKey> edges;
  std::vector<Request> requests;
  for (const auto &[key, guides] : of_parts)
    if (key[1] == key[3]) {
      edges.push_back(key);
      requests.push_back({&guides, {0.5 * (mesh.nodes.at(key[0]) + mesh.nodes.at(key[1]))}});
    }
  project(requests);
  for (std::size_t i = 0; i < edges.size(); ++i)
    middles[edges[i]] = requests[i].points[0];
}

void Guidance::project(std::vector<Request> &requests) const {
  std::map<Guides, std::vector<Request *>> batches;
  for (Request &request : requests)
    batches[*request.guides].push_back(&request);
  for (const auto &[guides, batch] : batches) {
    std::vector<Vec3> points, before;
    for (const Request *request : batch)
      points.insert(points.end(), request->points.begin(), request->points.end());
    const auto rests = [](const Vec3 &x, const Vec3 &y) { return norm(x - y) <= 1e-15 * norm(x); };
    for (unsigned sweep = 0; sweep < (guides.size() > 1 ? most_sweeps : 1); ++sweep) {
      before = points;
      for (const unsigned guide : guides)
        all[guide].project(points);
      if (std::equal(points.begin(), points.end(), before.begin(), rests))
        break;
    }
    for (std::size_t i = 0; i < points.size(); ++i)
      if (!is_finite(norm(points[i])))
        fail("the point ", describe(before[i], 3), " of a face has no nearest one on its curve. ",
             "The face must span less than half a turn.");
    auto point = points.begin();
    for (Request *request : batch)
      for (Vec3 &x : request->points)
        x = *point++;
  }
}

} // namespace steklov::internal
