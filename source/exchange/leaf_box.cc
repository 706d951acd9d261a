#include "exchange/leaf_box.h"

#include "leaf/tensor/pull_back.h"

#include <utility>

namespace steklov::internal {
namespace {

using std::size_t;
using Square = std::array<std::array<Complex, 3>, 3>;

/// A contrast that turns a wave by less than this phase in its leaf is left out of the steps. The
/// residual in double precision makes up for it.
constexpr double unseen_phase = 1e-3;

/// The least zeta, for each node of a line. Less would leave the faces' high degrees undamped.
constexpr double least_zeta = 0.2;

/// Z gets a real part, which damps the waves that decay away from a face. It is this share of |Z|,
/// and grows with the contrast of G. Twice as much lets some steps gain power.
constexpr double real_share = 0.1, real_share_of_contrast = 0.3;

Complex phase_of(const Complex x) {
  return x == 0. ? 1 : x / std::abs(x);
}

/// The range of a coefficient over a leaf's inner nodes.
struct Range {
  /// `absorbing` is the direction in which the coefficient adds loss, and has the size one.
  template <typename Number>
  Range(const TensorLeaf<Number> &op, const NodalField<Number> &field, const Complex absorbing) {
    std::array<double, 2> low{HUGE_VAL, HUGE_VAL}, high{-HUGE_VAL, -HUGE_VAL};
    double least = HUGE_VAL, most = 0;
    for (const unsigned node : op.reference->inner_nodes) {
      const Complex x = op.volume[node] * field[node];
      const std::array z{x.real() * absorbing.real() + x.imag() * absorbing.imag(),
                         x.imag() * absorbing.real() - x.real() * absorbing.imag()};
      for (const unsigned k : {0, 1}) {
        low[k] = std::min(low[k], z[k]);
        high[k] = std::max(high[k], z[k]);
      }
      least = std::min(least, std::norm(x));
      most = std::max(most, std::norm(x));
      if (field.is_constant() && op.volume.is_constant())
        break;
    }
    middle = absorbing * Complex(low[0] + high[0], low[1] + high[1]) / 2.;
    base = absorbing * Complex(low[0], (low[1] + high[1]) / 2);
    spread = std::sqrt(most / least);
    radius = std::hypot(high[0] - low[0], (high[1] - low[1]) / 2);
  }
  Range() = default;

  Complex middle;
  Complex base;      ///< The middle, but with the least loss, so that no node has a gain beside it.
  double radius = 0; ///< The largest distance from `base`.
  double spread = 1; ///< The largest size over the smallest.
};

/// The constants of a leaf's box, if the leaf has p nodes a direction.
template <typename Number>
struct BoxFit {
  BoxFit(const TensorLeaf<Number> &op, const unsigned p, const Complex loss, const bool in_layer)
      : dim(op.reference->dim) {
    const size_t half = op.reference->p / 2;
    const size_t centre = ravel({half, half, dim == 3 ? half : 0}, cube(dim, op.reference->p));
    // A layer's stretch turns each coefficient in the complex plane, and its losses with it.
    const Complex c_loss = loss * phase_of(in_layer ? -op.zeroth[centre] : op.second[0][0][centre]);
    c = Range(op, op.zeroth, c_loss);
    std::array<Complex, 3> turns{}; // The phase of the stretch along each axis.
    for (unsigned a = 0; a < dim; ++a) {
      g[a] = Range(op, op.second[a][a], loss * phase_of(op.second[a][a][centre]));
      Complex zeta = std::sqrt(c.middle / g[a].middle);
      zeta *= std::real(zeta * std::conj(loss + 1.)) < 0 ? -1 : 1;
      turns[a] = in_layer ? std::sqrt(phase_of(-c.middle / g[a].middle)) : 1;
      zeta += std::max(least_zeta * (p - 2) - std::abs(zeta), 0.) * phase_of(loss + 1.) * turns[a];
      impedances[a] = zeta * g[a].middle;
    }

    // The contrasts are relative to G and to c, which is Z^2 / G for a wave.
    double g_contrast = 0, flow = 0, c_size = 0, phase = 0;
    for (unsigned a = 0; a < dim; ++a) {
      const double size = std::abs(g[a].middle), z = std::abs(impedances[a]);
      g_contrast = std::max(g_contrast, contrast_along(op, a));
      flow = std::max(flow, largest(op.volume) * largest(op.first[a]) / z);
      c_size = std::max(c_size, z / size * z);
      phase = std::max(phase, z / size);
    }
    const auto is_seen = [&](const double contrast) {
      if (contrast * phase <= unseen_phase)
        unseen = std::max(unseen, contrast * phase);
      return contrast * phase > unseen_phase;
    };
    kind.folding = &Folding::get(dim, p - 2);
    kind.has_flow = is_seen(flow);
    kind.has_node_waves = kind.has_flow || is_seen(c.radius / c_size);
    kind.has_slope_waves = kind.has_flow || is_seen(g_contrast);
    kind.has_cross_terms = kind.has_slope_waves && op.has_cross_terms();
    if (kind.has_node_waves)
      c_damping = c_loss * (c.radius + flow / 2 * c_size);
    for (unsigned a = 0; a < dim; ++a) {
      kind.has_correction[a] = kind.has_slope_waves && !op.top_correction[a].is_zero();
      impedances[a] += (real_share + real_share_of_contrast * std::min(g_contrast, 1.)) *
                       std::abs(impedances[a]) * phase_of(g[a].middle) * turns[a];
    }
  }

  /// How far G's row for an axis is from the box's, relative to the box's diagonal.
  double contrast_along(const TensorLeaf<Number> &op, const unsigned a) const {
    const double size = std::abs(g[a].middle);
    double contrast = g[a].radius / size;
    for (unsigned j = 0; j < dim; ++j)
      if (j != a)
        contrast += largest(op.volume) * largest(op.second[a][j]) / std::sqrt(size) /
                    std::sqrt(std::abs(g[j].middle));
    return contrast;
  }

  const unsigned dim;
  BoxKind kind;
  Range c;
  std::array<Range, 3> g;
  Complex c_damping = 0;
  std::array<Complex, 3> impedances{};
  double unseen = 0;
};

/// (1 - r) / (1 + r), without the care for infinities that makes a complex division slow.
Single reflection(const Complex r) {
  const double scale = 1 / std::norm(1. + r);
  return Single(Complex((1 - std::norm(r)) * scale, -2 * r.imag() * scale));
}

/// The same for a matrix: 2 (1 + r)^-1 - 1.
Square reflection(Square r) {
  Square result{};
  for (unsigned i = 0; i < 3; ++i)
    r[i][i] += 1;
  for (unsigned i = 0; i < 3; ++i)
    for (unsigned j = 0; j < 3; ++j) {
      const unsigned i1 = (i + 1) % 3, i2 = (i + 2) % 3, j1 = (j + 1) % 3, j2 = (j + 2) % 3;
      result[j][i] = r[i1][j1] * r[i2][j2] - r[i1][j2] * r[i2][j1];
    }
  const Complex factor =
      2. / (r[0][0] * result[0][0] + r[0][1] * result[1][0] + r[0][2] * result[2][0]);
  for (unsigned i = 0; i < 3; ++i)
    for (unsigned j = 0; j < 3; ++j)
      result[i][j] = factor * result[i][j] - (i == j ? 1. : 0.);
  return result;
}

/// Fills in a box's coefficients.
template <typename Number>
class Contrasts {
public:
  Contrasts(const TensorLeaf<Number> &op, const BoxFit<Number> &fit, LeafBox &box)
      : op(op), fit(fit), box(box), folding(*fit.kind.folding), layout(fit.kind) {
    box.coefficients.resize(layout.n_coefficients);
    for (unsigned a = 0; a < fit.dim && fit.kind.has_slope_waves; ++a)
      g_scales[a] = 1. / std::sqrt(fit.g[a].middle);
  }

  void set_nodes() {
    const Complex scale = 1. / fit.c_damping;
    for (size_t e = 0; e < folding.n_inner; ++e)
      box.coefficients[layout.node_reflection + e] =
          reflection((at(op.zeroth, e) - fit.c.base) * scale);
  }

  void set_slopes(const bool transposed) {
    for (size_t e = 0; e < folding.n_inner; ++e) {
      Square r{};
      for (unsigned i = 0; i < fit.dim; ++i)
        for (unsigned j = 0; j < fit.dim; ++j)
          if (i == j || fit.kind.has_cross_terms)
            r[i][j] = at(transposed ? op.second[j][i] : op.second[i][j], e) *
                      (sign(e, i) * sign(e, j)) * g_scales[i] * g_scales[j];
      if (fit.kind.has_cross_terms)
        r = reflection(r);
      for (unsigned i = 0; i < fit.dim; ++i)
        for (unsigned j = 0; j < fit.dim; ++j)
          if (i == j || fit.kind.has_cross_terms)
            box.coefficients[layout.slope_reflection[i][j] + e] =
                fit.kind.has_cross_terms ? Single(r[i][j]) : reflection(r[i][j]);
    }
  }

  /// A line's top mode has the mean of G_aa on that line.
  void set_tops(const unsigned a) {
    const size_t m = folding.m, step = power(m, a);
    const std::vector<double> &weights = op.reference->inner_basis.weights;
    for (size_t e = 0; e < folding.n_pair; ++e) {
      const size_t line =
          (folding.nodes[folding.pair_offset(a) + e] - op.n_inner()) % op.n_on_face();
      Complex mean = 0;
      for (size_t i = 0; i < m; ++i) {
        const unsigned node = op.reference->inner_nodes[line % step + (i + line / step * m) * step];
        mean += weights[i] / 2 * op.volume[node] * op.second[a][a][node];
      }
      box.coefficients[layout.top_reflection[a] + e] = reflection(mean / fit.g[a].middle);
      if (fit.kind.has_correction[a])
        box.coefficients[layout.line_means[a] + e] = Single(mean / (2. * fit.g[a].middle));
    }
  }

  void set_correction(const unsigned a) {
    const size_t m = folding.m;
    const std::vector<double> rows =
        contract_along(a, row_for_slopes(folding.m), op.top_correction[a].values.data(), fit.dim);
    Extents extents = cube(fit.dim, m + 2);
    extents[a] = m;
    for (size_t e = 0; e < folding.n_inner; ++e) {
      Extents place = unravel(folding.nodes[e], cube(fit.dim, m));
      const double weight = op.reference->inner_basis.weights[place[a]];
      const double copies = 2 * place[a] + 1 == m ? 2 : 1;
      for (unsigned b = 0; b < fit.dim; ++b)
        place[b] += b == a ? 0 : 1;
      box.coefficients[layout.correction[a] + e] =
          float(rows[ravel(place, extents)] / std::sqrt(weight * copies) *
                (Folding::is_mirrored(e, a) ? -box.axes[a]->top_sign : 1));
    }
  }

  void set_flow(const unsigned a) {
    const Complex scale = g_scales[a] / std::sqrt(fit.c_damping) / 2.;
    for (size_t e = 0; e < folding.n_inner; ++e)
      box.coefficients[layout.flow[a] + e] = Single(at(op.first[a], e) * sign(e, a) * scale);
  }

private:
  Complex at(const NodalField<Number> &field, const size_t entry) const {
    const unsigned node = op.reference->inner_nodes[folding.nodes[entry]];
    return op.volume[node] * field[node];
  }

  /// A mirrored lane holds minus the slope.
  static double sign(const size_t entry, const unsigned axis) {
    return Folding::is_mirrored(entry, axis) ? -1 : 1;
  }

  const TensorLeaf<Number> &op;
  const BoxFit<Number> &fit;
  LeafBox &box;
  const Folding &folding;
  const BoxLayout layout;
  std::array<Complex, 3> g_scales{};
};

} // namespace

BoxLayout::BoxLayout(const BoxKind &kind) {
  const size_t n_inner = kind.folding->n_inner, n_pair = kind.folding->n_pair;
  const auto take = [](size_t &total, const bool is_needed, const size_t n) {
    return std::exchange(total, total + (is_needed ? n : 0));
  };
  for (unsigned a = 0; a < kind.folding->dim; ++a)
    face_waves[a] = take(n_waves, true, n_pair);
  node_waves = take(n_waves, kind.has_node_waves, n_inner);
  node_reflection = take(n_coefficients, kind.has_node_waves, n_inner);
  for (unsigned a = 0; a < kind.folding->dim && kind.has_slope_waves; ++a) {
    slope_waves[a] = take(n_waves, true, n_inner);
    top_waves[a] = take(n_waves, true, n_pair);
    for (unsigned j = 0; j < kind.folding->dim; ++j)
      slope_reflection[a][j] = take(n_coefficients, j == a || kind.has_cross_terms, n_inner);
    top_reflection[a] = take(n_coefficients, true, n_pair);
    flow[a] = take(n_coefficients, kind.has_flow, n_inner);
    correction[a] = take(n_coefficients, kind.has_correction[a], n_inner);
    line_means[a] = take(n_coefficients, kind.has_correction[a], n_pair);
  }
}

template <typename Number>
LeafBox::LeafBox(const TensorLeaf<Number> &op, const Complex loss, const bool in_layer,
                 const bool transposed) {
  const BoxFit<Number> fit(op, op.reference->p, loss, in_layer);
  kind = fit.kind;
  unseen = fit.unseen;
  const double size = std::abs(fit.g[0].middle);
  unit = std::sqrt(size);
  const auto set = [&](const unsigned name, const Complex x) { numbers[name] = Single(x); };
  set(BoxNumbers::one, 1);
  set(BoxNumbers::reaction,
      (kind.has_node_waves ? fit.c.base + fit.c_damping : fit.c.middle) / size);
  set(BoxNumbers::node_scale, std::sqrt(2. * fit.c_damping) / unit);
  for (unsigned a = 0; a < fit.dim; ++a) {
    const Complex g = fit.g[a].middle;
    axes[a] = &BoxAxis::get(kind.folding->m, fit.impedances[a] / g);
    impedances[a] = axes[a]->zeta * g;
    set(BoxNumbers::diffusion + a, g / size);
    set(BoxNumbers::face_scale + a, std::sqrt(2. * impedances[a]) / unit);
    set(BoxNumbers::slope_scale + a, std::sqrt(2. * g) / unit);
  }

  Contrasts<Number> contrasts(op, fit, *this);
  if (kind.has_node_waves)
    contrasts.set_nodes();
  if (kind.has_slope_waves)
    contrasts.set_slopes(transposed);
  for (unsigned a = 0; a < fit.dim && kind.has_slope_waves; ++a) {
    contrasts.set_tops(a);
    if (kind.has_correction[a])
      contrasts.set_correction(a);
    if (kind.has_flow)
      contrasts.set_flow(a);
  }
}

template LeafBox::LeafBox(const TensorLeaf<double> &, Complex, bool, bool);
template LeafBox::LeafBox(const TensorLeaf<Complex> &, Complex, bool, bool);

template <typename Number>
BoxOutline outline_of_box(const TensorLeaf<Number> &op, const unsigned p, const Complex loss,
                          const bool in_layer) {
  const BoxFit<Number> fit(op, p, loss, in_layer);
  BoxOutline outline{fit.kind};
  for (unsigned a = 0; a < fit.dim; ++a) {
    outline.phase = std::max(outline.phase, std::sqrt(-fit.c.middle / fit.g[a].middle).real());
    outline.spread = std::max(outline.spread, fit.g[a].spread);
  }
  return outline;
}

STEKLOV_FOR_NUMBERS(outline_of_box);

} // namespace steklov::internal
