#include "two_grid/coarsening.h"

namespace steklov::internal {
namespace {

/// A projection that strays further than this from the local mean has Gibbs's oscillations.
constexpr double largest_swing = 0.5;

/// From grid to grid: the L2 projection, or the mean with the coarse node's polynomial, squared, as
/// the weight. The ends, which no legendre leaf reads, repeat their neighbours.
Matrix<double> between_grids(const ReferenceLeaf &fine, const ReferenceLeaf &coarse,
                             const bool mean) {
  const Matrix<double> inner = projection(fine, coarse);
  Matrix<double> result(coarse.p, fine.p);
  for (unsigned i = 0; i < coarse.p; ++i)
    for (unsigned j = 0, row = std::clamp(i, 1U, coarse.p - 2) - 1; j + 2 < fine.p; ++j) {
      const double polynomial =
          inner(row, j) * coarse.inner_basis.weights[row] / fine.inner_basis.weights[j];
      result(i, j + 1) = inner(row, j) * (mean ? polynomial : 1);
    }
  return result;
}

} // namespace

Matrix<double> projection(const ReferenceLeaf &fine, const ReferenceLeaf &coarse) {
  return l2_projection(fine.inner_basis.nodes, fine.inner_basis.weights, coarse.p - 2,
                       coarse.inner_basis.nodes);
}

template <typename Number>
LeafPointer<Number> coarsen(const LeafPointer<Number> &leaf, const unsigned coarse_p) {
  const ReferenceLeaf &fine = *leaf->reference, &coarse = fine.coarsened(coarse_p);
  if (&coarse == &fine)
    return leaf;
  const Matrix<double> project = between_grids(fine, coarse, false);
  const Matrix<double> average = between_grids(fine, coarse, true);

  // What enters the energy is a coefficient times the volume.
  const auto moved = [&](const Matrix<double> &matrix, const NodalField<Number> &field) {
    std::vector<Number> values(fine.n_grid());
    for (std::size_t node = 0; node < values.size(); ++node)
      values[node] = leaf->volume[node] * field[node];
    return contract(matrix, values.data(), fine.dim);
  };
  const auto is_rough = [&](const NodalField<Number> &field) {
    if (field.is_constant() && leaf->volume.is_constant())
      return false;
    const std::vector<Number> projected = moved(project, field), means = moved(average, field);
    return !std::equal(means.begin(), means.end(), projected.begin(), [](Number mean, Number x) {
      return magnitude(x - mean) <= largest_swing * magnitude(mean);
    });
  };
  const NodalField<Number> one{{1.}};
  bool rough = is_rough(one);
  for (unsigned a = 0; a < fine.dim; ++a)
    rough = rough || is_rough(leaf->second[a][a]);

  const auto result = std::make_shared<TensorLeaf<Number>>();
  result->reference = &coarse;
  result->open_faces = leaf->open_faces;
  result->volume.values =
      leaf->volume.is_constant()
          ? std::vector{leaf->volume[0]}
          : contract(rough ? average : project, leaf->volume.values.data(), fine.dim);
  const auto coarse_field = [&](const NodalField<Number> &field) -> NodalField<Number> {
    if (field.is_zero())
      return {};
    if (field.is_constant() && leaf->volume.is_constant())
      return {{field[0]}}; // GCC 13 warns wrongly of a copy of `field`.
    NodalField<Number> values{moved(rough ? average : project, field)};
    for (std::size_t node = 0; node < coarse.n_grid(); ++node)
      values.values[node] /= result->volume[node];
    return values;
  };
  result->zeroth = leaf->zeroth.values.size() == 1 ? NodalField<Number>{{leaf->zeroth[0]}}
                                                   : coarse_field(leaf->zeroth);
  for (unsigned i = 0; i < fine.dim; ++i) {
    result->first[i] = coarse_field(leaf->first[i]);
    for (unsigned j = 0; j < fine.dim; ++j)
      result->second[i][j] = j < i && leaf->second[i][j].values == leaf->second[j][i].values
                                 ? result->second[j][i]
                                 : coarse_field(leaf->second[i][j]);
  }
  return result;
}

template <typename Number>
std::vector<Number> coarsen_boundary(const std::vector<Number> &boundary, const ReferenceLeaf &fine,
                                     const ReferenceLeaf &coarse) {
  if (boundary.empty())
    return {};
  const Matrix<double> matrix = projection(fine, coarse);
  Extents extents = cube(fine.dim - 1, fine.p - 2);
  extents[2] = fine.n_faces();
  return contract({&matrix, fine.dim == 3 ? &matrix : nullptr, nullptr}, boundary.data(), extents);
}

STEKLOV_FOR_NUMBERS(coarsen);
STEKLOV_FOR_NUMBERS(coarsen_boundary);

} // namespace steklov::internal
