#pragma once

#include "base/tensor_product.h"
#include "geometry/topology.h"
#include "support/communicator.h"

#include <map>

namespace steklov::internal {

/// One side of a face, as all ranks that share the face know it.
struct FaceSide {
  std::uint64_t key;
  unsigned rank, face, m; ///< `m` is the number of nodes a direction.
  std::size_t leaf;
  Placement placement;
  double phase;
  bool at_boundary, in_layer;
  Complex impedance;
};

/// Takes values from a face's nodes to those of one of its sides, and fluxes back, as Mortar does,
/// but one direction at a time.
class SideMap {
public:
  SideMap(unsigned dim, unsigned face_m, unsigned side_m, const Placement &placement);

  void give_values(Complex factor, const Complex *face, Complex *side) const;
  void add_flux(Complex factor, const Complex *side, Complex *face) const;

private:
  std::vector<unsigned> places;                   ///< Of each face node, along the side's axes.
  std::array<Matrix<double>, 3> to_side, to_face; ///< Empty if the nodes coincide.
};

/// Waves are scaled by this, so that their squares are powers.
inline Complex wave_scale(const Complex impedance) {
  return std::sqrt(2. * impedance);
}

/// This rank's faces, each with its sides on all ranks. No rank learns of any other faces.
class Faces {
public:
  struct Face {
    /// Whether all sides have the face's nodes.
    bool is_even() const;

    /// The sum of the sides' impedances. If that varies over a hanging face, it is the largest.
    Complex impedance() const;

    /// The first is the main side: it covers the whole face, and the face has its nodes.
    std::vector<FaceSide> sides;
    std::vector<const SideMap *> maps; ///< Null for the sides on other ranks.
    std::size_t n_nodes = 0;
    bool is_shared = false; ///< Whether another rank has a side.
  };

  /// Collective.
  Faces(const Communicator &communicator, unsigned dim, const std::vector<FaceSide> &own);
  Faces(const Faces &) = delete;

  /// Gets the position of a face in `chosen`, and an entry for each of that face's nodes.
  using Visit = std::function<void(std::size_t, Complex *)>;

  /// For each `chosen` face, `give` adds this rank's terms to zeros, and `take` gets the sum of all
  /// ranks' terms. Threads call them side by side. `chosen` must start with all the shared faces,
  /// in their order. Collective.
  void sum(const std::vector<std::size_t> &chosen, const Visit &give, const Visit &take) const;

  std::vector<Face> all; ///< The shared faces come first.

private:
  void add_other_ranks(std::vector<Complex> &sums) const;

  const Communicator communicator;
  std::vector<std::size_t> shared_starts{0}; ///< Of each shared face's nodes, then the total.
  std::map<unsigned, std::vector<std::size_t>> with; ///< The faces shared with each other rank.
  std::map<std::array<int, 7>, SideMap> maps;
};

} // namespace steklov::internal
