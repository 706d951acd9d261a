#include "exchange/step.h"

#include <utility>

namespace steklov::internal {
namespace {

using Array = LeafArray;
using Arrays = std::array<LeafArray, 3>;

/// The new waves move only by these shares of their change. That damps the waves which a face or a
/// node reflects whole.
constexpr float face_share = 0.9F, node_share = 0.75F;

/// Writes the step. Between two folds an array holds even and odd parts; waves, coefficients, loads
/// and fields are always mirror images.
class StepWriter {
public:
  StepWriter(const BoxKind &kind, const StepOptions &options, LeafStep &step)
      : kind(kind), folding(*kind.folding), dim(folding.dim), layout(kind), options(options),
        step(step), u(new_inner()), spare(new_inner()) {
    for (unsigned a = 0; a < dim; ++a)
      for (Arrays *pairs : {&entering, &loads, &ends, &spare_pairs})
        (*pairs)[a] = new_pair(a);
  }

  void write() {
    const bool has_load = add_loads();
    const bool wants_inner = kind.has_node_waves || kind.has_slope_waves || options.gives_field;
    if (has_load)
      transform(u, spare, dim, true);
    for (unsigned a = 0; a < dim; ++a)
      transform(loads[a], spare_pairs[a], a, true);
    call(kernel::Divide{u, has_load, wants_inner, loads, ends}, u, 14 + 16 * dim);
    for (unsigned a = 0; a < dim; ++a)
      transform(ends[a], spare_pairs[a], a, false);
    if (wants_inner)
      transform(u, spare, dim, false);

    for (unsigned a = 0; a < dim; ++a) {
      fold(BoxNumbers::face_scale + a, ends[a], spare_pairs[a]);
      const Array old = pair(Array::old_waves, layout.face_waves[a], a);
      combine({face_share, {}, spare_pairs[a], entering[a], 1 - face_share, old, renewed(old)});
      if (options.gives_field)
        fold(BoxNumbers::one, ends[a], pair(Array::field, folding.pair_offset(a), a));
    }
    if (options.gives_field)
      fold(BoxNumbers::one, u, inner(Array::field, 0));
    reflect_inside();
  }

private:
  /// Puts all loads on the inner nodes into `u`, and those on the faces into `loads`. Returns
  /// whether there are any of the first kind.
  bool add_loads() {
    bool has_load = false;
    if (options.has_load)
      fold(BoxNumbers::one, inner(Array::load, 0), u, std::exchange(has_load, true));
    if (kind.has_node_waves)
      fold(BoxNumbers::node_scale, inner(Array::old_waves, layout.node_waves), u,
           std::exchange(has_load, true));
    for (unsigned a = 0; a < dim; ++a) {
      call(kernel::Gather{a, entering[a]}, entering[a], 14);
      if (options.has_load)
        combine(
            {1, {}, pair(Array::load, folding.pair_offset(a), a), {}, 1, entering[a], entering[a]});
      fold(BoxNumbers::face_scale + a, entering[a], loads[a]);
      if (!kind.has_slope_waves)
        continue;
      const Array &top = spare_pairs[a];
      fold(BoxNumbers::slope_scale + a, inner(Array::old_waves, layout.slope_waves[a]), spare);
      fold(BoxNumbers::slope_scale + a, pair(Array::old_waves, layout.top_waves[a], a), top);
      contract({BoxAxis::inner_to_slopes, a, true, spare, u, std::exchange(has_load, true)});
      contract({BoxAxis::inner_to_top, a, true, top, u, true});
      contract({BoxAxis::ends_to_slopes, a, true, spare, loads[a], true});
      contract({BoxAxis::ends_to_top, a, true, top, loads[a], true});
    }
    return has_load;
  }

  /// Gives the new waves of the nodes, the slopes and the top modes.
  void reflect_inside() {
    if (kind.has_node_waves)
      fold(BoxNumbers::node_scale, u, spare);
    Arrays slopes{}, tops{};
    const Array work = kind.has_slope_waves ? new_inner() : spare;
    for (unsigned a = 0; a < dim && kind.has_slope_waves; ++a) {
      contract({BoxAxis::inner_to_slopes, a, false, u, work, false});
      contract({BoxAxis::ends_to_slopes, a, false, ends[a], work, true});
      fold(BoxNumbers::slope_scale + a, work, slopes[a] = new_inner());
      contract({BoxAxis::inner_to_top, a, false, u, spare_pairs[a], false});
      contract({BoxAxis::ends_to_top, a, false, ends[a], spare_pairs[a], true});
      fold(BoxNumbers::slope_scale + a, spare_pairs[a], tops[a] = new_pair(a));
    }

    // Convection and the top correction are small, and get no reflection of their own. Such a term
    // e turns the new wave into C (2 S w - y - e) - e, which keeps the fixed point exact.
    struct Term {
      Array values, waves, e;
    };
    std::vector<Term> terms;
    const Array node_waves = inner(Array::old_waves, layout.node_waves);
    for (unsigned a = 0; a < dim && kind.has_slope_waves; ++a) {
      const Array slope_waves = inner(Array::old_waves, layout.slope_waves[a]);
      const Array flow = inner(Array::coefficients, layout.flow[a]);
      if (kind.has_flow && options.is_transposed)
        terms.push_back({slopes[a], slope_waves, product(flow, spare, new_inner())});
      else if (kind.has_flow)
        terms.push_back({spare, node_waves, product(flow, slopes[a], new_inner())});
      if (kind.has_correction[a]) {
        const auto [on_slopes, on_top] = correct_top(a, slopes[a], tops[a], work);
        terms.push_back({slopes[a], slope_waves, on_slopes});
        terms.push_back({tops[a], pair(Array::old_waves, layout.top_waves[a], a), on_top});
      }
    }
    for (const Term &term : terms)
      combine({1, {}, term.values, term.e, 0, {}, term.values});

    if (kind.has_node_waves)
      reflect(layout.node_reflection, spare, node_waves, node_waves, false);
    for (unsigned a = 0; a < dim && kind.has_slope_waves; ++a) {
      const Array top = pair(Array::old_waves, layout.top_waves[a], a);
      reflect(layout.top_reflection[a], tops[a], top, top, false);
      for (unsigned k = 0, j = a; k < (kind.has_cross_terms ? dim : 1); j = (a + ++k) % dim)
        reflect(layout.slope_reflection[a][j], slopes[j],
                inner(Array::old_waves, layout.slope_waves[j]),
                inner(Array::old_waves, layout.slope_waves[a]), k > 0);
    }
    for (const Term &term : terms)
      combine({-node_share, {}, term.e, {}, 1, renewed(term.waves), renewed(term.waves)});
  }

  /// A line's energy has mean(G) (t + c . s)^2 in place of mean(G) t^2, for its top mode t and its
  /// slopes s. Returns what that adds to the equations of the slopes, and to that of t.
  std::pair<Array, Array> correct_top(const unsigned a, const Array &slopes, const Array &top,
                                      const Array &work) {
    const Array row = inner(Array::coefficients, layout.correction[a]),
                means = pair(Array::coefficients, layout.line_means[a], a);
    const Array on_slopes = new_inner(), on_top = new_pair(a), &sum = spare_pairs[a];
    fold(BoxNumbers::one, product(row, slopes, work), work);
    contract({BoxAxis::line_sum, a, false, work, sum, false});
    fold(BoxNumbers::one, sum, sum);
    combine({1, means, top, {}, 1, product(means, sum, on_top), sum});
    fold(BoxNumbers::one, sum, sum);
    contract({BoxAxis::line_sum, a, true, sum, work, false});
    fold(BoxNumbers::one, work, work);
    return {product(row, work, on_slopes), on_top};
  }

  /// Reflects the waves `from`, whose scaled field is `values`, into the new waves `to`.
  void reflect(const std::size_t reflection, const Array &values, const Array &from,
               const Array &to, const bool adds) {
    combine({node_share, Array{Array::coefficients, reflection, values.extents}, values, from,
             adds ? 1 : 1 - node_share, adds ? renewed(to) : to, renewed(to)});
  }

  /// To the modes or back, along all axes but `skipped`. The two arrays may trade places.
  void transform(Array &array, Array &other, const unsigned skipped, const bool to_modes) {
    for (unsigned a = 0; a < dim; ++a)
      if (a != skipped) {
        contract({BoxAxis::modes, a, to_modes, array, other, false});
        std::swap(array, other);
      }
  }

  Array product(const Array &factor, const Array &in, const Array &out) {
    combine({1, factor, in, {}, 0, {}, out});
    return out;
  }

  void call(const KernelCall &given, const Array &out, const double flops_an_entry) {
    step.calls.push_back(given);
    step.flops += flops_an_entry * double(out.n_nodes() * folding.n_lanes);
  }
  void fold(const unsigned factor, const Array &in, const Array &out, const bool adds = false) {
    call(kernel::Fold{factor, in, out, adds}, out, 6 + 2 * dim);
  }
  void contract(const kernel::Contract &given) {
    call(given, given.out,
         (given.matrix == BoxAxis::modes ? 8 : 4) * double(given.in.extents[given.axis]));
  }
  void combine(kernel::Combine given) {
    if (given.other_scale == 0)
      given.other.reset();
    call(given, given.out, (given.factor ? 10 : 4) + (given.other ? 4 : 0));
  }

  Array inner(const Array::Place place, const std::size_t offset) const {
    return {place, offset, folding.inner_extents()};
  }
  Array pair(const Array::Place place, const std::size_t offset, const unsigned axis) const {
    return {place, offset, folding.pair_extents(axis)};
  }
  static Array renewed(const Array &waves) {
    return {Array::new_waves, waves.offset, waves.extents};
  }
  Array new_inner() const {
    return inner(Array::work, std::exchange(step.n_work, step.n_work + folding.n_inner));
  }
  Array new_pair(const unsigned axis) const {
    return pair(Array::work, std::exchange(step.n_work, step.n_work + folding.n_pair), axis);
  }

  const BoxKind &kind;
  const Folding &folding;
  const unsigned dim;
  const BoxLayout layout;
  const StepOptions &options;
  LeafStep &step;
  Array u, spare;
  Arrays entering{}, loads{}, ends{}, spare_pairs{};
};

} // namespace

LeafStep::LeafStep(const BoxKind &kind, const StepOptions &options) {
  StepWriter(kind, options, *this).write();
}

} // namespace steklov::internal
