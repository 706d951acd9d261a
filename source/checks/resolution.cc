#include "checks/resolution.h"

#include "base/threads.h"
#include "solution/spectrum.h"
#include "solver/sampling.h"

#include <algorithm>

namespace steklov::internal {
namespace {

/// Coefficients that fall as a lower power of the degree mean a jump.
constexpr double jump_power = 7;

/// With fewer, a spectrum is too short to show whether it falls.
constexpr unsigned fewest_nodes = 6;

constexpr double largest_tail = 0.01; ///< An error of a percent is worth a warning.

/// Whether an outflow layer would be thinner than the nodes at a face can follow.
template <typename Number>
bool is_convective(const LeafOperator<Number> &op) {
  const ReferenceLeaf &leaf = *op.reference;
  for (unsigned a = 0; a < leaf.dim; ++a)
    for (std::size_t node = 0; node < leaf.n_grid() && !op.first[a].is_zero(); ++node)
      if (8 * magnitude(op.first[a][node]) > leaf.p * leaf.p * magnitude(op.second[a][a][node]))
        return true;
  return false;
}

} // namespace

std::string warn_of_rough_shape(const LeafGeometry &geometry) {
  if (geometry.is_affine() || geometry.p() < fewest_nodes)
    return {};
  const unsigned dim = geometry.dim();
  const Coordinates x = geometry.points(cell_grid(dim, geometry.basis().nodes));
  for (unsigned a = 0; a < dim; ++a)
    if (analyze_spectrum(geometry.basis(), dim, x[a].data()).tail > largest_tail * geometry.width())
      return concat("The shape of the cell centred at ", describe(geometry.center(), dim),
                    " varies too fast for p = ", geometry.p(),
                    ", so the solution is inaccurate. Check the map, or refine the mesh.");
  return {};
}

template <int dim, typename Number>
std::string warn_of_rough_solution(const SolutionData<dim, Number> &solution) {
  const LeafMesh<dim> &mesh = *solution.mesh;
  std::vector<double> norms(mesh.size()), tails(mesh.size());
  mesh.communicator.together([&] {
    parallel_for(mesh.size(), [&](const std::size_t leaf) {
      const LeafOperator<Number> &op = *(*solution.operators)[leaf];
      const Spectrum spectrum =
          analyze_spectrum(mesh.geometry[leaf].basis(), dim, solution.values[leaf].data());
      norms[leaf] = std::sqrt(op.volume[0]) * spectrum.norm;
      if (op.reference->p >= fewest_nodes)
        tails[leaf] = std::sqrt(op.volume[0]) * spectrum.tail;
    });
  });
  const auto largest = [&](const std::vector<double> &sizes) {
    return mesh.communicator.max(sizes.empty() ? 0 : *std::max_element(sizes.begin(), sizes.end()));
  };
  const double unit = largest(norms), worst = largest(tails);
  if (!(unit > 0))
    return {};
  std::array<double, 2> sums{};
  for (std::size_t leaf = 0; leaf < mesh.size(); ++leaf) {
    sums[0] += std::pow(norms[leaf] / unit, 2);
    sums[1] += std::pow(tails[leaf] / unit, 2);
  }
  mesh.communicator.sum(sums.data(), sums.size());
  const double share = std::sqrt(sums[1] / sums[0]);

  // An unresolved layer spoils the solution upstream too, by far more than its spectrum shows.
  std::string message;
  if (const std::size_t leaf = std::find(tails.begin(), tails.end(), worst) - tails.begin();
      leaf < mesh.size() && share > largest_tail / 10) {
    const bool convective = is_convective(*(*solution.operators)[leaf]);
    if (convective || share > largest_tail)
      message = concat("The solution is not resolved, least of all in the cell centred at ",
                       describe(mesh.geometry[leaf].center(), dim), ", and may be far off. ",
                       convective ? "Convection dominates there: grade the mesh towards the layer."
                                  : "Raise p or refine the mesh.");
  }
  return mesh.communicator.first(message);
}

template <int dim, typename Number>
SourceSample sample_source(const LeafMesh<dim> &mesh, const std::size_t leaf,
                           const Field<dim, Number> &source) {
  const LeafGeometry &geometry = mesh.geometry[leaf];
  const Basis &basis = sampling_basis(geometry.basis());
  const auto values =
      sample_finite(source, mesh.sites(leaf, cell_grid(dim, basis.nodes)), "The source f");
  const Spectrum spectrum = analyze_spectrum(basis, dim, values.data());
  const double volume = std::abs(geometry.metrics(point_grid({}))[0].determinant);
  // A jump's coefficients fall as 1 / degree, and its place is known to one spacing of the nodes.
  const bool jumps = !spectrum.at_rounding_level && spectrum.decay * geometry.p() < jump_power;
  return {volume * spectrum.norm, jumps ? 4 * volume * spectrum.top / geometry.p() : 0};
}

#define STEKLOV_INSTANTIATE(dim, Number)                                                           \
  template std::string warn_of_rough_solution(const SolutionData<dim, Number> &);                  \
  template SourceSample sample_source(const LeafMesh<dim> &, std::size_t,                          \
                                      const Field<dim, Number> &);
STEKLOV_FOR_EACH_SOLUTION(STEKLOV_INSTANTIATE)
#undef STEKLOV_INSTANTIATE

} // namespace steklov::internal
