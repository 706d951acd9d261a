#include "mesh/cells/guidance.h"

#include "base/threads.h"
#include "support/text.h"

#include <algorithm>

namespace steklov::internal {
namespace {

constexpr double round_enough = 0.999; ///< Vertices written with four digits pass.
constexpr unsigned most_sweeps = 200;  ///< Where surfaces meet, points go to each in turn.

/// Slides the points of curves, which lie at the nodes of a basis, to a constant speed.
class EvenSpeed {
public:
  explicit EvenSpeed(const Basis &basis)
      : basis(basis), n(basis.size()), integral(basis.derivative) {
    for (std::size_t j = 0; j < n; ++j)
      integral(0, j) = j == 0;
    lu_factor(integral, pivots);
  }

  static std::vector<Vec3> apply(const Matrix<double> &matrix, const std::vector<Vec3> &points) {
    std::vector<Vec3> result(matrix.rows());
    for (std::size_t j = 1; j < points.size(); ++j)
      for (std::size_t i = 0; i < result.size(); ++i)
        result[i] = result[i] + matrix(i, j) * (points[j] - points[0]);
    return result;
  }

  void operator()(std::vector<Vec3> &points) const {
    Matrix<double> known(n, 2); // The length so far, and the speed.
    const std::vector<Vec3> tangents = apply(basis.derivative, points);
    for (std::size_t i = 0; i < n; ++i)
      known(i, 0) = known(i, 1) = norm(tangents[i]);
    known(0, 0) = 0;
    lu_solve(integral, pivots, known.data(), 1);
    std::vector<double> at = basis.nodes;
    for (unsigned step = 0; step < 5; ++step) {
      const Matrix<double> found = basis.interpolation(at) * known;
      for (std::size_t i = 1; i + 1 < n; ++i)
        at[i] = std::clamp(at[i] - (found(i, 0) - (basis.nodes[i] + 1) / 2 * known(n - 1, 0)) /
                                       found(i, 1),
                           -1., 1.);
    }
    const std::vector<Vec3> offsets = apply(basis.interpolation(at), points);
    for (std::size_t i = 1; i + 1 < n; ++i)
      points[i] = points[0] + offsets[i];
  }

private:
  const Basis &basis;
  std::size_t n;
  Matrix<double> integral; ///< The factors of the derivative, with the first value given.
  std::vector<int> pivots;
};

void require_point(const Vec3 &found, const Vec3 &wanted) {
  if (!is_finite(found[0] + found[1] + found[2]))
    fail("the point ", describe(wanted, 3), " of a face has no nearest one on its curve. ",
         "The face must span less than half a turn.");
}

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

  const double radius = (nearest + farthest) / 2;
  all.push_back({{},
                 true,
                 length > 0 ? Revolution{round.centre, 1 / length * round.axis, radius, {0, 1}}
                            : Revolution{round.centre, {0, 0, 1}, 0, 0, radius}});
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
      const Vec3 &from = mesh.nodes.at(key[0]), &to = mesh.nodes.at(key[1]);
      requests.push_back({&guides, {from, 0.5 * (from + to), to}});
    }
  follow(requests, Basis::leaf(NodeFamily::chebyshev, 3));
  for (std::size_t i = 0; i < edges.size(); ++i)
    middles[edges[i]] = requests[i].points[1];
}

const Revolution *Guidance::closed_form_of(const Guides &guides) const {
  const std::optional<Revolution> &first = all[*guides.begin()].closed_form;
  return guides.size() == 1 && first ? &*first : nullptr;
}

void Guidance::follow(std::vector<Request> &requests, const Basis &basis) const {
  std::vector<Request> others;
  for (const Request &request : requests)
    if (!closed_form_of(*request.guides))
      others.push_back(request);
  project(others);
  const EvenSpeed even_out(basis);
  parallel_for(others.size(), [&](const std::size_t k) { even_out(others[k].points); });
  project(others);

  auto other = others.begin();
  for (Request &request : requests) {
    std::vector<Vec3> &points = request.points;
    const Revolution *form = closed_form_of(*request.guides);
    if (!form)
      points = std::move((other++)->points);
    for (std::size_t i = 1; form && i + 1 < points.size(); ++i) {
      const Vec3 found = form->between(points.front(), points.back(), (1 + basis.nodes[i]) / 2);
      require_point(found, 0.5 * (points.front() + points.back()));
      points[i] = found;
    }
  }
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
        if (const std::optional<Revolution> &form = all[guide].closed_form)
          std::transform(points.begin(), points.end(), points.begin(),
                         [&](const Vec3 &x) { return form->nearest(x); });
        else
          all[guide].project(points);
      if (guides.size() == 1 || std::equal(points.begin(), points.end(), before.begin(), rests))
        break;
    }
    for (std::size_t i = 0; i < points.size(); ++i)
      require_point(points[i], before[i]);
    auto point = points.begin();
    for (Request *request : batch)
      for (Vec3 &x : request->points)
        x = *point++;
  }
}

} // namespace steklov::internal
