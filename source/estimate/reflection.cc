#include "estimate/reflection.h"

#include "estimate/comparison.h"
#include "problem/surroundings.h"

namespace steklov::internal {
namespace {

/// What the walls of one kind leave free in a solution: the flux on a Dirichlet wall, and the value
/// on any other. Each leaf has a boundary vector, or nothing if it has no such wall.
template <typename Number>
struct WallTraces {
  WallTraces(const DiscreteProblem<Number> &problem, const SolutionData<Number> &u,
             const bool of_open_walls)
      : values(u.values.size()), areas(u.values.size()), weights(u.values.size()) {
    const LeafMesh &mesh = *u.mesh;
    mesh.for_leaves([&](const std::size_t leaf) {
      const FaceSet all = walls_behind_layer(mesh, leaf),
                    walls = of_open_walls ? all & problem.open[leaf] : all - problem.open[leaf];
      if (walls.empty())
        return;
      const Leaf<Number> &op = *(*u.operators)[leaf];
      std::vector<Number> free(op.n_boundary()), inner(op.n_inner());
      if (of_open_walls)
        op.split(u.values[leaf].data(), inner.data(), free.data());
      else
        free = u.flux(leaf);
      const Basis &nodes = op.reference->face_basis;
      const std::vector<double> rule = product_weights(mesh.dim - 1, nodes.weights);
      values[leaf].resize(free.size());
      areas[leaf].resize(free.size());
      weights[leaf].resize(free.size());
      for (const unsigned face : walls.list()) {
        const TensorGrid grid = face_grid(mesh.dim, face, nodes.nodes);
        const std::vector<Metric> metrics = mesh.geometry[leaf].metrics(grid);
        const std::vector<Stretch> stretches = stretches_at(mesh.layers, mesh.geometry[leaf], grid);
        // An incident wave does not meet the walls, but a point source's field does.
        for (auto [term, end] = u.closed_forms.equal_range(leaf); term != end; ++term)
          if (const auto &[factor, form] = term->second; form->stretch) {
            const std::vector<Vec3> x = mesh.geometry[leaf].point_list(grid);
            for (std::size_t q = 0; q < x.size(); ++q) {
              const ClosedForm::Jet jet = form->at(x[q], false);
              free[op.face_offset(face) + q] += from_complex<Number>(
                  factor *
                  (of_open_walls ? jet.value : jet.flux_along(metrics[q].area_normal(face))));
            }
          }
        for (std::size_t q = 0, i = op.face_offset(face); q < rule.size(); ++q, ++i) {
          const Vec3 normal = metrics[q].area_normal(face);
          areas[leaf][i] = from_complex<Number>(
              norm(normal) * stretches[q % stretches.size()].on_wall(1 / norm(normal) * normal));
          weights[leaf][i] = norm(normal) * rule[q];
          values[leaf][i] = of_open_walls ? free[i] : free[i] / areas[leaf][i];
        }
      }
    });
  }

  /// This rank's share of the integral of these values' conjugates times the `other`'s.
  Number times(const WallTraces &other) const {
    Number sum = 0;
    for (std::size_t leaf = 0; leaf < values.size(); ++leaf)
      for (std::size_t i = 0; i < values[leaf].size(); ++i)
        sum += weights[leaf][i] * conjugate(values[leaf][i]) * other.values[leaf][i];
    return sum;
  }

  LeafVectors<Number> values;
  LeafVectors<Number> areas; ///< The stretched area per reference area.
  LeafVectors<double> weights;
};

} // namespace

template <typename Number>
double share_in_layer(const LeafMesh &mesh, const LoadData<Number> &load,
                      const double source_size) {
  const Basis &rule = Basis::gauss(6);
  const auto size_on = [&](const Sampler<Number> &field, const std::size_t leaf,
                           const std::optional<unsigned> face) {
    const TensorGrid grid =
        face ? face_grid(mesh.dim, *face, rule.nodes) : cell_grid(mesh.dim, rule.nodes);
    const std::vector<Number> values = field.unchecked({mesh, leaf, grid, 0, face, Mean::none});
    const std::vector<double> weights = product_weights(mesh.dim - (face ? 1 : 0), rule.weights);
    const std::vector<Metric> metrics = mesh.geometry[leaf].metrics(grid);
    double sum = 0;
    for (std::size_t q = 0; q < weights.size(); ++q)
      sum += weights[q] * std::abs(values[q]) *
             (face ? norm(metrics[q].area_normal(*face)) : std::abs(metrics[q].determinant));
    return sum;
  };
  std::array<double, 3> sums{}; // The source in the layer; the boundary data there, and outside it.
  mesh.communicator.together([&] {
    for (std::size_t leaf = 0; leaf < mesh.size(); ++leaf) {
      if (mesh.in_layer[leaf] && !load.source.is_zero())
        sums[0] += size_on(load.source, leaf, {});
      if (load.boundary.empty())
        continue;
      for (const unsigned face : (mesh.faces() - walls_behind_layer(mesh, leaf)).list())
        if (const Side &side = mesh.topology[leaf].sides[face];
            side.has_id() && load.boundary.count(side.boundary_id))
          sums[mesh.in_layer[leaf] ? 1 : 2] +=
              size_on(load.boundary.at(side.boundary_id), leaf, face);
    }
  });
  mesh.communicator.sum(sums.data(), sums.size());
  const double of_source = sums[0] > 0 ? sums[0] / (sums[0] + source_size) : 0;
  return std::max(of_source, sums[1] > 0 ? sums[1] / (sums[1] + sums[2]) : 0);
}

template <typename Number>
double remove_reflection(const ProblemSolver<Number> &plain, const SolutionData<Number> &solution,
                         SolutionData<Number> &richer, const double roughness) {
  const LeafMesh &mesh = plain.mesh();
  const Communicator &communicator = mesh.communicator;
  double size = 0;
  for (const bool are_open : {false, true}) {
    const WallTraces<Number> given(*plain.problem, solution, are_open);
    const Number square = communicator.sum(given.times(given));
    if (!std::isnormal(std::abs(square)))
      continue;
    NodalLoads<Number> loads;
    loads.has_source = false;
    // The wave is damped as much on its way back as on its way in, so half the digits are enough.
    loads.reduction = 0.1 * std::sqrt(std::clamp(roughness, 1e-14, 1e-2));
    loads.fill = [&](const std::size_t leaf, std::size_t, const NodalVector<Number> &load) {
      for (std::size_t i = 0; i < given.values[leaf].size(); ++i)
        load.boundary[i] = given.values[leaf][i] * (are_open ? given.areas[leaf][i] : 1);
    };
    const SolutionPointer<Number> echo = plain.solve(loads)[0].data;
    const Number factor =
        -square / (2. * communicator.sum(given.times({*plain.problem, *echo, are_open})));
    if (!is_finite(factor))
      continue;

    add_coarser(factor, *echo, richer);
    size += std::abs(factor) * root_mean_square(*echo);
  }
  return size;
}

STEKLOV_FOR_NUMBERS(share_in_layer);
STEKLOV_FOR_NUMBERS(remove_reflection);

} // namespace steklov::internal
