#include "problem/discrete_problem.h"

#include "leaf/tensor/coefficient_checks.h"
#include "leaf/tensor/congruence.h"
#include "problem/negative_diffusion.h"
#include "problem/sampling.h"
#include "problem/surroundings.h"

namespace steklov::internal {
namespace {

void set_phases(LeafMesh &mesh, const Vec3 &bloch, const bool may_be_complex) {
  bool has_periodic_side = false;
  for (const LeafTopology &leaf : mesh.topology)
    for (const Side &side : leaf.sides)
      has_periodic_side = has_periodic_side || side.is_periodic;
  if (bloch != Vec3{} &&
      (!may_be_complex || !is_finite(norm(bloch)) || !mesh.communicator.any(has_periodic_side)))
    fail("Bloch's vector must be finite, and needs a complex problem on a mesh with periodic "
         "faces that lie apart.");
  mesh.for_leaves([&](const std::size_t leaf) {
    for (Side &side : mesh.topology[leaf].sides) {
      side.phase = bloch == Vec3{} ? 0 : std::remainder(dot(bloch, side.shift), 2 * M_PI);
      if (!is_finite(side.phase))
        fail("Bloch's vector needs periodic faces that match by a shift, and those at ",
             describe(mesh.topology[leaf].center, mesh.dim), " do not.");
      if (std::abs(side.phase) < 1e-14)
        side.phase = 0;
    }
  });
}

template <typename Number>
std::optional<UniformMedium> medium_of(const Coefficients<Number> &given, const unsigned dim) {
  bool is_uniform = !given.in_layer && given.c.is_constant();
  for (unsigned i = 0; i < dim; ++i)
    for (unsigned j = 0; j < dim; ++j)
      is_uniform = is_uniform && given.b[i].is_zero() && given.a[i][j].is_constant() &&
                   given.a[i][j][0] == (i == j ? given.a[0][0][0] : Number(0));
  return is_uniform ? std::optional(UniformMedium{given.a[0][0][0], given.c[0]}) : std::nullopt;
}

} // namespace

template <typename Number>
std::vector<FaceSet> find_open_faces(const LeafMesh &mesh, const Equation<Number> &equation) {
  for (const unsigned id : equation.neumann)
    mesh.check_boundary_id(id, "A Neumann condition");
  for (const auto &[id, alpha] : equation.robin) {
    mesh.check_boundary_id(id, "A Robin condition");
    if (equation.neumann.count(id))
      fail("Boundary id ", id, " has both a Neumann and a Robin condition.");
  }
  for (const unsigned id : equation.ports) {
    mesh.check_boundary_id(id, "A port");
    if (equation.neumann.count(id) + equation.robin.count(id) > 0 ||
        std::count(equation.ports.begin(), equation.ports.end(), id) > 1)
      fail("Boundary id ", id, " is a port, and has a second condition.");
  }
  if (!equation.ports.empty() && !is_complex<Number>)
    throw NeedsComplexNumbers("Ports need a problem in complex numbers.");
  if (equation.azimuthal_order != 0 && !mesh.radial)
    fail("An azimuthal order needs an axis of revolution.");
  const std::set<unsigned> flux_ids = equation.flux_ids();
  std::vector<FaceSet> open(mesh.size());
  for (std::size_t leaf = 0; leaf < open.size(); ++leaf)
    for (const unsigned face : mesh.faces().list())
      if (const Side &side = mesh.topology[leaf].sides[face];
          !side.at_boundary || flux_ids.count(side.boundary_id))
        open[leaf].insert(face);
  return open;
}

template <typename Number>
std::shared_ptr<const LazySkeleton> skeleton_of(const LeafMesh &mesh,
                                                const Equation<Number> &equation) {
  return std::make_shared<LazySkeleton>([communicator = mesh.communicator, dim = mesh.dim,
                                         leaves = mesh.topology, has_simplices = mesh.has_simplices,
                                         open = find_open_faces(mesh, equation)] {
    return Skeleton(communicator, dim, leaves, open, has_simplices);
  });
}

template <typename Number>
DiscreteProblem<Number>::DiscreteProblem(LeafMesh leaves, const LeafMesh::Shaper &shaper,
                                         const NodeFamily family, const Equation<Number> &equation,
                                         std::shared_ptr<const LazySkeleton> skeleton)
    : flux_ids(equation.flux_ids()), open(find_open_faces(leaves, equation)), media(leaves.size()) {
  const std::size_t n = leaves.size();
  const Communicator communicator = leaves.communicator;
  leaves.layers = equation.layers;
  leaves.azimuthal_order = equation.azimuthal_order;
  set_phases(leaves, equation.bloch, is_complex<Number>);

  std::vector<std::shared_ptr<Leaf<Number>>> all(n);
  LeafVectors<Number> robin(n);
  std::vector<LayerTrend> trends(n);
  std::vector<double> diffusions(n + 1, std::numeric_limits<double>::max()), peclets(n + 1, 0.);
  std::vector<char> is_negative(n);
  const auto sample_leaf = [&](const std::size_t leaf) {
    Coefficients<Number> coefficients =
        sample_coefficients(leaves, leaf, equation, trends[leaf] = {});
    const double least = check_diffusion(leaves.geometry[leaf], coefficients);
    std::tie(diffusions[leaf], is_negative[leaf]) = std::pair(std::abs(least), least < 0);
    media[leaf] = medium_of(coefficients, leaves.dim);
    all[leaf] = make_leaf(leaves.geometry[leaf], leaves.family, std::move(coefficients));
    all[leaf]->open_faces = open[leaf];
    robin[leaf] = sample_robin(leaves, leaf, *all[leaf], equation);
    peclets[leaf] = family == NodeFamily::automatic ? peclet_number(*all[leaf]) : 0;
  };
  warning =
      leaves.place_nodes(shaper, family == NodeFamily::automatic ? NodeFamily::legendre : family);
  shear_layer(leaves, equation);
  leaves.for_leaves(sample_leaf);
  has_negative_diffusion =
      communicator.any(std::count(is_negative.begin(), is_negative.end(), 1) > 0);
  if (has_negative_diffusion)
    check_negative_diffusion(leaves, equation, is_negative);
  peclet = communicator.max(*std::max_element(peclets.begin(), peclets.end()));
  if (peclet >= dominant_convection && !leaves.has_simplices && equation.ports.empty()) {
    leaves.place_nodes(shaper, NodeFamily::chebyshev);
    leaves.for_leaves(sample_leaf);
  }
  for (const LayerTrend &trend : trends)
    layer_trend.add(trend);
  // A richer problem has the plain one's trend, which has passed.
  if (!leaves.layers.empty() && !leaves.layers[0].is_checked)
    layer_trend.finish(communicator);
  leaves.surroundings = find_surroundings(leaves, equation);

  const auto placed = std::make_shared<LeafMesh>(std::move(leaves));
  mesh = placed;
  communicator.together([&] {
    operators = std::make_shared<std::vector<LeafPointer<Number>>>(
        share_congruent(std::move(all), mesh->geometry));
  });
  LinearSystem<Number> equations{
      communicator,        mesh->dim,      mesh->family,    mesh->has_simplices,
      mesh->topology,      mesh->geometry, mesh->in_layer,  open,
      std::move(skeleton), *operators,     std::move(robin)};
  if constexpr (is_complex<Number>)
    if (!equation.ports.empty()) {
      const auto coefficients = [&](const std::size_t leaf) {
        LayerTrend unused;
        return sample_coefficients(*mesh, leaf, equation, unused);
      };
      placed->ports = std::make_shared<Ports>(
          equations, equation.ports, PortSetting{coefficients, mesh->layers, equation.bloch},
          equation.model_ports.get());
    }
  anchor = add_anchor(equations);
  system = std::make_shared<LinearSystem<Number>>(std::move(equations));

  least_diffusion = *std::min_element(diffusions.begin(), diffusions.end());
  for (const LeafGeometry &leaf : mesh->geometry)
    widths.push_back(leaf.width());
  for (const auto &[id, alpha] : equation.robin)
    if (!alpha.is_zero())
      robin_ids.insert(id);
  robin_ids.insert(equation.ports.begin(), equation.ports.end());
}

template <typename Number>
bool DiscreteProblem<Number>::carries_waves() const {
  bool found = false;
  for (std::size_t leaf = 0; leaf < mesh->size() && !found; ++leaf)
    for (const unsigned node : op(leaf).reference->inner_nodes)
      found = found || (!mesh->in_layer[leaf] &&
                        std::real(op(leaf).zeroth[node] / op(leaf).second[0][0][node]) < 0);
  return mesh->communicator.any(found);
}

template <typename Number>
double DiscreteProblem<Number>::bytes_with(const std::vector<LeafTopology> &leaves) const {
  std::set<std::pair<const void *, unsigned>> seen;
  double bytes = 0;
  for (std::size_t leaf = 0; leaf < leaves.size(); ++leaf) {
    const Leaf<Number> &own = op(leaf);
    std::size_t a_node = mesh->geometry[leaf].is_straight() ? 0 : mesh->dim * sizeof(double);
    const auto count = [&](const auto &field) {
      a_node += field.is_constant() ? 0 : sizeof field.values[0];
    };
    if (seen.emplace(&own, leaves[leaf].p).second) {
      count(own.zeroth);
      count(own.volume);
      for (unsigned a = 0; a < mesh->dim; ++a) {
        std::for_each(own.second[a].begin(), own.second[a].end(), count);
        count(own.first[a]);
        if (!own.is_simplex())
          count(own.as_tensor().top_correction[a]);
      }
    }
    bytes += double(a_node * power(mesh->grid_nodes(leaves[leaf].p), mesh->dim));
  }
  return mesh->communicator.max(bytes);
}

STEKLOV_CLASS_FOR_NUMBERS(DiscreteProblem);
STEKLOV_FOR_NUMBERS(find_open_faces);
STEKLOV_FOR_NUMBERS(skeleton_of);

} // namespace steklov::internal
