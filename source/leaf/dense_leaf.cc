#include <steklov/leaf/interior_solver.h>

namespace steklov::internal {
namespace {

/// Adds a term to A_ii. A node is coupled to those that share its place on every axis without a
/// derivative.
template <typename Number>
void assemble(const Term &term, const LeafAction &action, Matrix<Number> &a_ii) {
  const Extents extents = action.inner_extents();
  const std::size_t n = extents[0], step = term.coefficient.size() == 1 ? 0 : 1;
  for (std::size_t column = 0; column < a_ii.columns(); ++column) {
    const Extents position = unravel(column, extents);
    Extents begin, end;
    std::array<const double *, 3> weights{};
    for (unsigned a = 0; a < 3; ++a) {
      begin[a] = term.orders[a] > 0 ? 0 : position[a];
      end[a] = term.orders[a] > 0 ? n : position[a] + 1;
      weights[a] = action.matrices.from_inner[term.orders[a]].part(0) + n * position[a];
    }
    for (std::size_t k = begin[2]; k < end[2]; ++k)
      for (std::size_t j = begin[1]; j < end[1]; ++j)
        for (std::size_t i = begin[0]; i < end[0]; ++i) {
          const std::size_t row = ravel({i, j, k}, extents);
          a_ii(row, column) += weights[0][i] * weights[1][j] * weights[2][k] *
                               term.coefficient.at<Number>(row * step);
        }
  }
}

template <typename Number>
class DenseSolver final : public InteriorSolver {
public:
  static std::unique_ptr<InteriorSolver> make(const LeafAction &action) {
    const std::size_t n = action.reference.n_inner();
    auto solver = std::make_unique<DenseSolver>();
    solver->lu = Matrix<Number>(n, n);
    for (const Term &term : action.terms)
      assemble(term, action, solver->lu);
    thread_flops() += flops_per_entry / 3 * std::pow(n, 3);
    if (!lu_factor(solver->lu, solver->pivots))
      return nullptr;
    return solver;
  }

  bool solve(const LeafAction &, std::vector<Planar> &columns) const override {
    // Real factors take a column's real and imaginary parts as two columns.
    const auto width = [](const Planar &x) { return is_complex<Number> ? 1 : x.n_parts(); };
    const std::size_t n = lu.rows();
    std::size_t n_columns = 0;
    for (const Planar &column : columns)
      n_columns += width(column);
    std::vector<Number> block(n * n_columns);
    Number *next = block.data();
    for (const Planar &column : columns) {
      column.store(next, 0, n * width(column));
      next += n * width(column);
    }
    lu_solve(lu, pivots, block.data(), n_columns);
    thread_flops() += flops_per_entry * double(lu.size() * n_columns);
    next = block.data();
    for (Planar &column : columns) {
      if constexpr (is_complex<Number>)
        column.load(next, column.extents());
      else
        std::copy_n(next, n * width(column), column.part(0));
      next += n * width(column);
    }
    return true;
  }

  Kind kind() const override { return Kind::dense; }
  double bytes() const override { return double(lu.size() * sizeof(Number)); }

private:
  static constexpr double flops_per_entry = is_complex<Number> ? 8 : 2;

  Matrix<Number> lu;
  std::vector<int> pivots;
};

} // namespace

std::unique_ptr<InteriorSolver> make_dense_solver(const LeafAction &action) {
  return action.is_real() ? DenseSolver<double>::make(action) : DenseSolver<Complex>::make(action);
}

double dense_bytes(const LeafAction &action) {
  return std::pow(action.reference.n_inner(), 2) *
         (action.is_real() ? sizeof(double) : sizeof(Complex));
}

} // namespace steklov::internal
