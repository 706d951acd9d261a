#include "solver/exchange_field.h"

#include "base/spectrum.h"
#include "base/threads.h"
#include "leaf/action/leaf_action.h"

#include <numeric>

namespace steklov::internal {
namespace {

using std::size_t;

/// A leaf's load is dropped if it is this small beside the largest.
constexpr double negligible_load = 1e-20;

constexpr unsigned n_uneven_passes = 16;
constexpr size_t n_sampled_leaves = 32; ///< On each rank, for the discretization's error.

/// A wave that crosses a face has about the power |Z| |u|^2. This times the L2 norm of u on the
/// reference cell is then about the norm of a leaf's waves.
double wave_weight(const LeafBox &box) {
  return std::sqrt(std::abs(box.impedances[0]) + std::abs(box.impedances[1]) +
                   std::abs(box.impedances[2]));
}

/// A u at the inner nodes, and then the flux q.
template <typename Number>
std::vector<Number> product(const TensorLeaf<Number> &op, const std::vector<Number> &u) {
  const LeafAction action(op);
  const size_t n_inner = op.n_inner(), n_pair = 2 * op.n_on_face();
  thread_local Planar inner, result;
  thread_local FacePairs ends, flux;
  inner.load(u.data(), action.inner_extents());
  for (unsigned a = 0; a < op.reference->dim; ++a)
    ends[a].load(&u[n_inner + a * n_pair], action.pair_extents());
  action.apply(inner, result, Into::replace, -1);
  action.subtract_boundary(ends, result);
  action.flux(inner, ends, op.all_faces(), flux);

  std::vector<Number> rows(u.size());
  for (size_t i = 0; i < n_inner; ++i)
    rows[i] = -result.template at<Number>(i);
  for (unsigned a = 0; a < op.reference->dim; ++a)
    flux[a].store(&rows[n_inner + a * n_pair], 0, n_pair);
  return rows;
}

/// The same for the transposed equations, in the product of the leaf's weights.
template <typename Number>
std::vector<Number> transposed_product(const TensorLeaf<Number> &op, std::vector<Number> v) {
  const std::vector<double> weights = op.weights();
  for (size_t i = 0; i < v.size(); ++i)
    v[i] *= weights[i];
  const std::vector<Number> grid = op.apply_transposed(v.data(), &v[op.n_inner()]);
  for (size_t i = 0; i < op.n_inner(); ++i)
    v[i] = grid[op.reference->inner_nodes[i]];
  op.reference->lift_transposed(grid.data(), &v[op.n_inner()]);
  for (size_t i = 0; i < v.size(); ++i)
    v[i] /= weights[i];
  return v;
}

} // namespace

template <typename Number>
ExchangeField<Number>::ExchangeField(const LinearSystem<Number> &system, const Network &network,
                                     const NodalLoads<Number> &loads, const size_t k)
    : system(system), network(network), loads(loads), k(k), values(system.n_leaves()),
      may_have_load(system.n_leaves(), 1), changes(system.n_leaves()) {
  for (size_t leaf = 0; leaf < values.size(); ++leaf) {
    if (network.is_outside_layers(leaf))
      counted.push_back(leaf);
    wanted.push_back(!loads.skips_layers || network.is_outside_layers(leaf));
  }
  for_leaves([&](const size_t leaf) {
    const Leaf<Number> &op = *system.operators[leaf];
    const std::vector<Number> *lifted = loads.lifted ? loads.lifted(leaf, k) : nullptr;
    if (loads.guess || lifted)
      values[leaf].resize(op.n_inner() + op.n_boundary());
    if (loads.guess)
      loads.guess(leaf, k, {op, values[leaf].data()});
    else if (lifted)
      std::copy(lifted->begin(), lifted->end(), &values[leaf][op.n_inner()]);
  });
}

template <typename Number>
void ExchangeField<Number>::for_leaves(const std::function<void(size_t)> &work) const {
  system.communicator.together([&] { parallel_for(values.size(), work); });
}

// A face's values U are those at which the sum over its sides of Z (u - U) + (the flux's residual)
// vanishes, as in Network::join(). Where its sides have different nodes, it takes a few passes.
template <typename Number>
void ExchangeField<Number>::join_sides(LeafVectors<Complex> &on_faces) const {
  const std::vector<Faces::Face> &faces = network.faces.all;
  std::vector<size_t> between, uneven;
  for (size_t f = 0; f < faces.size(); ++f) {
    if (faces[f].sides.size() > 1)
      between.push_back(f);
    if (faces[f].is_shared || !faces[f].is_even())
      uneven.push_back(f);
  }
  LeafVectors<Complex> face_values(faces.size());
  // Calls `visit` with each side on this rank, its entries of `on_faces`, and U - u.
  const auto for_sides = [&](const size_t f, const auto &visit) {
    for (size_t s = 0; s < faces[f].sides.size(); ++s)
      if (const FaceSide &side = faces[f].sides[s]; faces[f].maps[s]) {
        const Leaf<Number> &op = *system.operators[side.leaf];
        const size_t first = op.face_offset(side.face), n_inner = op.n_inner();
        std::vector<Complex> lack(op.n_on_face());
        if (!face_values[f].empty())
          faces[f].maps[s]->give_values(network.turn(side), face_values[f].data(), lack.data());
        for (size_t i = 0; i < lack.size() && !values[side.leaf].empty(); ++i)
          lack[i] -= values[side.leaf][n_inner + first + i];
        visit(s, &on_faces[side.leaf][first], lack);
      }
  };
  const auto improve = [&](const std::vector<size_t> &chosen, const bool only_main) {
    const auto give = [&](const size_t at, Complex *sum) {
      const Faces::Face &face = faces[chosen[at]];
      for_sides(chosen[at], [&](const size_t s, const Complex *flux, std::vector<Complex> &lack) {
        const Complex z = only_main ? face.impedance() : face.sides[s].impedance;
        for (size_t i = 0; i < lack.size(); ++i)
          lack[i] = (only_main ? 0 : flux[i]) - z * lack[i];
        if (s == 0 || !only_main)
          face.maps[s]->add_flux(1. / (network.turn(face.sides[s]) * face.impedance()), lack.data(),
                                 sum);
      });
    };
    network.faces.sum(chosen, give, [&](const size_t at, const Complex *sum) {
      std::vector<Complex> &own = face_values[chosen[at]];
      own.resize(faces[chosen[at]].n_nodes);
      std::transform(own.begin(), own.end(), sum, own.begin(), std::plus<>());
    });
  };

  const bool has_uneven = system.communicator.any(
      std::any_of(faces.begin(), faces.end(), [](auto &face) { return !face.is_even(); }));
  for (unsigned pass = 0; has_uneven && pass < n_uneven_passes; ++pass)
    improve(uneven, pass == 0);
  improve(between, false);
  parallel_for(between.size(), [&](const size_t at) {
    for_sides(between[at], [](size_t, Complex *flux, const std::vector<Complex> &lack) {
      std::copy(lack.begin(), lack.end(), flux);
    });
  });
}

template <typename Number>
std::vector<Complex> ExchangeField<Number>::leaf_residual(const size_t leaf) {
  const TensorLeaf<Number> &op = system.operators[leaf]->as_tensor();
  const std::vector<Number> &u = values[leaf], &robin = system.robin[leaf];
  const size_t n_inner = op.n_inner();
  std::vector<Number> load(n_inner + op.n_boundary()), rows;
  if (may_have_load[leaf])
    loads.fill(leaf, k, {op, loads.has_source ? load.data() : nullptr, &load[n_inner]});
  may_have_load[leaf] = max_norm(load.size(), load.data()) > 0;
  if (!u.empty())
    rows = loads.transposed && !op.is_symmetric() ? transposed_product(op, u) : product(op, u);
  else if (!may_have_load[leaf])
    return {};

  std::vector<Complex> result(load.size());
  for (size_t i = 0; i < n_inner; ++i)
    result[i] = op.volume[op.reference->inner_nodes[i]] * (u.empty() ? load[i] : load[i] - rows[i]);
  for (size_t face = 0, i = n_inner; face < op.reference->n_faces(); ++face) {
    const Complex z = network.members[leaf].box->impedances[face / 2];
    const bool is_dirichlet = system.is_dirichlet(leaf, face);
    const bool at_boundary = system.topology[leaf].sides[face].at_boundary;
    for (const size_t end = i + op.n_on_face(); i < end; ++i) {
      const Number alpha = robin.empty() ? 0 : robin[i - n_inner];
      result[i] = load[i] - (u.empty() ? 0 : is_dirichlet ? u[i] : rows[i] + alpha * u[i]);
      if (at_boundary && !is_dirichlet)
        result[i] /= z + alpha;
    }
  }
  return result;
}

// Until the largest entry of all is known, each leaf's inner entries have a scale of their own.
template <typename Number>
std::vector<Singles> ExchangeField<Number>::residual() {
  std::vector<Singles> folded(values.size());
  LeafVectors<Complex> on_faces(values.size());
  std::vector<double> inner_scales(values.size()), scales(values.size() + 1);
  for_leaves([&](const size_t leaf) {
    const std::vector<Complex> own = leaf_residual(leaf);
    const Leaf<Number> &op = *system.operators[leaf];
    on_faces[leaf].resize(op.n_boundary());
    if (own.empty())
      return;
    std::copy(own.begin() + op.n_inner(), own.end(), on_faces[leaf].begin());
    const LeafBox &box = *network.members[leaf].box;
    const Folding &folding = *box.kind.folding;
    const double largest = max_norm(op.n_inner(), own.data());
    if (!(largest > std::numeric_limits<double>::min()))
      return;
    inner_scales[leaf] = largest / box.unit;
    folded[leaf].resize(folding.size());
    const double factor = 1 / largest;
    for (size_t e = 0; e < folding.n_inner; ++e)
      folded[leaf][e] = Single(folding.roots[e] * (factor * own[folding.nodes[e]]));
  });
  join_sides(on_faces);
  for_leaves([&](const size_t leaf) {
    // The wave 2 Z (U - u) makes up for what the values lack.
    std::vector<Complex> &waves = on_faces[leaf];
    for (size_t a = 0, i = 0; a < system.dim; ++a) {
      const Complex factor = wave_scale(network.members[leaf].box->impedances[a]);
      for (const size_t end = i + waves.size() / system.dim; i < end; ++i)
        waves[i] *= factor;
    }
    scales[leaf] = std::max(inner_scales[leaf], max_norm(waves.size(), waves.data()));
  });
  scale = system.communicator.max(*std::max_element(scales.begin(), scales.end()));
  if (!is_finite(scale))
    fail("The solution overflows. Choose other units.");

  for_leaves([&](const size_t leaf) {
    const Folding &folding = *network.members[leaf].box->kind.folding;
    if (!(scales[leaf] > negligible_load * scale)) {
      folded[leaf] = {};
      if (values[leaf].empty() && inner_scales[leaf] > 0) // The residual is then the load itself.
        may_have_load[leaf] = 0;
      return;
    }
    folded[leaf].resize(folding.size());
    const auto factor = float(inner_scales[leaf] / scale);
    for (size_t e = 0; e < folding.n_inner; ++e)
      folded[leaf][e] *= factor;
    const size_t n_inner = system.operators[leaf]->n_inner();
    for (size_t e = folding.n_inner; e < folding.size(); ++e)
      folded[leaf][e] =
          Single(folding.roots[e] * (on_faces[leaf][folding.nodes[e] - n_inner] / scale));
  });
  return folded;
}

template <typename Number>
void ExchangeField<Number>::add(const size_t leaf, const Single *field) {
  const LeafBox &box = *network.members[leaf].box;
  const Folding &folding = *box.kind.folding;
  const Leaf<Number> &op = *system.operators[leaf];
  values[leaf].resize(op.n_inner() + op.n_boundary());
  Number *const u = values[leaf].data();
  const double factor = scale / box.unit;
  const unsigned *const nodes = folding.nodes.data();
  const double *const back = folding.back.data();
  for (size_t e = 0, n = folding.size(); e < n; ++e)
    u[nodes[e]] += factor * back[e] * from_complex<Number>({field[e].real(), field[e].imag()});
  std::array<double, 8> squares{}; // Separate sums do not wait for each other.
  const auto *const parts = reinterpret_cast<const float *>(field);
  for (size_t first = 0; first < 2 * folding.n_inner; first += squares.size())
    for (size_t i = 0; i < squares.size(); ++i)
      squares[i] += double(parts[first + i]) * parts[first + i];
  changes[leaf] =
      wave_weight(box) / box.unit * std::sqrt(std::accumulate(squares.begin(), squares.end(), 0.));
}

template <typename Number>
double ExchangeField<Number>::mean_size(const size_t leaf) const {
  const size_t n = system.operators[leaf]->n_inner();
  return vector_norm(n * sizeof(Number) / sizeof(double),
                     reinterpret_cast<const double *>(values[leaf].data())) /
         std::sqrt(double(n));
}

// The layers count too. Where a point source's field is subtracted, all the rest may lie in them.
template <typename Number>
double ExchangeField<Number>::size() const {
  std::vector<double> sizes(values.size());
  parallel_for(values.size(), [&](const size_t leaf) {
    const LeafBox &box = *network.members[leaf].box;
    sizes[leaf] =
        wave_weight(box) * std::sqrt(box.kind.folding->n_lanes) * (mean_size(leaf) / scale);
  });
  return system.communicator.norm(sizes);
}

// The inner nodes lack the polynomials' two highest degrees, which are their spectrum's tail. The
// error lies in the two degrees after those. The median leaves out sources and singular corners.
template <typename Number>
double ExchangeField<Number>::discretization_error() const {
  const Communicator &communicator = system.communicator;
  std::vector<double> sizes(values.size()), errors(std::min(counted.size(), n_sampled_leaves));
  parallel_for(sizes.size(), [&](const size_t leaf) { sizes[leaf] = mean_size(leaf); });
  const double typical = communicator.norm(sizes) *
                         std::sqrt((1U << system.dim) / communicator.sum(double(sizes.size())));
  parallel_for(errors.size(), [&](const size_t i) {
    const size_t leaf = counted[(2 * i + 1) * counted.size() / (2 * errors.size())];
    const ReferenceLeaf &shape = *system.operators[leaf]->reference;
    if (shape.p < 2 + min_nodes)
      return;
    const Spectrum spectrum = analyze_spectrum(shape.inner_basis, shape.dim, values[leaf].data());
    if (spectrum.top > 0)
      errors[i] = spectrum.tail / std::max(spectrum.norm, typical) *
                  std::min(spectrum.tail / spectrum.top, 1.);
  });
  std::sort(errors.begin(), errors.end());
  return communicator.min(errors.empty() ? 1 : errors[errors.size() / 2]);
}

template <typename Number>
void ExchangeField<Number>::hand_over() {
  for_leaves([&](const size_t leaf) {
    const Leaf<Number> &op = *system.operators[leaf];
    std::vector<Number> u = std::move(values[leaf]);
    if (!wanted[leaf])
      return;
    u.resize(op.n_inner() + op.n_boundary());
    loads.take(leaf, k, {op, u.data()});
  });
}

STEKLOV_CLASS_FOR_NUMBERS(ExchangeField);

} // namespace steklov::internal
