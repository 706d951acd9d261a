#pragma once

#include "options.h"

#include <dmumps_c.h>

#include <array>
#include <memory>

namespace steklov::benchmark {

/// Geometric nested dissection of the nodes of FE_Q(degree) on cells^dim boxes.
class Dissection {
public:
  using Index = std::array<unsigned, 3>;

  Dissection(unsigned dim, unsigned cells, unsigned degree);

  /// The place of a node in the order of elimination, from 1; 0 on the boundary.
  int unknown(const Index &node) const { return unknowns[offset(node)]; }
  int size() const { return n_numbered; }

  /// The first unknown of each vertex, edge, face and cell, and one past the last.
  std::vector<int> blocks = {1};

private:
  std::size_t offset(const Index &node) const {
    return node[0] + width * (node[1] + width * node[2]);
  }
  void number(const Index &lower, const Index &upper);

  unsigned degree;
  std::size_t width;
  std::vector<int> unknowns;
  int n_numbered = 0;
};

/// One triangle of a symmetric matrix. Entries at the same place add up.
struct Triplets {
  explicit Triplets(std::size_t size);

  std::size_t size;
  std::unique_ptr<int[]> rows, columns; // Not zeroed: the threads that fill them touch them first.
  std::unique_ptr<double[]> values;
};

/// A positive definite matrix as the sum of its cells' ones. Indices start at 1.
struct CellMatrices {
  int size = 0;
  std::vector<int> starts = {1}, unknowns;
  std::vector<double> values; ///< Each cell's lower triangle, by columns.
};

/// MUMPS in symmetric mode.
class SymmetricFactors {
public:
  SymmetricFactors(const Triplets &matrix, Dissection &order);
  explicit SymmetricFactors(CellMatrices &matrix);
  ~SymmetricFactors();

  /// Overwrites `count` loads in a row with their solutions.
  void solve(double *loads, std::size_t count = 1);

  double flops() const { return mumps.rinfog[2]; }

private:
  void start(bool is_definite);
  void factor();
  std::pair<int, int> run(int job);
  MUMPS_INT &control(const int index) { return mumps.icntl[index - 1]; }

  DMUMPS_STRUC_C mumps{};
};

} // namespace steklov::benchmark
