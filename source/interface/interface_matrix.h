#pragma once

#include "interface/layout.h"

#include <mutex>

namespace steklov::internal {

/**
 * The part of the interface system T that comes from this rank's leaves; the ranks' shares add up
 * to the matrix.
 *
 * The rows of a block have the same columns, so they form one dense, row-major panel. The panels
 * follow each other, which is the order of compressed rows: PETSc and MUMPS use `values` in place.
 * A symmetric matrix keeps the blocks on and above the diagonal.
 */
template <typename Number>
class InterfaceMatrix {
public:
  using Link = typename Layout<Number>::Link;

  /// Lays out the entries, but does not allocate them.
  InterfaceMatrix(const Layout<Number> &layout, unsigned dim, bool symmetric);

  /// The leading rows and columns of each block of an equilibrated matrix: as many as the `offsets`
  /// give it, which must outlive this object.
  InterfaceMatrix(const InterfaceMatrix &whole, const std::vector<std::size_t> &offsets);

  std::size_t size() const { return offsets.back(); }
  std::size_t n_entries() const { return entry_count; }

  void allocate() { values.assign(n_entries(), Number(0)); }

  /// Adds the part of a leaf's DtN map that ties two of its links or, with `at_nodes`, a matrix for
  /// the nodes of their faces. Threads may call it at once.
  void add(const Link &row, const Link &column, const Number *part, std::size_t ld,
           bool at_nodes = false);

  /// Ends the assembly: multiplies the matrix from both sides by the diagonal matrix that it
  /// returns, which brings the rows' largest entries near one. Later calls only return it.
  /// Collective.
  const std::vector<double> &equilibrate(const Communicator &communicator);

  /// Writes this rank's share of an equilibrated diagonal block, by columns, unless it has none.
  void copy_diagonal_block(std::size_t block, Number *entries) const;

  /// y -= A x for this rank's share, on contiguous columns.
  void subtract_product(const Number *x, Number *y, std::size_t n_columns,
                        bool transposed = false) const;

  /// For each block, the blocks that its rows have entries in.
  std::vector<std::vector<int>> pattern() const;

  /// Those blocks for one that has some, and its rows' entries.
  std::pair<const std::vector<int> *, const Number *> rows_of(const int block) const {
    const Panel &panel = panels[panel_of[block]];
    return {&panel.blocks, values.data() + panel.start};
  }

  /// Calls `visit(row, columns)` for each stored row, in the order of `values`.
  void for_rows(const std::function<void(int, const std::vector<int> &)> &visit) const;

  const unsigned dim;
  const bool symmetric;
  const std::vector<std::size_t> &offsets; ///< Where each block starts; see Layout.
  std::vector<Number> values;

private:
  struct Panel {
    std::size_t first_row = 0, height = 0, width = 0, start = 0;
    std::vector<int> blocks; ///< The blocks that its columns cover, ascending.
  };

  /// Appends the panel of a block.
  void add_panel(std::size_t block, std::vector<int> column_blocks);

  std::vector<int> columns_of(const Panel &panel) const;
  std::size_t first_column(const Panel &panel, int block) const;

  std::vector<Panel> panels;
  std::vector<int> panel_of; ///< The index of each block's panel.
  std::size_t entry_count = 0;
  std::vector<double> scales;
  std::array<std::mutex, 64> locks;
};

} // namespace steklov::internal
