#include "leaf/resonance.h"

#include "leaf/tensor/coefficient_checks.h"

#include <map>

namespace steklov::internal {
namespace {

constexpr double probe_shift = 0.73e-6; ///< Of k^2: far above rounding, and no round number.

/// A leaf's lowest eigenvalue is taken to be at least this share of that of a box with its smallest
/// coefficients. The second figure is for leaves with cross terms.
constexpr double box_margin = 0.1, skewed_margin = 0.01;
constexpr double slab_margin = 0.8;

/// The k^2 / |eigenvalue| above which a leaf counts as resonant. At 1 % of it the DtN map's pole is
/// as large as its regular part, which grows as p^2; so under it, about two digits are at risk.
double resonance_threshold(const ReferenceLeaf &leaf) {
  return 40. * leaf.p * leaf.p;
}

/// False if k^2 is safely below the leaf's lowest Dirichlet eigenvalue.
template <typename Number>
bool can_resonate(const Leaf<Number> &op) {
  double lowest = 0, across_slab = 0;
  for (unsigned a = 0; a < op.reference->dim; ++a) {
    const auto &second = op.second[a][a].values;
    const double along =
        M_PI * M_PI / 4 *
        std::real(*std::min_element(second.begin(), second.end(),
                                    [](auto x, auto y) { return std::real(x) < std::real(y); }));
    lowest += along;
    across_slab = std::max(across_slab, along);
  }
  // A simplex lies in the slab between any of its faces and the opposite corner.
  const double margin = op.is_simplex()        ? slab_margin
                        : op.has_cross_terms() ? skewed_margin
                                               : box_margin;
  lowest = op.is_simplex() ? across_slab : lowest;
  return !op.open_faces.empty() && wave_term(op) > std::max(margin * lowest, 0.);
}

template <typename Number>
Matrix<Number> noise(const std::size_t rows, const std::size_t columns) {
  Matrix<Number> result(rows, columns);
  fill_with_noise(result.data(), result.size(), rows);
  return result;
}

/// Returns the `suspects` that are resonant. The response to noise estimates the Frobenius norm
/// of the inverse of A_ii.
template <typename Number>
std::vector<std::size_t> find_resonant(const std::vector<PinnedLeaf<Number>> &leaves,
                                       const std::vector<std::size_t> &suspects,
                                       LeafBackend<Number> &backend) {
  constexpr std::size_t n_probes = 4, batch_size = 256;
  std::map<std::size_t, Matrix<Number>> probes;
  std::vector<std::size_t> resonant;
  for (std::size_t start = 0; start < suspects.size(); start += batch_size) {
    std::vector<std::size_t> batch(suspects.data() + start,
                                   suspects.data() + std::min(start + batch_size, suspects.size()));
    std::vector<Matrix<Number>> responses;
    std::vector<LeafRequest<Number>> requests;
    responses.reserve(batch.size());
    for (const std::size_t leaf : batch) {
      const std::size_t n = leaves[leaf].op->n_inner();
      if (!probes.count(n))
        probes[n] = noise<Number>(n, n_probes);
      requests.push_back({leaves[leaf].op, n_probes, probes[n].data(), nullptr,
                          responses.emplace_back(n, n_probes).data(), nullptr});
    }
    for (bool solved = false; !solved;)
      try {
        backend.solve(requests);
        solved = true;
      } catch (const SingularLeaf &singular) {
        resonant.push_back(batch[singular.index]);
        batch.erase(batch.begin() + singular.index);
        requests.erase(requests.begin() + singular.index);
      }
    for (std::size_t k = 0; k < batch.size(); ++k) {
      const Leaf<Number> &op = *requests[k].leaf;
      double sum = 0;
      for (std::size_t i = 0; i < op.reference->n_inner() * n_probes; ++i)
        sum += std::norm(requests[k].inner[i]);
      if (!(wave_term(op) * std::sqrt(sum / n_probes) < resonance_threshold(*op.reference)))
        resonant.push_back(batch[k]);
    }
  }
  return resonant;
}

/// Adds a pin for each nearly singular mode, at nodes that tell the modes apart best.
template <typename Number>
void add_pins(PinnedLeaf<Number> &leaf, LeafBackend<Number> &backend) {
  const Leaf<Number> &op = *leaf.op;
  const ReferenceLeaf &reference = *op.reference;
  const double k2 = wave_term(op);
  const std::size_t n = reference.n_inner(), n_probes = std::min<std::size_t>(n, 24);

  // A small shift makes even an exactly singular leaf solvable, and keeps its modes.
  const auto shifted = op.clone();
  for (Number &c : shifted->zeroth.values)
    c += probe_shift * k2;
  const Matrix<Number> probes = noise<Number>(n, n_probes);
  Matrix<Number> responses(n, n_probes);
  backend.solve({{shifted, n_probes, probes.data(), nullptr, responses.data(), nullptr}});
  backend.forget(shifted);

  Matrix<Number> r = transposed(responses);
  const std::vector<std::size_t> order = pivoted_qr(r);

  const auto pinned = op.clone();
  pinned->zeroth.values.resize(reference.n_grid(), Number(pinned->zeroth[0]));
  if (leaf.pins.empty()) { // A few times A_ii's diagonal all but fixes the value at a pin.
    const unsigned middle = reference.p / 2;
    for (unsigned a = 0; a < reference.dim; ++a)
      leaf.stiffness -= 4 * reference.basis.second_derivative(middle, middle) *
                        pinned->second[a][a][reference.inner_nodes[order[0]]];
  }
  for (std::size_t j = 0; j < n_probes; ++j) {
    // A mode of unit norm is about 2 / sqrt(n) at its peak.
    const double gain = k2 * std::abs(r(j, j)) * std::sqrt(double(n) / double(n_probes - j)) / 2;
    if (j > 0 && gain < resonance_threshold(reference) / 8)
      break;
    if (std::find(leaf.pins.begin(), leaf.pins.end(), order[j]) != leaf.pins.end())
      continue;
    leaf.pins.push_back(order[j]);
    leaf.pin_weights.push_back(op.weights()[order[j]]);
    pinned->zeroth.values[reference.inner_nodes[order[j]]] += leaf.stiffness;
  }
  backend.forget(leaf.op);
  leaf.op = pinned;
}

} // namespace

template <typename Number>
Matrix<Number> PinnedLeaf<Number>::bordered(const Matrix<Number> &t, const Matrix<Number> &s,
                                            LeafBackend<Number> &backend) const {
  const std::size_t n = t.rows(), m = pins.size();
  Matrix<Number> f(op->n_inner(), m), u(m, m), q(op->n_boundary(), m), map(n + m, n + m);
  for (std::size_t j = 0; j < m; ++j)
    f(pins[j], j) = stiffness;
  backend.solve({{op, m, f.data(), nullptr, u.data(), q.data(), false, &pins}});

  for (std::size_t j = 0; j < m; ++j)
    for (const unsigned face : op->open_faces.list())
      op->to_face_rows(&q(op->face_offset(face), j), &map(op->open_offset(face), n + j));
  for (std::size_t j = 0; j < n + m; ++j) {
    if (j < n)
      std::copy_n(t.column(j), n, map.column(j));
    for (std::size_t i = 0; i < m; ++i)
      map(n + i, j) =
          row_weight(i) * (Number(n + i == j ? 1 : 0) - (j < n ? s(i, j) : u(i, j - n)));
  }
  return map;
}

template <typename Number>
void pin_resonant_leaves(std::vector<PinnedLeaf<Number>> &leaves, LeafBackend<Number> &backend) {
  std::vector<std::size_t> suspects;
  for (std::size_t leaf = 0; leaf < leaves.size(); ++leaf)
    if (can_resonate(*leaves[leaf].op))
      suspects.push_back(leaf);

  // Pins move all the eigenvalues, and may move another one onto k^2.
  constexpr unsigned max_rounds = 8;
  for (unsigned round = 0; round < max_rounds && !suspects.empty(); ++round) {
    suspects = find_resonant(leaves, suspects, backend);
    for (const std::size_t leaf : suspects)
      try {
        add_pins(leaves[leaf], backend);
      } catch (const SingularLeaf &) {
        throw SingularLeaf(leaf);
      }
  }
}

STEKLOV_CLASS_FOR_NUMBERS(PinnedLeaf);
STEKLOV_FOR_NUMBERS(pin_resonant_leaves);

} // namespace steklov::internal
