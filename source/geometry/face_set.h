#pragma once

#include <bitset>
#include <initializer_list>
#include <vector>

namespace steklov::internal {

/// A set of a leaf's faces, by their numbers. On a quadrilateral or a hexahedron, faces 2a and
/// 2a + 1 lie at the lower and the upper end of axis a.
class FaceSet {
public:
  static constexpr unsigned capacity = 6;

  FaceSet() = default;
  FaceSet(const std::initializer_list<unsigned> faces) {
    for (const unsigned face : faces)
      insert(face);
  }

  /// The faces from 0 to n_faces - 1.
  static FaceSet all(const unsigned n_faces) { return FaceSet(Bits((1U << n_faces) - 1)); }

  /// The two faces at the ends of an axis.
  static FaceSet ends_of(const unsigned axis) { return {2 * axis, 2 * axis + 1}; }

  bool contains(const unsigned face) const { return bits[face]; }
  bool empty() const { return bits.none(); }
  std::size_t size() const { return bits.count(); }

  void insert(const unsigned face) { bits.set(face); }
  void erase(const unsigned face) { bits.reset(face); }

  /// The faces in ascending order.
  std::vector<unsigned> list() const {
    std::vector<unsigned> faces;
    for (unsigned face = 0; face < capacity; ++face)
      if (contains(face))
        faces.push_back(face);
    return faces;
  }

  /// The union, the intersection and the difference.
  FaceSet operator|(const FaceSet other) const { return FaceSet(bits | other.bits); }
  FaceSet operator&(const FaceSet other) const { return FaceSet(bits & other.bits); }
  FaceSet operator-(const FaceSet other) const { return FaceSet(bits & ~other.bits); }

private:
  using Bits = std::bitset<capacity>;
  explicit FaceSet(const Bits bits) : bits(bits) {}

  Bits bits;
};

/// The faces of a leaf. A simplex is a collapsed cube, and lacks the cube's faces 3 and 5.
inline FaceSet faces_of(const unsigned dim, const bool is_simplex) {
  return FaceSet::all(2 * dim) - (is_simplex ? FaceSet{3, 5} : FaceSet());
}

} // namespace steklov::internal
