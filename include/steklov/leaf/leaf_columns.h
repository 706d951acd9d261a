#pragma once

#include <steklov/leaf/backend.h>
#include <steklov/leaf/interior_solver.h>

namespace steklov::internal {

/// The columns of one job on a leaf: where their data come from and where their results go.
class LeafColumns {
public:
  enum class Outcome { solved, unconverged, not_finite };

  virtual ~LeafColumns() = default;
  virtual std::size_t size() const = 0;

  /// Solves the columns in [begin, end). Writes nothing if the solver does not converge.
  Outcome solve(const LeafAction &action, const InteriorSolver &solver, double allowance,
                std::size_t begin, std::size_t end) const;

private:
  virtual void load_source(const LeafAction &action, std::size_t column, Planar &f) const = 0;
  virtual void load_boundary(const LeafAction &action, std::size_t column, FacePairs &g) const = 0;
  virtual FaceSet flux_faces(const LeafAction &action) const = 0;
  virtual void store(std::size_t column, const Planar &u, const FacePairs &q) const = 0;
};

/// The columns of a leaf solve.
template <typename Number>
std::unique_ptr<LeafColumns> solve_columns(const LeafSolve<Number> &request);

/// The columns of S = -A_ii^-1 A_ib on the open faces, whose fluxes make T = A_bb + A_bi S.
template <typename Number>
std::unique_ptr<LeafColumns> dtn_columns(const LeafOperator<Number> &leaf, Number *t);

} // namespace steklov::internal
