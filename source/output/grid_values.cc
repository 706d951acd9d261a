#include "output/grid_values.h"

#include "base/threads.h"
#include "solution/probes.h"

namespace steklov::internal {
namespace {

using std::size_t;

constexpr double most_along_an_axis = 1e6, most_lattice_points = 1e10;

/// A point that was typed with few digits may miss a leaf by this much of its reference cell.
constexpr double typed_slack = 1e-6;

/// One leaf's value at a point. Of several, the same one wins as for a probe.
struct Offer {
  size_t index;
  double distance;
  Vec3 leaf_center;
  Complex value;

  bool is_better_than(const Offer &other) const {
    return std::tie(distance, leaf_center) < std::tie(other.distance, other.leaf_center);
  }
};

/// If a leaf is a box along the axes of space, this gives the axis of space for each of its own.
std::optional<std::array<unsigned, 3>> axes_of_box(const LeafGeometry &leaf) {
  if (!leaf.is_affine())
    return {};
  const Mat3 jacobian = leaf.point_and_jacobian({}).second;
  std::array<unsigned, 3> axes{0, 1, 2};
  unsigned n_entries = 0;
  for (unsigned a = 0; a < leaf.dim(); ++a)
    for (unsigned m = 0; m < leaf.dim(); ++m)
      if (std::abs(jacobian[m][a]) > leaf.rounding() * leaf.width()) {
        axes[a] = m;
        ++n_entries;
      }
  return n_entries == leaf.dim() ? std::optional(axes) : std::nullopt;
}

Vec3 point_at(const Lattice &lattice, const LatticeBlock &block, const Extents &at) {
  Vec3 x{};
  for (unsigned m = 0; m < lattice.dim; ++m)
    x[m] = lattice.coordinate(m, block.start[m] + at[m]);
  return x;
}

size_t index_at(const LatticeBlock &block, const Extents &at) {
  return at[0] * block.strides[0] + at[1] * block.strides[1] + at[2] * block.strides[2];
}

/// The lattice's points in such a box form a tensor grid, on which a polynomial is cheap.
template <typename Number>
std::vector<Offer> offers_of_box(const SolutionData<Number> &solution, const size_t leaf,
                                 const std::array<unsigned, 3> &axes, const Lattice &lattice,
                                 const LatticeBlock &block) {
  const LeafGeometry &geometry = solution.mesh->geometry[leaf];
  const Mat3 jacobian = geometry.point_and_jacobian({}).second;
  TensorGrid grid = point_grid({});
  std::array<std::vector<size_t>, 3> indices{{{}, {}, {0}}};
  for (unsigned a = 0; a < lattice.dim; ++a) {
    const unsigned m = axes[a];
    grid[a].clear();
    indices[a].clear();
    for (size_t i = 0; i < block.extents[m]; ++i)
      if (const double r =
              (lattice.coordinate(m, block.start[m] + i) - geometry.center()[m]) / jacobian[m][a];
          std::abs(r) < 1 + typed_slack) {
        grid[a].push_back(r);
        indices[a].push_back(i);
      }
    if (grid[a].empty())
      return {};
  }

  const std::vector<Number> values = solution.values_on(leaf, grid);
  const bool may_have_pole = solution.closed_forms.count(leaf) > 0;
  std::vector<Offer> offers;
  offers.reserve(values.size());
  for (size_t k = 0; k < grid[2].size(); ++k)
    for (size_t j = 0; j < grid[1].size(); ++j)
      for (size_t i = 0; i < grid[0].size(); ++i) {
        Extents at{};
        std::tie(at[axes[0]], at[axes[1]], at[axes[2]]) =
            std::tie(indices[0][i], indices[1][j], indices[2][k]);
        const double beyond =
            (std::max({std::abs(grid[0][i]), std::abs(grid[1][j]), std::abs(grid[2][k])}) - 1) *
            geometry.width() / 2;
        const bool has_pole =
            may_have_pole && solution.has_pole_at(leaf, point_at(lattice, block, at));
        offers.push_back({index_at(block, at), beyond > geometry.blur() ? beyond : 0,
                          geometry.center(), has_pole ? Complex(NAN, NAN) : values[offers.size()]});
      }
  return offers;
}

/// In any other leaves each point must be located. This does so for one line of the block along x.
template <typename Number>
std::vector<Offer> offers_on_line(const SolutionData<Number> &solution, const size_t line,
                                  const Lattice &lattice, const LatticeBlock &block) {
  const PointLocator &locator = locator_of(*solution.mesh);
  std::vector<Offer> offers;
  for (size_t i = 0; i < block.extents[0]; ++i) {
    const Extents at = unravel(line * block.extents[0] + i, block.extents);
    const Vec3 x = point_at(lattice, block, at);
    if (const Location found = locator.locate(x); found.found())
      offers.push_back({index_at(block, at), found.distance, found.leaf_center,
                        solution.has_pole_at(found.leaf, x)
                            ? Complex(NAN, NAN)
                            : solution.values_on(found.leaf, point_grid(found.reference))[0]});
  }
  return offers;
}

} // namespace

void Lattice::check() const {
  double n = 1;
  for (unsigned a = 0; a < dim; ++a) {
    if (!is_finite(last[a] - first[a]))
      fail("The grid's corners are not finite.");
    if (counts[a] == 0 || double(counts[a]) > most_along_an_axis)
      fail("The grid has ", counts[a], " points along ", "xyz"[a], ", and may have 1 to ",
           size_t(most_along_an_axis), '.');
    if ((counts[a] == 1) != (first[a] == last[a]))
      fail("The grid has ", counts[a], counts[a] == 1 ? " point" : " points", " from ", "xyz"[a],
           " = ", first[a], " to ", last[a],
           ". A slice needs both a count of 1 and equal corners along its normal.");
    n *= double(counts[a]);
  }
  if (n > most_lattice_points)
    throw TooLarge(
        concat("The grid has ", n, " points, and the limit is ", most_lattice_points, '.'));
}

template <typename Number>
std::vector<Number> values_on_block(const SolutionData<Number> &solution, const Lattice &lattice,
                                    const LatticeBlock &block) {
  const LeafMesh &mesh = *solution.mesh;
  std::vector<std::vector<Offer>> lists;
  mesh.communicator.together([&] {
    const bool are_boxes = std::all_of(mesh.geometry.begin(), mesh.geometry.end(), axes_of_box);
    lists.resize(are_boxes ? mesh.size() : block.extents[1] * block.extents[2]);
    parallel_for(lists.size(), [&](const size_t k) {
      lists[k] = are_boxes
                     ? offers_of_box(solution, k, *axes_of_box(mesh.geometry[k]), lattice, block)
                     : offers_on_line(solution, k, lattice, block);
    });
  });
  if (mesh.communicator.size() > 1) {
    std::vector<std::vector<Offer>> sent(mesh.communicator.size());
    for (const std::vector<Offer> &list : lists)
      sent[0].insert(sent[0].end(), list.begin(), list.end());
    lists = {mesh.communicator.all_to_all(sent)};
  }
  if (mesh.communicator.rank() > 0)
    return {};

  std::vector<const Offer *> best(block.extents[0] * block.extents[1] * block.extents[2]);
  for (const std::vector<Offer> &list : lists)
    for (const Offer &offer : list)
      if (const Offer *&own = best[offer.index]; !own || offer.is_better_than(*own))
        own = &offer;
  std::vector<Number> values(best.size());
  for (size_t i = 0; i < best.size(); ++i)
    values[i] = from_complex<Number>(best[i] ? best[i]->value : Complex(NAN, NAN));
  return values;
}

STEKLOV_FOR_NUMBERS(values_on_block);

} // namespace steklov::internal
