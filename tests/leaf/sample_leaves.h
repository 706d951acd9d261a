#pragma once

#include "leaf/backend.h"
#include "leaf/tensor/tensor_leaf.h"

#include <algorithm>
#include <limits>
#include <random>

/// Seeded leaves and data, and plain ways to get results out of a back end.
namespace steklov::internal::samples {

template <typename Number>
using TensorLeafPointer = std::shared_ptr<const TensorLeaf<Number>>;

inline constexpr double unlimited = std::numeric_limits<double>::infinity();

/// Real and imaginary parts are uniform in [-1, 1].
template <typename Number>
std::vector<Number> random_vector(std::mt19937 &random, const std::size_t n) {
  std::uniform_real_distribution<double> uniform(-1, 1);
  std::vector<Number> values(n);
  std::generate_n(reinterpret_cast<double *>(values.data()), n * sizeof(Number) / sizeof(double),
                  [&] { return uniform(random); });
  return values;
}

/// `function(r)` at the grid's nodes.
template <typename Number, typename Function>
NodalField<Number> sample(const ReferenceLeaf &reference, const Function &function) {
  NodalField<Number> field;
  for (std::size_t node = 0; node < reference.n_grid(); ++node) {
    const Extents position = unravel(node, cube(reference.dim, reference.p));
    Vec3 r{};
    for (unsigned a = 0; a < reference.dim; ++a)
      r[a] = reference.basis.nodes[position[a]];
    field.values.push_back(function(r));
  }
  return field;
}

/// -Laplace + `zeroth` on the reference cell, with every face open.
template <typename Number>
std::shared_ptr<TensorLeaf<Number>> helmholtz_leaf(const ReferenceLeaf &reference,
                                                   const Number zeroth) {
  auto leaf = std::make_shared<TensorLeaf<Number>>();
  leaf->reference = &reference;
  for (unsigned a = 0; a < reference.dim; ++a)
    leaf->second[a][a].values = {1.};
  leaf->zeroth.values = {zeroth};
  leaf->volume.values = {1.};
  leaf->open_faces = leaf->all_faces();
  return leaf;
}

enum class Variation { constant, separable, general };

/// A well-posed operator with every term that `reference` allows, and some open faces. Only a
/// `general` one has cross terms.
template <typename Number>
std::shared_ptr<TensorLeaf<Number>>
random_leaf(std::mt19937 &random, const ReferenceLeaf &reference, const Variation variation) {
  const auto field = [&](const double mean, const double spread, const unsigned axis) {
    const auto c = random_vector<Number>(random, 2);
    const auto k = random_vector<double>(random, 4);
    if (variation == Variation::constant)
      return NodalField<Number>{{mean + spread * c[0]}};
    return sample<Number>(reference, [&](const Vec3 &r) {
      const double phase = variation == Variation::general ? k[0] * r[0] + k[1] * r[1] + k[2] * r[2]
                                                           : k[0] * r[axis];
      return mean + spread * (c[0] + c[1] * std::sin(2 * phase + k[3])) / 2.;
    });
  };
  auto leaf = helmholtz_leaf<Number>(reference, 0.);
  for (unsigned a = 0; a < reference.dim; ++a) {
    leaf->second[a][a] = field(1 + a / 2., 0.3, a);
    leaf->first[a] = field(0, 1, a);
    for (unsigned j = 0; j < reference.dim; ++j)
      if (j != a && (reference.cross_terms || reference.is_weak()) &&
          variation == Variation::general)
        leaf->second[a][j] = field(0, 0.2, a);
  }
  for (unsigned a = 0; a < reference.dim; ++a)
    if (reference.is_weak() && reference.p == reference.fine_p && variation != Variation::constant)
      leaf->top_correction[a] = sample<double>(reference, [&](const Vec3 &r) {
        return 0.1 * std::sin(3 * r[a] + (variation == Variation::general ? r[(a + 1) % 3] : 1));
      });
  leaf->zeroth = field(1, 2, 1);
  leaf->volume = sample<double>(reference, [&](const Vec3 &r) {
    // The weak form has the volume inside its derivatives.
    if (reference.is_weak() && variation != Variation::general)
      return variation == Variation::constant ? 2 : std::exp(r[0] - r[1] / 2);
    return 2 + r[0] * r[1] + r[2] / 2;
  });
  const std::bitset<6> is_open = 1 + random() % (power(2, 2 * reference.dim) - 1);
  leaf->open_faces = {};
  for (unsigned face = 0; face < 2 * reference.dim; ++face)
    if (is_open[face])
      leaf->open_faces.insert(face);
  return leaf;
}

/// The largest difference, relative to the largest entry; infinite if anything is not finite.
template <typename Number>
double mismatch(const std::vector<Number> &actual, const std::vector<Number> &expected) {
  if (actual.size() != expected.size())
    return unlimited;
  double difference = 0, size = std::numeric_limits<double>::min();
  for (std::size_t i = 0; i < actual.size(); ++i) {
    if (!is_finite(actual[i] - expected[i]))
      return unlimited;
    difference = std::max(difference, magnitude(actual[i] - expected[i]));
    size = std::max(size, magnitude(expected[i]));
  }
  return difference / size;
}

/// Random solutions on a leaf, their sources and fluxes by the plain reference, and room for a
/// back end's answers.
template <typename Number>
struct Manufactured {
  Manufactured(std::mt19937 &random, const TensorLeafPointer<Number> &leaf,
               const std::size_t n_columns, const bool with_boundary = true)
      : leaf(leaf), n_columns(n_columns) {
    const ReferenceLeaf &reference = *leaf->reference;
    const auto append = [](auto &to, const auto &more) {
      to.insert(to.end(), more.begin(), more.end());
    };
    for (std::size_t column = 0; column < n_columns; ++column) {
      auto grid = random_vector<Number>(random, reference.n_grid());
      const auto g = with_boundary ? random_vector<Number>(random, reference.n_boundary())
                                   : std::vector<Number>(reference.n_boundary());
      reference.lift(g.data(), grid.data());
      for (const unsigned node : reference.inner_nodes)
        exact_inner.push_back(grid[node]);
      if (with_boundary)
        append(boundary, g);
      append(source, leaf->apply(grid.data()));
      append(exact_flux, leaf->flux(grid.data()));
    }
  }

  LeafRequest<Number> request() {
    inner.assign(exact_inner.size(), unlimited);
    flux.assign(exact_flux.size(), unlimited);
    return {leaf,         n_columns,  source.data(), boundary.empty() ? nullptr : boundary.data(),
            inner.data(), flux.data()};
  }

  double error() const {
    return std::max(mismatch(inner, exact_inner), mismatch(flux, exact_flux));
  }

  TensorLeafPointer<Number> leaf;
  std::size_t n_columns;
  std::vector<Number> source, boundary, exact_inner, exact_flux, inner, flux;
};

/// Each leaf's DtN map, in one batch.
template <typename Number>
std::vector<std::vector<Number>> dtn_maps(LeafBackend<Number> &backend,
                                          const std::vector<TensorLeafPointer<Number>> &leaves) {
  std::vector<std::vector<Number>> maps(leaves.size());
  std::vector<LeafRequest<Number>> requests;
  for (std::size_t i = 0; i < leaves.size(); ++i) {
    const std::size_t n = leaves[i]->n_open();
    maps[i].assign(n * n, unlimited);
    requests.push_back({leaves[i], n, nullptr, nullptr, nullptr, maps[i].data(), true});
  }
  backend.solve(requests);
  return maps;
}

/// A_ii, from `TensorLeaf::apply`.
template <typename Number>
Matrix<Number> interior_matrix(const TensorLeaf<Number> &leaf) {
  const ReferenceLeaf &reference = *leaf.reference;
  Matrix<Number> a_ii(reference.n_inner(), reference.n_inner());
  for (std::size_t j = 0; j < a_ii.columns(); ++j) {
    std::vector<Number> grid(reference.n_grid());
    grid[reference.inner_nodes[j]] = 1;
    std::copy_n(leaf.apply(grid.data()).data(), a_ii.rows(), a_ii.column(j));
  }
  return a_ii;
}

/// The DtN map by its definition, from `TensorLeaf::apply` and `flux` alone.
template <typename Number>
std::vector<Number> plain_dtn_map(const TensorLeaf<Number> &leaf) {
  const ReferenceLeaf &reference = *leaf.reference;
  const std::size_t n = reference.n_inner(), n_per_face = reference.n_per_face();
  Matrix<Number> a_ii = interior_matrix(leaf);
  std::vector<int> pivots;
  lu_factor(a_ii, pivots);

  std::vector<Number> t;
  const auto faces = leaf.open_faces.list();
  for (std::size_t j = 0; j < leaf.n_open(); ++j) {
    std::vector<Number> g(reference.n_boundary()), grid(reference.n_grid());
    g[faces[j / n_per_face] * n_per_face + j % n_per_face] = 1;
    reference.lift(g.data(), grid.data());
    auto u = leaf.apply(grid.data());
    lu_solve(a_ii, pivots, u.data(), 1);
    for (std::size_t i = 0; i < n; ++i)
      grid[reference.inner_nodes[i]] = -u[i];
    const auto q = leaf.flux(grid.data());
    for (const unsigned face : faces)
      t.insert(t.end(), q.data() + face * n_per_face, q.data() + (face + 1) * n_per_face);
  }
  return t;
}

} // namespace steklov::internal::samples
