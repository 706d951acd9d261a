#pragma once

#include "base/threads.h"
#include "leaf/tensor/coefficient_checks.h"
#include "leaf/tensor/congruence.h"
#include "solver/sampling.h"

namespace steklov::internal {

/// A leaf's constant scalar a and constant c, where it has no b and no layer.
using Medium = std::optional<std::array<Complex, 2>>;

template <typename Number>
Medium medium_of(const Coefficients<Number> &given, const unsigned dim) {
  bool is_uniform = !given.in_layer && given.c.is_constant();
  for (unsigned i = 0; i < dim; ++i)
    for (unsigned j = 0; j < dim; ++j)
      is_uniform = is_uniform && given.b[i].is_zero() && given.a[i][j].is_constant() &&
                   given.a[i][j][0] == (i == j ? given.a[0][0][0] : Number(0));
  return is_uniform ? Medium({given.a[0][0][0], given.c[0]}) : std::nullopt;
}

/// The equation on this rank's leaves, in one family, and what there is to warn of.
template <typename Number>
struct SampledLeaves {
  /// Places the nodes first. Collective.
  template <int dim>
  SampledLeaves(LeafMesh<dim> &mesh, const Operator<dim, Number> &op, const Settings<dim> &settings,
                const NodeFamily family, const std::vector<FaceSet> &open)
      : robin(mesh.size()), in_layer(mesh.size()),
        media(mesh.size()), warnings{mesh.place_nodes(settings, family)} {
    const std::size_t n = mesh.size();
    std::vector<double> diffusions(n + 1, std::numeric_limits<double>::max()), peclets(n + 1, 0.);
    mesh.communicator.together([&] {
      std::vector<TensorLeaf<Number>> all(n);
      parallel_for(n, [&](const std::size_t leaf) {
        const LeafGeometry &geometry = mesh.geometry[leaf];
        Coefficients<Number> coefficients = sample_coefficients(mesh, leaf, op);
        diffusions[leaf] = check_diffusion(geometry, coefficients);
        in_layer[leaf] = coefficients.in_layer;
        media[leaf] = medium_of(coefficients, dim);
        all[leaf] = pull_back(geometry, family, std::move(coefficients));
        all[leaf].open_faces = open[leaf];
        peclets[leaf] = family == NodeFamily::legendre ? peclet_number(all[leaf]) : 0;
        for (unsigned face = 0; face < 2 * dim; ++face) {
          const Side &side = mesh.topology[leaf].sides[face];
          if (!side.at_boundary || !op.robin.count(side.boundary_id))
            continue;
          robin[leaf].resize(all[leaf].reference->n_boundary());
          sample_face(mesh, leaf, face, *all[leaf].reference, op.robin.at(side.boundary_id), true,
                      "The Robin coefficient", robin[leaf].data());
        }
      });
      operators = share_congruent(std::move(all), mesh.geometry);
    });
    least_diffusion = *std::min_element(diffusions.begin(), diffusions.end());
    peclet = mesh.communicator.max(*std::max_element(peclets.begin(), peclets.end()));
  }

  std::vector<TensorLeafPointer<Number>> operators;
  std::vector<std::vector<Number>> robin;
  std::vector<char> in_layer;
  std::vector<Medium> media;
  std::vector<std::string> warnings;
  double least_diffusion = 0, peclet = 0;
};

/// In the family that the settings name, or else in the one that suits. Collective.
template <int dim, typename Number>
SampledLeaves<Number> sample_leaves(LeafMesh<dim> &mesh, const Operator<dim, Number> &op,
                                    const Settings<dim> &settings,
                                    const std::vector<FaceSet> &open) {
  if (settings.family != NodeFamily::automatic)
    return {mesh, op, settings, settings.family, open};
  SampledLeaves<Number> sampled(mesh, op, settings, NodeFamily::legendre, open);
  if (sampled.peclet < dominant_convection)
    return sampled;
  sampled = {mesh, op, settings, NodeFamily::chebyshev, open};
  if (settings.method == Method::two_grid)
    sampled.warnings.emplace_back(
        "Convection dominates, which calls for the chebyshev family, so the method is direct.");
  return sampled;
}

} // namespace steklov::internal
