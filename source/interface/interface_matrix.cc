#include "interface/interface_matrix.h"

#include "base/threads.h"

namespace steklov::internal {

template <typename Number>
InterfaceMatrix<Number>::InterfaceMatrix(const Layout<Number> &layout, const unsigned dim,
                                         const bool symmetric)
    : dim(dim), symmetric(symmetric), offsets(layout.offsets), panel_of(offsets.size() - 1, -1) {
  std::vector<std::vector<int>> coupled(panel_of.size());
  for (const auto &links : layout.links)
    for (const Link &row : links)
      for (const Link &column : links)
        if (!symmetric || column.block >= row.block)
          coupled[row.block].push_back(column.block);

  for (std::size_t block = 0; block < coupled.size(); ++block)
    if (!coupled[block].empty())
      add_panel(block, std::move(coupled[block]));
}

template <typename Number>
InterfaceMatrix<Number>::InterfaceMatrix(const InterfaceMatrix &whole,
                                         const std::vector<std::size_t> &offsets)
    : dim(whole.dim), symmetric(whole.symmetric), offsets(offsets),
      panel_of(offsets.size() - 1, -1) {
  for (std::size_t block = 0; block < panel_of.size(); ++block)
    if (whole.panel_of[block] >= 0)
      add_panel(block, whole.panels[whole.panel_of[block]].blocks);
  values.reserve(n_entries());
  for (std::size_t k = 0; k < panels.size(); ++k)
    for (std::size_t i = 0; i < panels[k].height; ++i) {
      const Number *from = &whole.values[whole.panels[k].start + i * whole.panels[k].width];
      for (const int block : panels[k].blocks) {
        values.insert(values.end(), from, from + (offsets[block + 1] - offsets[block]));
        from += whole.offsets[block + 1] - whole.offsets[block];
      }
    }
}

template <typename Number>
void InterfaceMatrix<Number>::add_panel(const std::size_t block, std::vector<int> column_blocks) {
  panel_of[block] = static_cast<int>(panels.size());
  Panel &panel = panels.emplace_back();
  panel.blocks = std::move(column_blocks);
  std::sort(panel.blocks.begin(), panel.blocks.end());
  panel.blocks.erase(std::unique(panel.blocks.begin(), panel.blocks.end()), panel.blocks.end());
  panel.first_row = offsets[block];
  panel.height = offsets[block + 1] - offsets[block];
  panel.width = first_column(panel, -1);
  panel.start = entry_count;
  entry_count += panel.height * panel.width;
}

template <typename Number>
void InterfaceMatrix<Number>::copy_diagonal_block(const std::size_t block, Number *entries) const {
  if (panel_of[block] < 0)
    return;
  const Panel &panel = panels[panel_of[block]];
  const Number *first = values.data() + panel.start + first_column(panel, int(block));
  for (std::size_t j = 0; j < panel.height; ++j)
    for (std::size_t i = 0; i < panel.height; ++i)
      *entries++ = symmetric && j < i ? first[j * panel.width + i] : first[i * panel.width + j];
}

template <typename Number>
std::size_t InterfaceMatrix<Number>::first_column(const Panel &panel, const int block) const {
  std::size_t column = 0;
  for (auto other = panel.blocks.begin(); other != panel.blocks.end() && *other != block; ++other)
    column += offsets[*other + 1] - offsets[*other];
  return column;
}

template <typename Number>
std::vector<int> InterfaceMatrix<Number>::columns_of(const Panel &panel) const {
  std::vector<int> columns;
  columns.reserve(panel.width);
  for (const int block : panel.blocks)
    for (std::size_t column = offsets[block]; column < offsets[block + 1]; ++column)
      columns.push_back(static_cast<int>(column));
  return columns;
}

template <typename Number>
void InterfaceMatrix<Number>::add(const Link &row, const Link &column, const Number *part,
                                  std::size_t ld, const bool at_nodes) {
  if (symmetric && column.block < row.block)
    return;
  const Mortar<Number> &left = *(at_nodes ? row.mortar : row.map_mortar),
                       &right = *(at_nodes ? column.mortar : column.map_mortar);
  Matrix<Number> once, twice;
  if (!right.is_reordering()) {
    once = Matrix<Number>(left.n_leaf(), right.n_face());
    gemm<Number>('N', 'N', once.rows(), once.columns(), right.n_leaf(), 1., part, ld,
                 right.to_leaf.data(), right.n_leaf(), 0., once.data(), once.rows());
    part = once.data();
    ld = once.rows();
  }
  if (!left.is_reordering()) {
    twice = Matrix<Number>(left.n_face(), right.n_face());
    gemm<Number>('N', 'N', twice.rows(), twice.columns(), left.n_leaf(), 1., left.to_face.data(),
                 left.n_face(), part, ld, 0., twice.data(), twice.rows());
    part = twice.data();
    ld = twice.rows();
  }

  const Panel &panel = panels[panel_of[row.block]];
  Number *target = values.data() + panel.start + first_column(panel, column.block);
  const std::lock_guard lock(locks[row.block % locks.size()]);
  // This is a transposition, so it goes in strips that stay in the cache.
  constexpr std::size_t strip = 16;
  for (std::size_t j0 = 0; j0 < right.n_face(); j0 += strip)
    for (std::size_t i = 0; i < left.n_face(); ++i) {
      const Number *from = part + left.source[i];
      const Number weight = left.weights[i] * conjugate(left.turn) * right.turn;
      for (std::size_t j = j0; j < std::min(j0 + strip, right.n_face()); ++j)
        target[i * panel.width + j] += weight * from[right.source[j] * ld];
    }
}

template <typename Number>
const std::vector<double> &InterfaceMatrix<Number>::equilibrate(const Communicator &communicator) {
  if (!scales.empty())
    return scales;
  scales.resize(size());
  parallel_for(panels.size(), [&](const std::size_t k) {
    const Panel &panel = panels[k];
    for (std::size_t i = 0; i < panel.height; ++i) {
      const Number *row = values.data() + panel.start + i * panel.width;
      double largest = 0, sum = 0;
      for (std::size_t j = 0; j < panel.width; ++j) {
        largest = std::max(largest, magnitude(row[j]));
        sum += magnitude(row[j]);
      }
      scales[panel.first_row + i] = std::isfinite(sum) ? largest : sum;
    }
  });
  communicator.sum(scales.data(), scales.size());
  for (double &scale : scales) {
    if (!std::isfinite(scale))
      fail("The interface system is not finite: the coefficients are too large or too small.");
    scale = scale > 0 ? 1 / std::sqrt(scale) : 1;
  }

  parallel_for(panels.size(), [&](const std::size_t k) {
    const Panel &panel = panels[k];
    std::vector<double> column_scales;
    column_scales.reserve(panel.width);
    for (const int column : columns_of(panel))
      column_scales.push_back(scales[column]);
    for (std::size_t i = 0; i < panel.height; ++i) {
      Number *row = values.data() + panel.start + i * panel.width;
      const double row_scale = scales[panel.first_row + i];
      for (std::size_t j = 0; j < panel.width; ++j)
        row[j] *= row_scale * column_scales[j];
      if (symmetric) // MUMPS would add (i, j) and (j, i), and a diagonal block has both.
        std::fill_n(row, i, Number(0));
    }
  });
  return scales;
}

template <typename Number>
void InterfaceMatrix<Number>::subtract_product(const Number *x, Number *y,
                                               const std::size_t n_columns,
                                               const bool transposed) const {
  // Each part sums into its own copy, since a symmetric panel writes to other panels' rows.
  const std::size_t n = size(), n_parts = std::min<std::size_t>(n_threads(), 8);
  std::vector<std::vector<Number>> copies(symmetric || transposed ? n_parts - 1 : 0);
  parallel_for(n_parts, [&](const std::size_t part) {
    Number *sum = y;
    if (!copies.empty() && part > 0) {
      copies[part - 1].resize(n * n_columns);
      sum = copies[part - 1].data();
    }
    for (std::size_t k = part; k < panels.size(); k += n_parts) {
      const Panel &panel = panels[k];
      const Number *entries = values.data() + panel.start;
      const std::vector<int> columns = columns_of(panel);
      Matrix<Number> packed(panel.width, n_columns);
      for (std::size_t c = 0; c < n_columns; ++c)
        for (std::size_t j = 0; j < panel.width; ++j)
          packed(j, c) = x[columns[j] + c * n];
      if (symmetric || !transposed)
        gemm<Number>('T', 'N', panel.height, n_columns, panel.width, -1., entries, panel.width,
                     packed.data(), panel.width, 1., sum + panel.first_row, n);
      if (!symmetric && !transposed)
        continue;
      gemm<Number>('N', 'N', panel.width, n_columns, panel.height, 1., entries, panel.width,
                   x + panel.first_row, n, 0., packed.data(), panel.width);
      for (std::size_t c = 0; c < n_columns; ++c) {
        for (std::size_t i = 0; symmetric && i < panel.height; ++i) // The diagonal counts once.
          packed(i, c) -= entries[i * panel.width + i] * x[panel.first_row + i + c * n];
        for (std::size_t j = 0; j < panel.width; ++j)
          sum[columns[j] + c * n] -= packed(j, c);
      }
    }
  });
  for (const auto &copy : copies)
    for (std::size_t i = 0; i < copy.size(); ++i)
      y[i] += copy[i];
}

template <typename Number>
std::vector<std::vector<int>> InterfaceMatrix<Number>::pattern() const {
  std::vector<std::vector<int>> all;
  all.reserve(panel_of.size());
  for (const int panel : panel_of)
    all.push_back(panel < 0 ? std::vector<int>() : panels[panel].blocks);
  return all;
}

template <typename Number>
void InterfaceMatrix<Number>::for_rows(
    const std::function<void(int, const std::vector<int> &)> &visit) const {
  for (const Panel &panel : panels) {
    const std::vector<int> columns = columns_of(panel);
    for (std::size_t i = 0; i < panel.height; ++i)
      visit(static_cast<int>(panel.first_row + i), columns);
  }
}

STEKLOV_CLASS_FOR_NUMBERS(InterfaceMatrix);

} // namespace steklov::internal
