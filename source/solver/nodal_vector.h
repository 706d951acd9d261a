#pragma once

#include "leaf/leaf.h"

namespace steklov::internal {

/// A view of consecutive entries, like C++20's std::span.
template <typename Entry>
class Span {
public:
  Span(Entry *first, const std::size_t n) : first(first), n(first ? n : 0) {}

  Entry *begin() const { return first; }
  Entry *end() const { return first + n; }
  std::size_t size() const { return n; }
  Entry &operator[](const std::size_t i) const { return first[i]; }

private:
  Entry *first;
  std::size_t n;
};

/// A view of one leaf's inner vector and boundary vector. `Entry` may be const.
template <typename Entry>
struct NodalVector {
  using Number = std::remove_const_t<Entry>;

  /// A null `inner` gives an empty inner vector.
  NodalVector(const Leaf<Number> &leaf, Entry *inner, Entry *boundary)
      : leaf(leaf), inner(inner, leaf.n_inner()), boundary(boundary, leaf.n_boundary()) {}

  /// Views one array that holds the inner vector and then the boundary vector.
  NodalVector(const Leaf<Number> &leaf, Entry *both)
      : NodalVector(leaf, both, both + leaf.n_inner()) {}

  Span<Entry> face(const unsigned face) const {
    return {&boundary[leaf.face_offset(face)], leaf.n_on_face()};
  }

  /// size() and operator[] count the inner entries first, and then those of the boundary.
  std::size_t size() const { return inner.size() + boundary.size(); }
  Entry &operator[](const std::size_t i) const {
    return i < inner.size() ? inner[i] : boundary[i - inner.size()];
  }

  /// Sets the entries on some faces to zero.
  void clear(const FaceSet faces) const {
    for (const unsigned f : faces.list())
      for (Entry &entry : face(f))
        entry = 0;
  }

  /// The inner vector and then the boundary vector, in one array.
  std::vector<Number> copy() const {
    std::vector<Number> both(inner.begin(), inner.end());
    both.insert(both.end(), boundary.begin(), boundary.end());
    return both;
  }

  const Leaf<Number> &leaf;
  Span<Entry> inner, boundary;
};

/// One vector for each of this rank's leaves. An empty one stands for zeros.
template <typename Number>
using LeafVectors = std::vector<std::vector<Number>>;

} // namespace steklov::internal
