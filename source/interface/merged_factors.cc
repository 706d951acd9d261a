// Factors a symmetric interface matrix by merging DtN maps up the tree of the nested dissection, as
// the multilevel HPS method does. Each merge is a dense front, and is a step of block LDL^T.
//
// It serves the small blocks of simplices, where MUMPS spends most of its time on single entries
// and on one thread. Pivots are exchanged only within a panel. So the caller must check each
// solution, and turn to MUMPS if refinement does not mend it.

#include "base/threads.h"
#include "interface/factorization.h"
#include "interface/front_tree.h"
#include "interface/interface_matrix.h"

#include <algorithm>

namespace steklov::internal {
namespace {

using std::size_t;

/// The columns that are inverted together, and those of an update that one product gives.
constexpr size_t panel_width = 48, strip_width = 96;

/// An array that is not filled with zeros before it is needed.
template <typename Number>
class Uninitialized {
public:
  explicit Uninitialized(const size_t n = 0)
      : parts(new double[n * sizeof(Number) / sizeof(double)]) {}
  Number *data() const { return reinterpret_cast<Number *>(parts.get()); }

private:
  std::unique_ptr<double[]> parts; // NOLINT(modernize-avoid-c-arrays)
};

/// Subtracts A B^T from the part of C on and below its diagonal. C has `rows` and `columns`, and A
/// and B have `depth` columns. With `is_new`, C has no values yet.
template <typename Number>
void subtract_lower(const size_t rows, const size_t columns, const size_t depth, const Number *a,
                    const Number *b, const size_t step, Number *c, const size_t c_step,
                    const bool is_new) {
  const size_t n_strips = (columns + strip_width - 1) / strip_width;
  const auto strip = [&](const size_t k) {
    const size_t j = k * strip_width;
    gemm<Number>('N', 'T', rows - j, std::min(strip_width, columns - j), depth, -1., a + j, step,
                 b + j, step, is_new ? 0. : 1., c + j + j * c_step, c_step);
  };
  if (n_strips == 1)
    strip(0);
  else if (n_strips > 1)
    parallel_for(n_strips, strip);
}

template <typename Number>
class MergedFactors final : public Factorization<Number> {
public:
  explicit MergedFactors(const InterfaceMatrix<Number> &matrix)
      : offsets(matrix.offsets), fronts(find_fronts(matrix.pattern(), offsets)), starts{0} {
    for (const Front &front : fronts) {
      starts.push_back(starts.back() + front.size * front.n_pivots);
      if (front.n_own == front.blocks.size())
        this->report.flops += front.flops;
    }
    factors = Uninitialized<Number>(starts.back());
    this->report.entries = double(starts.back());
    this->report.bytes = double(starts.back() * sizeof(Number));
    this->report.symmetric = this->report.merged = true;
  }

  // The threads take whole subtrees, and then share each of the fronts above those.
  void refactor(InterfaceMatrix<Number> &matrix, const FactorOptions &) override {
    const BlasThreads blas(1);
    std::vector<size_t> subtrees, top;
    const double share = this->report.flops / (4 * n_threads());
    for (size_t k = fronts.size(); k-- > 0;)
      if (fronts[k].flops > share)
        top.insert(top.begin(), k);
      else {
        subtrees.push_back(k);
        k = fronts[k].first;
      }
    std::sort(subtrees.begin(), subtrees.end(),
              [&](const size_t a, const size_t b) { return fronts[a].flops > fronts[b].flops; });

    std::vector<Uninitialized<Number>> updates(fronts.size());
    parallel_for(subtrees.size(), [&](const size_t i) {
      for (size_t k = fronts[subtrees[i]].first; k <= subtrees[i]; ++k)
        merge(matrix, k, updates);
    });
    for (const size_t k : top)
      merge(matrix, k, updates);
  }

  void solve(Number *columns, const size_t n_columns, bool /*transposed*/) override {
    const BlasThreads blas(1);
    const size_t n_parts = std::min<size_t>(n_threads(), n_columns);
    const auto solve_part = [&](const size_t part) {
      const size_t begin = part * n_columns / n_parts, end = (part + 1) * n_columns / n_parts;
      std::vector<Number> own;
      for (size_t k = 0; k < fronts.size(); ++k)
        substitute(k, true, columns + begin * offsets.back(), end - begin, own);
      for (size_t k = fronts.size(); k-- > 0;)
        substitute(k, false, columns + begin * offsets.back(), end - begin, own);
    };
    n_parts == 1 ? solve_part(0) : parallel_for(n_parts, solve_part);
  }

private:
  size_t size_of(const int block) const { return offsets[block + 1] - offsets[block]; }

  /// Where some ascending blocks start among the unknowns of a front that has them all.
  std::vector<size_t> places_in(const Front &front, const int *first, const int *last) const {
    std::vector<size_t> places;
    size_t place = 0;
    for (auto own = front.blocks.begin(); first != last; place += size_of(*own++))
      if (*own == *first) {
        places.push_back(place);
        ++first;
      }
    return places;
  }

  /// Adds the part of a child's update that lies in the front's own columns, or else the rest.
  void add_update(const Front &front, const Front &child, const Number *update, const bool is_own,
                  Number *target) const {
    const int *const blocks = &child.blocks[child.n_own];
    const size_t n_blocks = child.blocks.size() - child.n_own, height = child.size - child.n_pivots;
    const std::vector<size_t> places = places_in(front, blocks, blocks + n_blocks);
    const size_t skipped = is_own ? 0 : front.n_pivots, step = front.size - skipped;
    for (size_t b = 0, column = 0; b < n_blocks; column += size_of(blocks[b++]))
      for (size_t j = 0; j < size_of(blocks[b]) && (places[b] < front.n_pivots) == is_own; ++j) {
        const Number *from = update + (column + j) * height + column + j;
        Number *const to = target + (places[b] + j - skipped) * step;
        for (size_t a = b; a < n_blocks; ++a)
          for (size_t i = places[a] + (a == b ? j : 0) - skipped,
                      end = places[a] + size_of(blocks[a]) - skipped;
               i < end; ++i)
            to[i] += *from++;
      }
  }

  void merge(const InterfaceMatrix<Number> &matrix, const size_t k,
             std::vector<Uninitialized<Number>> &updates) {
    const Front &front = fronts[k];
    const size_t all = front.size, n = front.n_pivots, m = all - n;
    Number *const columns = factors.data() + starts[k];
    std::fill_n(columns, all * n, Number(0));
    for (size_t b = 0, j = 0; b < front.n_own; ++b) {
      const auto [blocks, entries] = matrix.rows_of(front.blocks[b]);
      const std::vector<size_t> places =
          places_in(front, blocks->data(), blocks->data() + blocks->size());
      const Number *from = entries;
      for (const size_t end = j + size_of(front.blocks[b]); j < end; ++j)
        for (size_t a = 0; a < places.size(); from += size_of((*blocks)[a++]))
          std::copy_n(from, size_of((*blocks)[a]), columns + j * all + places[a]);
    }
    for (const size_t child : front.children)
      add_update(front, fronts[child], updates[child].data(), true, columns);

    // Each panel keeps the inverse of its diagonal block, and below that its part of L.
    const Uninitialized<Number> unscaled(all * n);
    for (size_t first = 0; first < n; first += panel_width) {
      const size_t width = std::min(panel_width, n - first), next = first + width;
      Number *const corner = columns + first * all + first;
      Number *const below = unscaled.data() + first * all + next;
      Matrix<Number> inverse(width, width);
      for (size_t j = 0; j < width; ++j)
        for (size_t i = j; i < width; ++i)
          inverse(i, j) = inverse(j, i) = corner[j * all + i];
      invert_matrix(inverse); // If it is singular it stays zero, and the caller's check fails.
      for (size_t j = 0; j < width; ++j) {
        std::copy_n(inverse.column(j), width, corner + j * all);
        std::copy_n(corner + j * all + width, all - next, below + j * all);
      }
      gemm<Number>('N', 'N', all - next, width, width, 1., below, all, inverse.data(), width, 0.,
                   corner + width, all);
      subtract_lower(all - next, n - next, width, corner + width, below, all,
                     corner + width * all + width, all, false);
    }

    updates[k] = Uninitialized<Number>(m * m);
    subtract_lower(m, m, n, columns + n, unscaled.data() + n, all, updates[k].data(), m, true);
    for (const size_t child : front.children)
      add_update(front, fronts[child],
                 std::exchange(updates[child], Uninitialized<Number>()).data(), false,
                 updates[k].data());
  }

  /// A front's part of the solve with L D, or else of that with L^T. `own` is scratch.
  void substitute(const size_t k, const bool is_forward, Number *x, const size_t n_columns,
                  std::vector<Number> &own) const {
    const Front &front = fronts[k];
    const size_t all = front.size, n = front.n_pivots;
    own.resize(std::max(own.size(), (all + panel_width) * n_columns));
    const auto exchange = [&](const bool is_back, const size_t n_blocks) {
      for (size_t j = 0; j < n_columns; ++j)
        for (size_t b = 0, i = j * all; b < n_blocks; i += size_of(front.blocks[b++])) {
          Number *const there = x + j * offsets.back() + offsets[front.blocks[b]];
          std::copy_n(is_back ? &own[i] : there, size_of(front.blocks[b]),
                      is_back ? there : &own[i]);
        }
    };
    exchange(false, front.blocks.size());
    const size_t n_panels = (n + panel_width - 1) / panel_width;
    for (size_t panel = 0; panel < n_panels; ++panel) {
      const size_t first = (is_forward ? panel : n_panels - 1 - panel) * panel_width;
      const size_t width = std::min(panel_width, n - first), rest = all - first - width;
      const Number *const corner = factors.data() + starts[k] + first * all + first;
      Number *const pivots = &own[first], *const given = &own[all * n_columns];
      if (!is_forward) {
        gemm<Number>('T', 'N', width, n_columns, rest, -1., corner + width, all, pivots + width,
                     all, 1., pivots, all);
        continue;
      }
      for (size_t j = 0; j < n_columns; ++j)
        std::copy_n(pivots + j * all, width, given + j * width);
      gemm<Number>('N', 'N', width, n_columns, width, 1., corner, all, given, width, 0., pivots,
                   all);
      gemm<Number>('N', 'N', rest, n_columns, width, -1., corner + width, all, given, width, 1.,
                   pivots + width, all);
    }
    exchange(true, is_forward ? front.blocks.size() : front.n_own);
  }

  const std::vector<size_t> offsets;
  const std::vector<Front> fronts;
  std::vector<size_t> starts; ///< Of each front's columns in `factors`.
  Uninitialized<Number> factors;
};

} // namespace

template <typename Number>
std::unique_ptr<Factorization<Number>> factor_by_merging(InterfaceMatrix<Number> &matrix) {
  auto factors = std::make_unique<MergedFactors<Number>>(matrix);
  factors->refactor(matrix, {});
  return factors;
}

STEKLOV_FOR_NUMBERS(factor_by_merging);

} // namespace steklov::internal
