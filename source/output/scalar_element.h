#pragma once

#include "base/tensor_product.h"

#include <deal.II/base/polynomial.h>
#include <deal.II/fe/fe.h>
#include <deal.II/grid/tria.h>

namespace steklov::internal {

/// Goes between a scalar finite element's coefficients on a cell and values on tensor grids: by sum
/// factorization if its shape functions are products of 1D polynomials, and otherwise one by one.
template <int dim>
class ScalarElement {
public:
  using Cell = typename dealii::Triangulation<dim>::cell_iterator;

  /// `fe` must outlive this object.
  explicit ScalarElement(const dealii::FiniteElement<dim> &fe);

  std::vector<double> evaluate(const Cell &cell, const double *coefficients,
                               const TensorGrid &grid) const;

  /// The coefficients for the polynomial with these values at the nodes of `basis`: of its
  /// interpolant or, without support points, of its L2 projection on the reference cell.
  std::vector<double> fit(const Cell &cell, const Basis &basis, const double *nodal) const;

  /// The transposes of evaluate() and fit().
  std::vector<double> evaluate_transposed(const Cell &cell, const double *on_grid,
                                          const TensorGrid &grid) const;
  std::vector<double> fit_transposed(const Cell &cell, const Basis &basis,
                                     const double *coefficients) const;

private:
  /// A simplex's support points, which form no tensor grid.
  std::vector<GridEvaluator> at_support_points(const Cell &cell, const Basis &basis) const;

  std::vector<double> interpolate(const Basis &basis, const double *nodal) const;
  std::vector<double> project(const Cell &cell, const Basis &basis, const double *nodal) const;

  /// A row for each point, and a column for each factor or shape function.
  Matrix<double> factor_values(const std::vector<double> &points) const;
  Matrix<double> shape_values(const Cell &cell, const TensorGrid &grid) const;

  const dealii::FiniteElement<dim> &fe;
  bool is_simplex;
  bool has_total_degree; ///< As FE_DGP has. Its values on a small grid then determine it.

  std::vector<dealii::Polynomials::Polynomial<double>> factors; ///< The 1D polynomials, if any.
  std::vector<unsigned> product_index; ///< Each shape function's place among their products.

  TensorGrid support_grid;                ///< The least grid that holds the support points.
  std::vector<std::size_t> support_index; ///< Each support point's place in that grid.
};

} // namespace steklov::internal
