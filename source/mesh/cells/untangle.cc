// A curved face may bulge so far into a whole simplex that it crushes the simplex. Bending the
// inner edges out of its way mends most of those, far more quickly than a finer mesh would.

#include "base/threads.h"
#include "mesh/cells/cube_mesh.h"

#include <bitset>

namespace steklov::internal {
namespace {

/// A cell is worked on if its Jacobian falls below this share of the straight cell's.
constexpr double inverted = -5e-4;
constexpr unsigned n_sweeps = 6, n_descents = 16;

/// A cell's Jacobians at some points, as its edges are bent.
struct SampledCell {
  std::vector<Mat3> jacobians;
  bool was_inverted = false;
  double straight = 0; ///< The straight cell's determinant.
};

double determinant_of(const Mat3 &m, const unsigned dim) {
  return dot(cross(m[0], m[1]), dim == 2 ? Vec3{0, 0, 1} : m[2]);
}

/// A sample's Jacobian, as a share of the straight cell's, is linear in the shift of one edge.
struct Share {
  double now;
  Vec3 slope;
  double lowest; ///< What it may fall to. A sound cell must not be spoilt for another's sake.
};

/// The shift that makes the sum of the samples' costs least, by damped steps down its gradient.
/// A sample's cost is exp(-steepness times its share), so the worst ones count most.
Vec3 best_shift(const std::vector<Share> &shares, const double length, const double steepness) {
  const auto cost = [&](const Vec3 &shift, Vec3 &descent) {
    double sum = 0;
    descent = {};
    for (const auto &[now, slope, lowest] : shares) {
      if (now + dot(slope, shift) < lowest)
        return HUGE_VAL;
      const double exponent = std::min(-steepness * (now + dot(slope, shift)), 500.);
      const double term = exponent < -10 ? 0 : std::exp(exponent);
      sum += term;
      descent = descent + term * slope;
    }
    return sum;
  };
  Vec3 shift{}, descent, next;
  double least = cost(shift, descent), step = 0.05 * length;
  for (unsigned k = 0; k < n_descents && norm(descent) > 0; ++k) {
    const Vec3 trial = shift + step / norm(descent) * descent;
    if (const double own = cost(trial, next); own < least)
      std::tie(shift, least, descent) = std::tuple(trial, own, next);
    else
      step /= 2;
  }
  return shift;
}

class Untangler {
public:
  Untangler(const CubeMesh &mesh, const SimplexBender &bender,
            std::vector<SimplexBender::Cell> &cells)
      : mesh(mesh), bender(bender), dim(bender.dim), cells(cells), sampled(cells.size()),
        grid(cell_grid(dim, chart_basis(6).nodes)), places(simplex::from_cube(grid, dim)) {
    for (std::size_t i = 0; i < cells.size(); ++i)
      for (const unsigned part : SimplexBender::parts(dim))
        if (std::bitset<4>(part).count() == 2)
          rings[mesh.key_of_part(mesh.cubes[i], part)].emplace_back(i, part);
    for (const auto &[key, face] : mesh.listed.faces)
      for (std::size_t k = 0; k < face.nodes.size(); ++k)
        rings.erase(key_of({face.nodes[k], face.nodes[(k + 1) % face.nodes.size()]}));
    for (const auto &[key, guide] : mesh.listed.curves)
      rings.erase(key);
  }

  void run() {
    parallel_for(cells.size(), [&](const std::size_t i) {
      if (!cells[i].offsets.empty())
        sampled[i].was_inverted = is_inverted(i);
      if (!sampled[i].was_inverted)
        sampled[i] = {};
    });
    for (unsigned sweep = 0; sweep < n_sweeps; ++sweep)
      for (std::size_t i = 0; i < cells.size(); ++i)
        if (sampled[i].was_inverted && is_inverted(i))
          for (const unsigned part : SimplexBender::parts(dim))
            if (const Ring *ring = find_in(rings, mesh.key_of_part(mesh.cubes[i], part)))
              bend(*ring, 16. * (sweep + 1));
  }

private:
  /// The cells round an edge, each with its own name for the edge.
  using Ring = std::vector<std::pair<std::size_t, unsigned>>;

  SampledCell &samples_of(const std::size_t i) {
    if (sampled[i].jacobians.empty()) {
      const SimplexShape shape(dim, cells[i].corners, cells[i].offsets);
      sampled[i] = {shape.jacobians(grid), false, determinant_of(shape.linear, dim)};
    }
    return sampled[i];
  }

  bool is_inverted(const std::size_t i) {
    const SampledCell &cell = samples_of(i);
    return std::any_of(cell.jacobians.begin(), cell.jacobians.end(), [&](const Mat3 &jacobian) {
      return determinant_of(jacobian, dim) / cell.straight < inverted;
    });
  }

  /// The derivative by s of an edge's parabola, which is 1 at the edge's middle.
  Vec3 slope_of(const unsigned part, const Vec3 &s) const {
    const simplex::Weights weights = simplex::weights_of(s, dim);
    double sum = 0;
    for (unsigned c = 0; c <= dim; ++c)
      sum += part >> c & 1U ? weights[c] : 0;
    Vec3 slope{};
    for (unsigned c = 0; c <= dim; ++c)
      for (unsigned a = 0; a < dim && (part >> c & 1U); ++a)
        slope[a] += (c == 0 ? -2 : c == a + 1 ? 2 : 0) * (sum - weights[c]);
    return slope;
  }

  void bend(const Ring &ring, const double steepness) {
    const auto material = [&](const std::size_t i) { return mesh.listed.cells[i].material; };
    std::vector<Vec3> targets = bender.points(cells[ring[0].first], ring[0].second);
    const double length = norm(targets.back() - targets.front());
    std::vector<Share> shares;
    for (const auto &[i, part] : ring) {
      if (material(i) != material(ring[0].first)) // It lies in a face between two materials.
        return;
      const SampledCell &cell = samples_of(i);
      for (std::size_t k = 0; k < places.size(); ++k) {
        Share share{determinant_of(cell.jacobians[k], dim) / cell.straight, {}, -HUGE_VAL};
        if (!cell.was_inverted)
          share.lowest = std::min(share.now, 0.02);
        const Vec3 slope = slope_of(part, places[k]);
        for (unsigned m = 0; m < dim; ++m) {
          Mat3 replaced = cell.jacobians[k];
          replaced[m] = slope;
          share.slope[m] = determinant_of(replaced, dim) / cell.straight;
        }
        if (norm(share.slope) * length > 1e-3) // Else its cost would only hide the others'.
          shares.push_back(share);
      }
    }
    const Vec3 shift = best_shift(shares, length, steepness);
    if (shift == Vec3{})
      return;
    for (std::size_t k = 0; k < targets.size(); ++k)
      targets[k] = targets[k] + (1 - std::pow(bender.along_edge.nodes[k], 2)) * shift;
    for (const auto &[i, part] : ring) {
      bender.bend(cells[i], part, targets);
      for (std::size_t k = 0; k < places.size(); ++k)
        for (unsigned m = 0; m < dim; ++m)
          sampled[i].jacobians[k][m] =
              sampled[i].jacobians[k][m] + shift[m] * slope_of(part, places[k]);
    }
  }

  const CubeMesh &mesh;
  const SimplexBender &bender;
  const unsigned dim;
  std::vector<SimplexBender::Cell> &cells;
  std::vector<SampledCell> sampled;
  const TensorGrid grid;
  const std::vector<Vec3> places;
  ByNodes<Ring> rings; ///< Of the edges that lie on no boundary, no marked face and no curve.
};

} // namespace

void untangle(const CubeMesh &mesh, const SimplexBender &bender,
              std::vector<SimplexBender::Cell> &cells) {
  Untangler(mesh, bender, cells).run();
}

} // namespace steklov::internal
