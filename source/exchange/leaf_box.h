#pragma once

#include "exchange/box_axis.h"
#include "leaf/tensor/tensor_leaf.h"

namespace steklov::internal {

/// How a leaf differs from its box, and so which arrays it has. Leaves of one kind take one step.
struct BoxKind {
  auto members() const {
    return std::tie(folding->dim, folding->m, has_node_waves, has_slope_waves, has_cross_terms,
                    has_flow, has_correction);
  }
  bool operator<(const BoxKind &other) const { return members() < other.members(); }

  const Folding *folding = nullptr;
  bool has_node_waves = false;  ///< Whether c differs from the box's.
  bool has_slope_waves = false; ///< Whether G does.
  bool has_cross_terms = false, has_flow = false;
  std::array<bool, 3> has_correction{}; ///< See TensorLeaf::top_correction.
};

/// Where each of a kind's arrays starts among a leaf's waves, and among its coefficients.
struct BoxLayout {
  explicit BoxLayout(const BoxKind &kind);

  std::array<std::size_t, 3> face_waves{}, slope_waves{}, top_waves{};
  std::size_t node_waves = 0, n_waves = 0;

  std::size_t node_reflection = 0, n_coefficients = 0;
  std::array<std::array<std::size_t, 3>, 3> slope_reflection{};
  std::array<std::size_t, 3> top_reflection{}, flow{}, correction{}, line_means{};
};

/// A box's own numbers, in the units in which its G is about one. A wave's scale is the root of
/// twice its impedance.
struct BoxNumbers {
  enum Name : unsigned {
    one,
    reaction,
    node_scale,
    diffusion,                    ///< For each axis.
    face_scale = diffusion + 3,   ///< For each axis.
    slope_scale = face_scale + 3, ///< For each axis.
    count = slope_scale + 3
  };
};

/**
 * A leaf's equation, split into a box with constant coefficients and the rest.
 *
 * The box has the condition q + Z u = g on its faces. Its c is the middle of the leaf's range, plus
 * a damping S that is as large as that range's radius. Let R be what the leaf's c has beyond the
 * middle. The box then needs the load y = (S - R) u. A step replaces y by
 *
 *     (S - R) / (S + R) (2 S u - y),
 *
 * which has that fixed point. As the factor is at most one in size, y behaves like a wave that the
 * node reflects. G is treated alike, with the slopes in place of u. There S is the box's G, which
 * is the middle of the leaf's range, and R is the leaf's whole G.
 */
struct LeafBox {
  /// `loss` is the direction of a term that absorbs: -i for waves that go as exp(-i omega t), and 1
  /// in a definite problem.
  template <typename Number>
  LeafBox(const TensorLeaf<Number> &op, Complex loss, bool in_layer, bool transposed);

  BoxKind kind;
  std::array<const BoxAxis *, 3> axes{};
  std::array<Single, BoxNumbers::count> numbers{};
  Singles coefficients;

  std::array<Complex, 3> impedances{}; ///< Z along each axis, in the units of the leaf's equation.
  double unit = 1; ///< The box's values are this times the leaf's, and its loads are divided by it.
  double unseen = 0; ///< The largest phase error, in this leaf, of what the steps leave out.
};

/// What is known of a leaf's box before it is built, which is far more work.
struct BoxOutline {
  BoxKind kind;
  double phase = 0;  ///< The largest phase of its waves from the middle to a face.
  double spread = 1; ///< The largest ratio between two sizes of one diagonal entry of G.
};

/// For the leaf with p nodes a direction in place of its own.
template <typename Number>
BoxOutline outline_of_box(const TensorLeaf<Number> &op, unsigned p, Complex loss, bool in_layer);

} // namespace steklov::internal
