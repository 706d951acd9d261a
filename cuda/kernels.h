#pragma once

#include "scalar.h"

// A kernel is a struct of arguments whose call operator computes one entry of its output. No entry
// reads another, so they may run in any order. TensorLeaf states the equations.

namespace steklov::internal::cuda {

/// Where a coefficient lies in a pool of numbers. A constant has stride 0. A coefficient that
/// vanishes also has offset 0, where the pool holds a zero.
struct Coefficient {
  unsigned offset, stride;
};

/// A TensorLeaf's coefficients.
struct LeafCoefficients {
  Coefficient second[3][3], first[3], zeroth, volume, top_correction[3];
};

/// A right-hand side. With a unit boundary, its data are 1 at `unit` and 0 elsewhere.
struct Column {
  unsigned leaf, unit;
};

/// A grid node's position along each axis; 0 along the third in 2D.
struct Node {
  unsigned at[3];
};

/// The numbering of a ReferenceLeaf's nodes.
struct Grid {
  __host__ __device__ unsigned n_inner() const {
    return (p - 2) * (p - 2) * (dim == 3 ? p - 2 : 1);
  }
  __host__ __device__ unsigned n_on_face() const { return dim == 3 ? p * p : p; }
  __host__ __device__ unsigned n_on_faces() const { return 2 * dim * n_on_face(); }
  __host__ __device__ unsigned end(const unsigned face) const { return face % 2 * (p - 1); }

  __host__ __device__ unsigned index(const Node &x) const {
    return x.at[0] + p * (x.at[1] + p * x.at[2]);
  }

  __host__ __device__ Node inner_node(const unsigned i) const {
    const unsigned m = p - 2;
    return {{1 + i % m, 1 + i / m % m, dim == 3 ? 1 + i / (m * m) : 0}};
  }

  __host__ __device__ unsigned inner_index(const Node &x) const {
    return x.at[0] - 1 + (p - 2) * (x.at[1] - 1 + (dim == 3 ? (p - 2) * (x.at[2] - 1) : 0));
  }

  /// Node `i` of the list that holds face 0's grid nodes, then face 1's, and so on.
  __host__ __device__ Node face_node(const unsigned i) const {
    const unsigned face = i / n_on_face(), axis = face / 2, j = i % n_on_face();
    Node x{};
    x.at[axis] = end(face);
    x.at[axis == 0 ? 1 : 0] = j % p;
    x.at[axis == 2 ? 1 : 2] = j / p;
    return x;
  }

  __host__ __device__ unsigned face_index(const unsigned face, const Node &x) const {
    const unsigned axis = face / 2;
    return face * n_on_face() + x.at[axis == 0 ? 1 : 0] + p * x.at[axis == 2 ? 1 : 2];
  }

  unsigned dim, p;
  bool cross_terms, weak;
};

/// The operators of several leaves on one grid.
template <typename T>
struct Operators {
  __host__ __device__ T value(const Coefficient field, const Node &x) const {
    return pool[field.offset + field.stride * grid.index(x)];
  }

  /// A legendre leaf's G_ab.
  __host__ __device__ T metric(const LeafCoefficients &f, const unsigned a, const unsigned b,
                               const Node &x) const {
    return value(f.volume, x) * value(f.second[a][b], x);
  }

  /**
   * A row of a legendre leaf's energy, over its weight, as far as it comes from the line through x
   * along axis a: how it weighs the grid node y. x may be an inner node or an end of that line.
   */
  __host__ __device__ T energy(const LeafCoefficients &f, const unsigned a, const Node &x,
                               const Node &y) const {
    unsigned n_apart = 0, b = a; // y's slopes reach the line only if they lie in one plane.
    for (unsigned other = 0; other < grid.dim; ++other)
      if (other != a && x.at[other] != y.at[other]) {
        ++n_apart;
        b = other;
      }
    T sum{};
    if (n_apart > 1)
      return sum;
    const unsigned p = grid.p, i = x.at[a], j = y.at[a];
    const double t_i = real_part(value(f.top_correction[a], x)),
                 t_j = real_part(value(f.top_correction[a], y));
    const double unseen = hidden[i + p * j] + t_i * (top_mode[j] + t_j) + top_mode[i] * t_j;
    Node z = x;
    for (unsigned k = 1; k + 1 < p && n_apart == 0; ++k) {
      z.at[a] = k;
      sum = sum + weights[k - 1] * (derivative[k + p * i] * derivative[k + p * j] + unseen / 2) *
                      metric(f, a, a, z);
    }
    z.at[a] = j;
    for (unsigned c = 0; c < grid.dim && j > 0 && j + 1 < p; ++c)
      if (c != a && (n_apart == 0 || c == b))
        sum = sum + weights[j - 1] * derivative[j + p * i] * derivative[x.at[c] + p * y.at[c]] *
                        metric(f, a, c, z);
    return (i == 0 || i + 1 == p ? 1 : 1 / weights[i - 1]) * sum;
  }

  /// The matrix A: how the equation at the inner node x weighs the grid node y.
  __host__ __device__ T entry(const unsigned leaf, const Node &x, const Node &y) const {
    unsigned apart = 0; // The axes along which x and y differ.
    for (unsigned a = 0; a < grid.dim; ++a)
      apart |= x.at[a] == y.at[a] ? 0 : 1U << a;
    const LeafCoefficients &f = coefficients[leaf];
    T sum = apart == 0 ? value(f.zeroth, x) : T{};
    for (unsigned a = 0; a < grid.dim; ++a) {
      const unsigned along_a = x.at[a] + grid.p * y.at[a];
      if ((apart & ~(1U << a)) == 0)
        sum = sum + derivative[along_a] * value(f.first[a], x);
      if (grid.weak)
        sum = sum + 1 / real_part(value(f.volume, x)) * energy(f, a, x, y);
      else if ((apart & ~(1U << a)) == 0)
        sum = sum - second_derivative[along_a] * value(f.second[a][a], x);
      for (unsigned b = 0; b < a && grid.cross_terms; ++b)
        if ((apart & ~(1U << a | 1U << b)) == 0)
          sum = sum - derivative[along_a] * derivative[x.at[b] + grid.p * y.at[b]] *
                          (value(f.second[a][b], x) + value(f.second[b][a], x));
    }
    return sum;
  }

  Grid grid;
  Array<const double> derivative, second_derivative; ///< In 1D.
  Array<const double> weights, hidden, top_mode;     ///< Of a legendre leaf; see ReferenceLeaf.
  Array<const LeafCoefficients> coefficients;        ///< For each leaf.
  Array<const T> pool;
};

/// A 1D matrix's action on a whole face: its Kronecker square in 3D, itself in 2D.
template <typename T>
struct FormFaceMatrix {
  __host__ __device__ void operator()(const std::size_t index) const {
    const std::size_t height = dim == 3 ? rows * rows : rows;
    const std::size_t i = index % height, j = index / height;
    double product = line[i % rows + rows * (j % columns)];
    if (dim == 3)
      product *= line[i / rows + rows * (j / columns)];
    matrix[index] = from_real<T>(row_weights.data ? row_weights[i] * product : product);
  }

  unsigned dim, rows, columns;
  Array<const double> line, row_weights; ///< The weights may be null.
  Array<T> matrix;
};

/// A_ii of each of `leaves`.
template <typename T>
struct AssembleInterior {
  __host__ __device__ void operator()(const std::size_t index) const {
    const Grid &grid = operators.grid;
    const std::size_t n = grid.n_inner(), k = index / (n * n);
    const auto i = static_cast<unsigned>(index % n), j = static_cast<unsigned>(index / n % n);
    Array<T>{matrices[k]}[i + n * j] =
        operators.entry(leaves[k], grid.inner_node(i), grid.inner_node(j));
  }

  Operators<T> operators;
  Array<const unsigned> leaves;
  Array<T *const> matrices;
};

/// A leaf's pivots are kept right behind its LU factors.
template <typename T>
__host__ __device__ int *pivots_of(T *const factors, const std::size_t n) {
  return reinterpret_cast<int *>(factors + n * n);
}

/// Moves pivots between their factors and the one array in which batched cuBLAS wants them.
template <typename T>
struct MovePivots {
  __host__ __device__ void operator()(const std::size_t index) const {
    int *const kept = pivots_of(factors[index / n], n);
    if (to_batch)
      Array<int>{batch}[index] = Array<const int>{kept}[index % n];
    else
      Array<int>{kept}[index % n] = Array<const int>{batch}[index];
  }

  bool to_batch;
  std::size_t n;
  Array<T *const> factors;
  int *batch;
};

/// The boundary data of LeafRequest::unit_boundary.
template <typename T>
struct FormUnitColumns {
  __host__ __device__ void operator()(const std::size_t index) const {
    boundary[index] = from_real<T>(columns[index / n_boundary].unit == index % n_boundary ? 1 : 0);
  }

  std::size_t n_boundary;
  Array<const Column> columns;
  Array<T> boundary;
};

/// f - A_ib g, in place of f. A_ib is never stored: a row has O(p) entries.
template <typename T>
struct FormRightHandSides {
  __host__ __device__ void operator()(const std::size_t index) const {
    const Grid &grid = operators.grid;
    const std::size_t column = index / grid.n_inner();
    const unsigned leaf = columns[column].leaf;
    const Node x = grid.inner_node(static_cast<unsigned>(index % grid.n_inner()));
    T sum = has_source ? inner[index] : T{};
    for (unsigned face = 0; face < 2 * grid.dim; ++face) {
      Node foot = x;
      foot.at[face / 2] = grid.end(face);
      sum = sum - term(leaf, column, face, x, foot);
      for (unsigned t = 0; t < grid.dim && (grid.cross_terms || grid.weak); ++t) {
        Node y = foot;
        for (y.at[t] = 0; y.at[t] < grid.p && t != face / 2; ++y.at[t])
          if (y.at[t] != x.at[t])
            sum = sum - term(leaf, column, face, x, y);
      }
    }
    inner[index] = sum;
  }

  __host__ __device__ T term(const unsigned leaf, const std::size_t column, const unsigned face,
                             const Node &x, const Node &y) const {
    const Grid &grid = operators.grid;
    return operators.entry(leaf, x, y) *
           lifted[column * grid.n_on_faces() + grid.face_index(face, y)];
  }

  Operators<T> operators;
  Array<const Column> columns;
  Array<const T> lifted; ///< Each face's share of the values at its grid nodes.
  bool has_source;
  Array<T> inner;
};

/// A_bi u_i + A_bb g at each face's grid nodes.
template <typename T>
struct FormFluxes {
  __host__ __device__ void operator()(const std::size_t index) const {
    const Grid &grid = operators.grid;
    const std::size_t column = index / grid.n_on_faces();
    const auto i = static_cast<unsigned>(index % grid.n_on_faces());
    const unsigned face = i / grid.n_on_face();
    const Node x = grid.face_node(i);
    const LeafCoefficients &f = operators.coefficients[columns[column].leaf];
    flux[index] = grid.weak ? weak_flux(f, column, face / 2, x) : strong_flux(f, column, face, x);
  }

  /// The energy's row, over the line through x and those that cross it.
  __host__ __device__ T weak_flux(const LeafCoefficients &f, const std::size_t column,
                                  const unsigned a, const Node &x) const {
    const Grid &grid = operators.grid;
    T sum{};
    for (unsigned b = 0; b < grid.dim; ++b)
      if (b != a && (x.at[b] == 0 || x.at[b] + 1 == grid.p))
        return sum; // An edge has no unknown.
    Node on_line = x;
    for (on_line.at[a] = 0; on_line.at[a] < grid.p; ++on_line.at[a]) {
      sum = sum + operators.energy(f, a, x, on_line) * solution(column, on_line);
      for (unsigned b = 0; b < grid.dim; ++b) {
        Node y = on_line;
        for (y.at[b] = 0; y.at[b] < grid.p && b != a && f.second[a][b].offset != 0; ++y.at[b])
          if (y.at[b] != x.at[b])
            sum = sum + operators.energy(f, a, x, y) * solution(column, y);
      }
    }
    return sum;
  }

  __host__ __device__ T strong_flux(const LeafCoefficients &f, const std::size_t column,
                                    const unsigned face, const Node &x) const {
    const Grid &grid = operators.grid;
    T sum{};
    for (unsigned a = 0; a < grid.dim; ++a)
      if (a == face / 2 || grid.cross_terms) {
        T slope{};
        Node y = x;
        for (y.at[a] = 0; y.at[a] < grid.p; ++y.at[a])
          slope = slope + operators.derivative[x.at[a] + grid.p * y.at[a]] * solution(column, y);
        sum = sum + operators.value(f.second[face / 2][a], x) * slope;
      }
    return (face % 2 == 0 ? -1. : 1.) * (operators.value(f.volume, x) * sum);
  }

  __host__ __device__ T solution(const std::size_t column, const Node &y) const {
    const Grid &grid = operators.grid;
    T sum{};
    bool is_inner = true;
    for (unsigned face = 0; face < 2 * grid.dim; ++face)
      if (y.at[face / 2] == grid.end(face)) {
        is_inner = false;
        if (lifted.data)
          sum = sum + lifted[column * grid.n_on_faces() + grid.face_index(face, y)];
      }
    return is_inner ? inner[column * grid.n_inner() + grid.inner_index(y)] : sum;
  }

  Operators<T> operators;
  Array<const Column> columns;
  Array<const T> lifted; ///< Null for zero boundary data.
  Array<const T> inner;
  Array<T> flux;
};

} // namespace steklov::internal::cuda
