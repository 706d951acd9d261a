#include "sources/patch.h"

#include "base/threads.h"
#include "solution/probes.h"

namespace steklov::internal {
namespace {

using Placing = std::function<Vec3(const Vec3 &)>;

/// A panel is at most this share of a leaf's width long, and its polynomial misses the patch by at
/// most `largest_miss` of its length. A kink in the patch ends the halving at `least_panel`.
constexpr double longest_panel = 0.7, largest_miss = 1e-9;
constexpr std::array least_panel{1e-6, 1e-2};
constexpr double most_patch_points = 2e7;

/// A rectangle of the patch's parameters, with the images of a Gauss rule's points on it.
struct Panel {
  Vec3 lower{}, upper{1, 1, 0};
  Coordinates x = {};
};

struct PatchPoint {
  Vec3 x, normal;
  double weight;
};

void place_panel(const Placing &place, const unsigned dim, const Basis &rule, Panel &panel) {
  const TensorGrid grid{rule.nodes, dim == 3 ? rule.nodes : std::vector{0.}, {0.}};
  panel.x = {};
  for (std::size_t i = 0; i < n_points(grid); ++i) {
    Vec3 r = point_of(grid, i);
    for (unsigned t = 0; t + 1 < dim; ++t)
      r[t] = panel.lower[t] + (panel.upper[t] - panel.lower[t]) * (r[t] + 1) / 2;
    const Vec3 x = place(r);
    if (!is_finite(norm(x)))
      fail("A surface source's patch is not finite at the parameter ",
           dim == 3 ? describe(r, 2) : concat(r[0]), '.');
    for (unsigned m = 0; m < 3; ++m)
      panel.x[m].push_back(x[m]);
  }
}

std::vector<Vec3> apply_along(const Panel &panel, const unsigned dim, const unsigned t,
                              const Matrix<double> &matrix) {
  std::vector<Vec3> result(panel.x[0].size());
  for (unsigned m = 0; m < dim; ++m) {
    const std::vector<double> part = contract_along(t, matrix, panel.x[m].data(), dim - 1);
    for (std::size_t i = 0; i < part.size(); ++i)
      result[i][m] = part[i];
  }
  return result;
}

/// Whether a panel must be halved along its parameter t, among leaves of this width.
bool is_too_long(const Panel &panel, const unsigned dim, const Basis &rule, const unsigned t,
                 const double width) {
  double length = 0, miss = 0, reach = 0;
  for (const Vec3 &slope : apply_along(panel, dim, t, rule.derivative))
    length = std::max(length, 2 * norm(slope));
  const std::vector<Vec3> degrees = apply_along(panel, dim, t, rule.to_legendre);
  for (std::size_t i = 0; i < degrees.size(); ++i) {
    reach = std::max(reach, norm(degrees[i]));
    if (unravel(i, cube(dim - 1, rule.size()))[t] + 2 >= rule.size())
      miss = std::max(miss, norm(degrees[i]));
  }
  const double size = panel.upper[t] - panel.lower[t];
  return (length > longest_panel * width && size > least_panel[0]) ||
         (miss > largest_miss * length + 1e-14 * reach && size > least_panel[dim - 2]);
}

void add_points(const Panel &panel, const unsigned dim, const Basis &rule,
                std::vector<PatchPoint> &points) {
  constexpr double rounding = 1e-13;
  const std::vector<double> weights = product_weights(dim - 1, rule.weights);
  const std::vector<Vec3> first = apply_along(panel, dim, 0, rule.derivative),
                          second = dim == 3 ? apply_along(panel, dim, 1, rule.derivative)
                                            : std::vector(weights.size(), Vec3{0, 0, 1});
  for (std::size_t i = 0; i < weights.size(); ++i)
    if (const Vec3 normal = cross(first[i], second[i]);
        norm(normal) > rounding * std::hypot(panel.x[0][i], panel.x[1][i], panel.x[2][i]) *
                           (dim == 3 ? norm(first[i]) + norm(second[i]) : 1))
      points.push_back({{panel.x[0][i], panel.x[1][i], panel.x[2][i]},
                        1 / norm(normal) * normal,
                        weights[i] * norm(normal)});
}

void require_inside(const Probes &located, const unsigned dim) {
  const auto outside = std::find(located.is_inside.begin(), located.is_inside.end(), 0);
  if (outside != located.is_inside.end())
    fail("A surface source's patch leaves the domain at ",
         describe(located.points[outside - located.is_inside.begin()], dim), '.');
}

/// Halves the panels until each is short beside the leaves that it lies in.
std::vector<PatchPoint> rule_on(const LeafMesh &mesh, const Placing &place, const Basis &rule) {
  const unsigned dim = mesh.dim, n = rule.size();
  const std::array<std::size_t, 3> picked{0, n / 2, n - 1};
  const std::size_t n_picked = power(picked.size(), dim - 1);
  std::vector<PatchPoint> points;
  for (std::vector<Panel> panels(1); !panels.empty();) {
    if (double(points.size() + panels.size() * power(n, dim - 1)) > most_patch_points)
      throw TooLarge(concat("A surface source's patch needs more than ", most_patch_points,
                            " quadrature points. Is it smooth, and does it cover its area once?"));
    std::vector<Vec3> samples;
    mesh.communicator.together([&] {
      for (Panel &panel : panels) {
        place_panel(place, dim, rule, panel);
        for (std::size_t k = 0; k < n_picked; ++k) {
          const std::size_t i = picked[k % 3] + (dim == 3 ? n * picked[k / 3] : 0);
          samples.push_back({panel.x[0][i], panel.x[1][i], panel.x[2][i]});
        }
      }
    });
    const Probes located(mesh, std::move(samples));
    require_inside(located, dim);
    std::vector<double> fineness(panels.size());
    for (const auto &[i, at] : located.own)
      fineness[i / n_picked] = std::max(fineness[i / n_picked], 1 / mesh.geometry[at.leaf].width());
    mesh.communicator.max(fineness.data(), fineness.size());

    std::vector<Panel> next;
    for (std::size_t k = 0; k < panels.size(); ++k) {
      std::vector<Panel> parts{{panels[k].lower, panels[k].upper}};
      for (unsigned t = 0; t + 1 < dim; ++t)
        if (is_too_long(panels[k], dim, rule, t, 1 / fineness[k]))
          for (std::size_t j = 0, end = parts.size(); j < end; ++j) {
            const double middle = (parts[j].lower[t] + parts[j].upper[t]) / 2;
            parts.push_back(parts[j]);
            parts[j].upper[t] = parts.back().lower[t] = middle;
          }
      if (parts.size() == 1)
        add_points(panels[k], dim, rule, points);
      else
        next.insert(next.end(), parts.begin(), parts.end());
    }
    panels = std::move(next);
  }
  if (points.empty())
    fail("A surface source's patch has no ", dim == 3 ? "area." : "length.");
  return points;
}

} // namespace

template <typename Number>
void add_patches(const LeafMesh &mesh, const LoadData<Number> &load, LoadPlan &plan) {
  constexpr double on_face = 1e-7;
  plan.of_patches.clear();
  if (load.patches.empty())
    return;
  unsigned p = 6;
  for (const LeafGeometry &leaf : mesh.geometry)
    p = std::max(p, leaf.degree() + 1);
  const Basis &rule = Basis::gauss(unsigned(mesh.communicator.max(p)) + 2);

  for (const auto &patch : load.patches) {
    const std::vector<PatchPoint> points = rule_on(mesh, patch.place, rule);
    std::vector<Vec3> places(points.size());
    std::transform(points.begin(), points.end(), places.begin(), [](auto &at) { return at.x; });
    const Probes located(mesh, std::move(places));
    require_inside(located, mesh.dim);
    std::vector<std::vector<std::size_t>> by_leaf(mesh.size());
    for (std::size_t k = 0; k < located.own.size(); ++k) {
      const std::size_t leaf = located.own[k].second.leaf;
      by_leaf[leaf].push_back(k);
      plan.of_patches[leaf].resize(power(mesh.geometry[leaf].p(), mesh.dim));
    }
    std::vector<char> is_cut(mesh.size());
    mesh.for_leaves([&](const std::size_t leaf) {
      const LeafGeometry &geometry = mesh.geometry[leaf];
      for (const std::size_t k : by_leaf[leaf]) {
        const auto &[x, normal, weight] = points[located.own[k].first];
        const Vec3 &r = located.own[k].second.reference;
        const Complex strength =
            patch.factor * weight * geometry.girth(x) *
            patch.value({mesh, leaf, point_grid(r), 0, {}, Mean::none, normal})[0];
        const bool is_inside = max_norm(mesh.dim, r.data()) < 1 - on_face;
        if (strength != 0. && is_inside && mesh.in_layer[leaf])
          fail("A surface source's patch reaches into the matched layer at ", describe(x, mesh.dim),
               '.');
        is_cut[leaf] = is_cut[leaf] || (is_inside && strength != 0.);
        const std::vector<Complex> spread =
            GridEvaluator(geometry.basis(), mesh.dim, point_grid(r)).spread(&strength);
        std::vector<Complex> &sum = plan.of_patches.at(leaf);
        std::transform(spread.begin(), spread.end(), sum.begin(), sum.begin(), std::plus<>());
      }
    });
    for (std::size_t leaf = 0; leaf < mesh.size(); ++leaf)
      if (is_cut[leaf])
        plan.rough_leaves.insert(leaf);
  }
}

STEKLOV_FOR_NUMBERS(add_patches);

} // namespace steklov::internal
