#include "estimate/reflection.h"

#include "estimate/comparison.h"

namespace steklov::internal {
namespace {

/// What the walls of one kind leave free in a solution: the flux on a Dirichlet wall, and the value
/// on any other. Each leaf has a boundary vector, or nothing if it has no such wall.
template <typename Number>
struct WallTraces {
  WallTraces(const DiscreteProblem<Number> &problem, const SolutionData<Number> &u,
             const bool of_open_walls)
      : values(u.values.size()), areas(u.values.size()), weights(u.values.size()) {
    const LeafMesh &mesh = *problem.mesh;
    mesh.for_leaves([&](const std::size_t leaf) {
      const FaceSet all = walls_behind_layer(mesh, leaf),
                    walls = of_open_walls ? all & problem.open[leaf] : all - problem.open[leaf];
      if (walls.empty())
        return;
      const Leaf<Number> &op = problem.op(leaf);
      std::vector<Number> free(op.n_boundary()), inner(op.n_inner());
      if (of_open_walls)
        op.split(u.values[leaf].data(), inner.data(), free.data());
      else
        free = u.flux(leaf);
      const Basis &nodes = op.reference->face_basis;
      const std::vector<double> rule = product_weights(mesh.dim - 1, nodes.weights);
      values[leaf].resize(free.size());
      weights[leaf] = areas[leaf] = std::vector<double>(free.size());
      for (const unsigned face : walls.list()) {
        std::size_t i = op.face_offset(face);
        for (const Metric &at :
             mesh.geometry[leaf].metrics(face_grid(mesh.dim, face, nodes.nodes))) {
          const double area = areas[leaf][i] = norm(at.area_normal(face));
          weights[leaf][i] = area * rule[i % rule.size()];
          values[leaf][i] = of_open_walls ? free[i] : free[i] / area;
          ++i;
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
  LeafVectors<double> areas; ///< The physical area per reference area.
  LeafVectors<double> weights;
};

} // namespace

FaceSet walls_behind_layer(const LeafMesh &mesh, const std::size_t leaf) {
  constexpr double far_end = 0.99; // In thicknesses of the layer.
  FaceSet walls;
  for (const unsigned face : (mesh.in_layer[leaf] ? mesh.outer_faces[leaf] : FaceSet()).list()) {
    const Vec3 centre = mesh.geometry[leaf].point_list(face_grid(mesh.dim, face, {0.}))[0];
    if (mesh.topology[leaf].sides[face].at_boundary &&
        std::any_of(mesh.layers.begin(), mesh.layers.end(),
                    [&](const Layer &layer) { return layer.depth(centre) > far_end; }))
      walls.insert(face);
  }
  return walls;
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

    mesh.for_leaves([&](const std::size_t leaf) {
      const TensorGrid nodes = cell_grid(mesh.dim, richer.mesh->geometry[leaf].basis().nodes);
      const std::vector<Number> wave =
          (*richer.operators)[leaf]->from_grid(echo->values_on(leaf, nodes));
      for (std::size_t i = 0; i < wave.size(); ++i)
        richer.values[leaf][i] += factor * wave[i];
    });
    size += std::abs(factor) * root_mean_square(*echo);
  }
  return size;
}

STEKLOV_FOR_NUMBERS(remove_reflection);

} // namespace steklov::internal
