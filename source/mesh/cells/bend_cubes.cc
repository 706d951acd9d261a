// Puts a cube's corners, then its edges, then its faces on their guides. Each shift fades linearly
// towards the opposite side, as in Gordon and Hall's blending, so neighbours stay watertight.

#include "mesh/cells/cube_mesh.h"

#include <bitset>

namespace steklov::internal {
namespace {

constexpr std::array<unsigned, 6> degrees{6, 11, 16, 22, 29, 36};
constexpr std::size_t batch_size = 500;

/// The degree of a chart rises until the last Legendre coefficients of its shifts fall below
/// `resolved` times the cube's width. If they fall slowly, as on a spline with knots within the
/// face, then `stalled` times the width is enough.
constexpr double resolved = 2e-12, stalled = 1e-6;

struct GuidedPart {
  CubePart part;
  const Guidance::Guides *guides;
};

/// A cube while it is being bent.
struct BentCube {
  Cube *cube; ///< Null once it is finished.
  std::vector<GuidedPart> parts;
  LeafGeometry start;                    ///< Its shape before the bending.
  std::vector<Vec3> points = {};         ///< The images of the chart's nodes.
  double tail = 0, last_tail = HUGE_VAL; ///< The last coefficients, at this degree and the last.
  double gap = 0; ///< How far the boundary of a part is from that part's guide.
};

class Bender {
public:
  Bender(const unsigned dim, const unsigned degree)
      : dim(dim), basis(chart_basis(degree)), n(degree + 1) {}

  void bend(const Guidance &guidance, const std::vector<BentCube *> &batch) const {
    for (BentCube *bent : batch) {
      bent->points = bent->start.point_list(cell_grid(dim, basis.nodes));
      bent->tail = bent->gap = 0;
    }
    for (unsigned level = 0; level < dim; ++level) {
      std::vector<std::pair<BentCube *, CubePart>> parts;
      std::vector<Guidance::Request> requests;
      for (BentCube *bent : batch)
        for (const auto &[part, guides] : bent->parts)
          if (std::bitset<3>(part.axes).count() == level) {
            parts.emplace_back(bent, part);
            requests.push_back({guides, gather(*bent, part)});
          }
      level == 1 ? guidance.follow(requests, basis) : guidance.project(requests);
      for (std::size_t k = 0; k < parts.size(); ++k)
        shift(*parts[k].first, parts[k].second, std::move(requests[k].points));
    }
  }

  std::shared_ptr<const LeafGeometry> chart_of(const BentCube &bent) const {
    auto point = bent.points.begin();
    return make_chart(dim, unsigned(n - 1), [&](const Vec3 &) { return *point++; });
  }

private:
  Extents extents_of(const CubePart &part) const {
    return {part.axes & 1U ? n : 1, part.axes & 2U ? n : 1, part.axes & 4U ? n : 1};
  }

  std::vector<Vec3> gather(const BentCube &bent, const CubePart &part) const {
    const Extents extents = extents_of(part);
    std::vector<Vec3> points(extents[0] * extents[1] * extents[2]);
    for (std::size_t i = 0; i < points.size(); ++i) {
      Extents at = unravel(i, extents);
      for (unsigned a = 0; a < dim; ++a)
        at[a] += (part.corner >> a & 1U) * (n - 1);
      points[i] = bent.points[ravel(at, cube(dim, n))];
    }
    return points;
  }

  /// Moves the inside of a part to `targets`. Its boundary stays, as it was placed before.
  void shift(BentCube &bent, const CubePart &part, std::vector<Vec3> targets) const {
    const std::vector<Vec3> now = gather(bent, part);
    std::vector<Vec3> &shifts = targets;
    for (std::size_t i = 0; i < now.size(); ++i)
      shifts[i] = targets[i] - now[i];
    const auto for_each_line = [&](const auto &visit) {
      for (std::size_t stride = 1; stride < now.size(); stride *= n)
        for (std::size_t line = 0; line < now.size() / n; ++line)
          visit(&shifts[stride == 1 ? line * n : line], stride);
    };
    for_each_line([&](Vec3 *line, const std::size_t stride) {
      const Vec3 first = line[0], last = line[(n - 1) * stride];
      bent.gap = std::max({bent.gap, norm(first), norm(last)});
      for (std::size_t i = 0; i < n; ++i)
        line[i * stride] = line[i * stride] - first - (basis.nodes[i] + 1) / 2 * (last - first);
    });
    for_each_line([&](const Vec3 *line, const std::size_t stride) {
      for (const std::size_t k : {n - 2, n - 1}) {
        Vec3 coefficient{};
        for (std::size_t i = 0; i < n; ++i)
          coefficient = coefficient + basis.to_legendre(k, i) * line[i * stride];
        bent.tail = std::max(bent.tail, norm(coefficient));
      }
    });

    const Extents extents = extents_of(part);
    auto point = bent.points.begin();
    std::array<std::vector<double>, 3> fade{{{1.}, {1.}, {1.}}};
    for (unsigned a = 0; a < dim; ++a) {
      fade[a] = basis.nodes;
      for (double &x : fade[a])
        x = part.axes >> a & 1U ? 1 : (part.corner >> a & 1U ? 1 + x : 1 - x) / 2;
    }
    for (std::size_t k = 0; k < fade[2].size(); ++k)
      for (std::size_t j = 0; j < n; ++j)
        for (std::size_t i = 0; i < n; ++i, ++point)
          *point =
              *point + fade[0][i] * fade[1][j] * fade[2][k] *
                           shifts[ravel({std::min(i, extents[0] - 1), std::min(j, extents[1] - 1),
                                         std::min(k, extents[2] - 1)},
                                        extents)];
  }

  unsigned dim;
  const Basis &basis;
  std::size_t n;
};

std::vector<GuidedPart> guided_parts(const CubeMesh &mesh, const Guidance &guidance,
                                     const Cube &cube) {
  std::vector<GuidedPart> parts;
  const unsigned n_corners = 1U << mesh.listed.dim;
  for (unsigned axes = 0; axes + 1 < n_corners; ++axes)
    for (unsigned corner = 0; corner < n_corners; ++corner)
      if (const auto key =
              (corner & axes) == 0 ? mesh.support_of(cube, {axes, corner}) : std::nullopt)
        if (const Guidance::Guides *guides = guidance.find(*key))
          parts.push_back({{axes, corner}, guides});
  return parts;
}

/// Returns the largest tail or gap that is left.
double bend_batch(CubeMesh &mesh, const Guidance &guidance, std::vector<BentCube> &batch) {
  const unsigned dim = mesh.listed.dim;
  double miss = 0;
  for (const unsigned degree : degrees) {
    std::vector<BentCube *> open;
    for (BentCube &bent : batch)
      if (bent.cube && (degree > bent.start.p() || degree == degrees.back()))
        open.push_back(&bent);
    if (open.empty())
      continue;
    const Bender bender(dim, degree);
    bender.bend(guidance, open);
    for (BentCube *bent : open) {
      const double tail = bent->tail / bent->start.width();
      const bool is_slow = tail > std::exchange(bent->last_tail, tail) / 30;
      if (tail > resolved + 20 * bent->start.rounding() && degree < degrees.back() &&
          !mesh.is_sketch && !(is_slow && (tail < stalled || degree >= degrees[3])))
        continue;
      miss = std::max({miss, bent->tail, bent->gap});
      bent->cube->chart = bender.chart_of(*bent);
      for (const GuidedPart &guided : bent->parts)
        if (const unsigned c = guided.part.corner; guided.part.axes == 0)
          mesh.vertices[bent->cube->vertices[c]] =
              bent->points[ravel({(c & 1U) * degree, (c >> 1 & 1U) * degree, (c >> 2) * degree},
                                 cube(dim, degree + 1))];
      bent->cube = nullptr;
    }
  }
  return miss;
}

} // namespace

void bend_cubes(CubeMesh &mesh, const Guidance &guidance, const CellOptions &options,
                const std::size_t first_cube) {
  double miss = 0;
  std::vector<BentCube> batch;
  for (std::size_t i = first_cube; i < mesh.cubes.size() && !guidance.empty(); ++i) {
    Cube &cube = mesh.cubes[i];
    if (auto parts = guided_parts(mesh, guidance, cube); !parts.empty())
      batch.push_back({&cube, std::move(parts), mesh.shape_of(cube)});
    if (batch.size() == batch_size || i + 1 == mesh.cubes.size()) {
      miss = std::max(miss, bend_batch(mesh, guidance, batch));
      batch.clear();
      options.progress(double(i + 1) / double(mesh.cubes.size()));
    }
  }
  if (first_cube == 0)
    mesh.warn_of_miss(miss);
}

} // namespace steklov::internal
