#include "two_grid/leaf_pack.h"

namespace steklov::internal {
namespace {

using std::size_t;

/// Makes a pack's forms from its leaves' coefficients. Spare lanes repeat the last leaf.
template <typename Number>
class FormMaker {
public:
  using Leaf = TensorLeaf<Number>;

  /// Takes a coefficient to its share of a form.
  using Part = double (*)(Number);

  /// The same for an entry of `second`.
  using MetricPart = double (*)(const Leaf &, unsigned, unsigned, unsigned node);

  FormMaker(const std::vector<size_t> &members, const std::vector<LeafPointer<Number>> &operators,
            const std::vector<std::vector<Number>> &robin)
      : reference(*operators[members[0]]->reference), dim(reference.dim),
        weights(product_weights(dim, reference.inner_basis.weights)) {
    for (size_t lane = 0; lane < n_lanes; ++lane) {
      const size_t leaf = members[std::min(lane, members.size() - 1)];
      const Leaf &op = *(leaves[lane] = &operators[leaf]->as_tensor());
      alphas[lane] = &robin[leaf];
      has_constant_zeroth &=
          op.zeroth.is_zero() || (op.zeroth.is_constant() && op.volume.is_constant());
      is_box &= op.is_box();
      for (unsigned i = 0; i < dim; ++i) {
        has_first |= !op.first[i].is_zero();
        for (unsigned j = 0; j < dim; ++j) {
          const std::vector<Number> &entry = op.second[i][j].values;
          is_symmetric &= j <= i || entry == op.second[j][i].values;
          is_real &=
              std::all_of(entry.begin(), entry.end(), [](auto x) { return std::imag(x) == 0; });
        }
      }
    }
  }

  /// The means of G_aa and of c volume.
  BoxCoefficients box(const MetricPart metric_part, const Part part) const {
    BoxCoefficients result;
    const size_t n = is_box && has_constant_zeroth ? 1 : weights.size();
    for (size_t lane = 0; lane < n_lanes; ++lane)
      for (size_t i = 0; i < n; ++i) {
        const Leaf &op = *leaves[lane];
        const unsigned node = reference.inner_nodes[i];
        const double weight = op.volume[node] * (n == 1 ? 1 : weights[i] / (1U << dim));
        result.shift[lane] += weight * part(op.zeroth[node]);
        for (unsigned a = 0; a < dim; ++a)
          result.axes[a][lane] += weight * metric_part(op, a, a, node);
      }
    return result;
  }

  std::shared_ptr<const PackMetric> metric(const MetricPart part, const bool symmetric) const {
    const auto result = std::make_shared<PackMetric>();
    result->symmetric = symmetric;
    const size_t n = reference.p - 2, n_face = reference.n_per_face();
    result->on_lines.assign(dim * n_face * n_lanes, 0.);
    result->at_nodes.resize(weights.size() * (symmetric ? dim * (dim + 1) / 2 : dim * dim) *
                            n_lanes);
    double *entry = result->at_nodes.data();
    for (size_t k = 0; k < weights.size(); ++k) {
      const unsigned node = reference.inner_nodes[k];
      const size_t lines[] = {k / n, k % n + k / (n * n) * n, k % (n * n)};
      for (unsigned i = 0; i < dim; ++i)
        for (unsigned j = 0; j < (symmetric ? i + 1 : dim); ++j)
          for (size_t lane = 0; lane < n_lanes; ++lane, ++entry) {
            *entry = weights[k] * leaves[lane]->volume[node] * part(*leaves[lane], i, j, node);
            if (i == j)
              result->on_lines[(i * n_face + lines[i]) * n_lanes + lane] += *entry / 2;
          }
    }
    return result;
  }

  Doubles zeroth(const Part part) const {
    return at_nodes(
        1, [&](const Leaf &op, unsigned, const unsigned node) { return part(op.zeroth[node]); });
  }

  Doubles robin(const Part part) const {
    const std::vector<double> face = product_weights(dim - 1, reference.inner_basis.weights);
    Doubles result(reference.n_boundary() * n_lanes, 0.);
    for (size_t lane = 0; lane < n_lanes; ++lane)
      for (size_t i = 0; i < alphas[lane]->size(); ++i)
        result[i * n_lanes + lane] = face[i % face.size()] * part((*alphas[lane])[i]);
    return unless_zero(std::move(result));
  }

  /// The real or the imaginary part of the equation.
  Form form(const MetricPart metric_part, const Part part, const bool has_metric) const {
    Form result;
    if (has_metric && !is_box)
      result.metric = metric(metric_part, is_symmetric);
    for (unsigned a = 0; a < dim && result.metric; ++a)
      result.corrections[a] = correction(a);
    if (!has_constant_zeroth || result.metric)
      result.zeroth = zeroth(part);
    if (has_first)
      result.first = at_nodes(dim, [&](const Leaf &op, const unsigned a, const unsigned node) {
        return part(op.first[a][node]);
      });
    result.robin = robin(part);
    if (result.metric)
      return result;

    BoxCoefficients constants;
    for (size_t lane = 0; lane < n_lanes; ++lane) {
      const Leaf &op = *leaves[lane];
      constants.shift[lane] = has_constant_zeroth ? op.volume[0] * part(op.zeroth[0]) : 0;
      for (unsigned a = 0; a < dim && has_metric; ++a)
        constants.axes[a][lane] = op.volume[0] * metric_part(op, a, a, 0);
      if (has_metric || constants.shift[lane] != 0)
        result.box.emplace();
    }
    if (result.box)
      result.box = constants;
    return result;
  }

  bool is_box = true, is_symmetric = true, is_real = true; ///< Of G.

private:
  static Doubles unless_zero(Doubles values) {
    if (std::all_of(values.begin(), values.end(), [](const double x) { return x == 0; }))
      return {};
    return values;
  }

  Doubles correction(const unsigned axis) const {
    const size_t n = weights.size(), n_ends = 2 * reference.n_per_face();
    Doubles result;
    std::vector<double> on_faces(reference.n_boundary());
    for (size_t lane = 0; lane < n_lanes; ++lane)
      if (const std::vector<double> &given = leaves[lane]->top_correction[axis].values;
          !given.empty()) {
        result.resize((n + n_ends) * n_lanes, 0.);
        reference.trace(given.data(), on_faces.data());
        for (size_t i = 0; i < n + n_ends; ++i)
          result[i * n_lanes + lane] =
              i < n ? given[reference.inner_nodes[i]] : on_faces[axis * n_ends + i - n];
      }
    return result;
  }

  template <typename Entry>
  Doubles at_nodes(const unsigned n_entries, const Entry &entry) const {
    Doubles result(weights.size() * n_entries * n_lanes);
    auto target = result.begin();
    for (size_t k = 0; k < weights.size(); ++k)
      for (unsigned e = 0; e < n_entries; ++e)
        for (const Leaf *op : leaves) {
          const unsigned node = reference.inner_nodes[k];
          *target++ = weights[k] * op->volume[node] * entry(*op, e, node);
        }
    return unless_zero(std::move(result));
  }

  const ReferenceLeaf &reference;
  const unsigned dim;
  const std::vector<double> weights;
  std::array<const Leaf *, n_lanes> leaves{};
  std::array<const std::vector<Number> *, n_lanes> alphas{};
  bool has_constant_zeroth = true, has_first = false;
};

template <typename Number>
double size_of(const Number x) {
  return std::imag(x) == 0 ? std::abs(std::real(x)) : std::abs(x);
}

/// The symmetric part of `second`, with the phases of its diagonal taken out from both sides. That
/// undoes a matched layer's.
template <typename Number>
double definite_entry(const TensorLeaf<Number> &op, const unsigned i, const unsigned j,
                      const unsigned node) {
  const Number mean = (op.second[i][j][node] + op.second[j][i][node]) / 2.;
  if (i == j || mean == Number(0))
    return size_of(mean);
  const Number phase = std::sqrt(op.second[i][i][node]) * std::sqrt(op.second[j][j][node]);
  return std::real(mean / phase) * size_of(phase);
}

} // namespace

template <typename Number>
LeafPack::LeafPack(std::vector<size_t> members, const std::vector<LeafPointer<Number>> &operators,
                   const std::vector<std::vector<Number>> &robin)
    : leaves(std::move(members)), modes(&Modes::get(*operators[leaves[0]]->reference)) {
  using Leaf = const TensorLeaf<Number> &;
  const FormMaker<Number> maker(leaves, operators, robin);
  real = maker.form([](Leaf op, unsigned i, unsigned j,
                       unsigned node) { return std::real(op.second[i][j][node]); },
                    [](const Number x) { return std::real(x); }, true);
  if constexpr (is_complex<Number>)
    imaginary = maker.form([](Leaf op, unsigned i, unsigned j,
                              unsigned node) { return std::imag(op.second[i][j][node]); },
                           [](const Number x) { return std::imag(x); }, !maker.is_real);
  for (size_t lane = 0; is_complex<Number> && lane < leaves.size(); ++lane) {
    const auto [lowest, highest] = operators[leaves[lane]]->as_tensor().diffusion_angles();
    angles[lane] = (lowest + highest) / 2;
  }

  nearest_box = maker.box(definite_entry<Number>, size_of<Number>);
  definite.robin = maker.robin(size_of<Number>);
  if (maker.is_box) // A c that varies would cost the way to the nodes and back.
    definite.box = nearest_box;
  else {
    definite.metric = maker.is_real && maker.is_symmetric
                          ? real.metric
                          : maker.metric(definite_entry<Number>, true);
    definite.zeroth = maker.zeroth(size_of<Number>);
  }
}

template LeafPack::LeafPack(std::vector<size_t>, const std::vector<LeafPointer<double>> &,
                            const std::vector<std::vector<double>> &);
template LeafPack::LeafPack(std::vector<size_t>, const std::vector<LeafPointer<Complex>> &,
                            const std::vector<std::vector<Complex>> &);

} // namespace steklov::internal
