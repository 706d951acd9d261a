#include "output/scalar_element.h"

#include "geometry/simplex_cells.h"

#include <deal.II/base/quadrature.h>
#include <deal.II/base/tensor_product_polynomials.h>
#include <deal.II/fe/fe_poly.h>
#include <deal.II/fe/fe_values.h>
#include <deal.II/lac/vector.h>

#include <numeric>

namespace steklov::internal {
namespace {

/// From a leaf's [-1, 1] to deal.II's [0, 1], and back.
double to_unit(const double r) {
  return (r + 1) / 2;
}
double from_unit(const double x) {
  return 2 * x - 1;
}

/// The coefficients that fit each column of `values` best, with the shape functions' values in the
/// columns of `shapes`, and with `weights` on the rows of both.
Matrix<double> least_squares(const Matrix<double> &shapes, const std::vector<double> &weights,
                             const Matrix<double> &values, const std::string &element) {
  Matrix<double> weighted = shapes;
  scale_rows(weighted, weights);
  const Matrix<double> tests = transposed(weighted);
  Matrix<double> mass = tests * shapes, result = tests * values;
  std::vector<int> pivots;
  if (!lu_factor(mass, pivots))
    fail("Cannot project into ", element, ": its shape functions are linearly dependent.");
  lu_solve(mass, pivots, result.data(), result.columns());

  // The mass matrix squares the basis's condition, which one step of refinement wins back.
  Matrix<double> residual = shapes * result;
  for (std::size_t i = 0; i < residual.size(); ++i)
    residual.data()[i] -= values.data()[i];
  Matrix<double> excess = tests * residual;
  lu_solve(mass, pivots, excess.data(), excess.columns());
  for (std::size_t i = 0; i < result.size(); ++i)
    result.data()[i] -= excess.data()[i];
  return result;
}

} // namespace

template <int dim>
ScalarElement<dim>::ScalarElement(const dealii::FiniteElement<dim> &fe)
    : fe(fe), is_simplex(fe.reference_cell().is_simplex()),
      has_total_degree(is_simplex || fe.get_name().find("FE_DGP") == 0),
      support_grid(point_grid({})) {
  // FE_Hermite's shape functions are products too, but scaled by the cell's size.
  const auto *polynomial = dynamic_cast<const dealii::FE_Poly<dim> *>(&fe);
  if (polynomial && fe.get_name().find("FE_Hermite") != 0)
    if (const auto *space = dynamic_cast<const dealii::TensorProductPolynomials<dim> *>(
            &polynomial->get_poly_space())) {
      factors = space->get_underlying_polynomials();
      product_index = space->get_numbering();
    }

  if (fe.n_dofs_per_cell() == 0 || !fe.has_support_points() || is_simplex)
    return;
  for (unsigned a = 0; a < dim; ++a) {
    std::set<double> coordinates;
    for (const auto &point : fe.get_unit_support_points())
      coordinates.insert(from_unit(point[a]));
    support_grid[a].assign(coordinates.begin(), coordinates.end());
  }
  for (const auto &point : fe.get_unit_support_points()) {
    std::size_t index = 0;
    for (unsigned a = dim; a-- > 0;) {
      const std::vector<double> &axis = support_grid[a];
      index = index * axis.size() +
              (std::lower_bound(axis.begin(), axis.end(), from_unit(point[a])) - axis.begin());
    }
    support_index.push_back(index);
  }
}

template <int dim>
std::vector<double> ScalarElement<dim>::evaluate(const Cell &cell, const double *coefficients,
                                                 const TensorGrid &grid) const {
  const std::size_t n = fe.n_dofs_per_cell();
  if (factors.empty()) {
    const auto sum_on = [&](const TensorGrid &points) {
      std::vector<double> values(n_points(points));
      if (n > 0)
        gemm('N', 'N', values.size(), 1, n, 1., shape_values(cell, points).data(), values.size(),
             coefficients, n, 0., values.data(), values.size());
      return values;
    };
    if (!has_total_degree)
      return sum_on(grid);
    const Basis &few = Basis::gauss(fe.degree + 1);
    return GridEvaluator(few, dim, grid).values(sum_on(cell_grid(dim, few.nodes)).data());
  }
  std::vector<double> ordered(n);
  for (std::size_t i = 0; i < n; ++i)
    ordered[product_index[i]] = coefficients[i];
  std::array<Matrix<double>, 3> matrices;
  for (unsigned a = 0; a < dim; ++a)
    matrices[a] = factor_values(grid[a]);
  return contract_each(matrices, ordered.data());
}

template <int dim>
std::vector<double> ScalarElement<dim>::fit(const Cell &cell, const Basis &basis,
                                            const double *nodal) const {
  if (fe.n_dofs_per_cell() == 0)
    return {};
  if (is_simplex && fe.has_support_points()) {
    std::vector<double> values;
    for (const GridEvaluator &point : at_support_points(cell, basis))
      values.push_back(point.values(nodal)[0]);
    return values;
  }
  return support_index.empty() ? project(cell, basis, nodal) : interpolate(basis, nodal);
}

template <int dim>
std::vector<double> ScalarElement<dim>::evaluate_transposed(const Cell &cell, const double *on_grid,
                                                            const TensorGrid &grid) const {
  std::vector<double> result(fe.n_dofs_per_cell());
  if (factors.empty()) {
    if (const std::size_t n = n_points(grid); !result.empty())
      gemm('T', 'N', result.size(), 1, n, 1., shape_values(cell, grid).data(), n, on_grid, n, 0.,
           result.data(), result.size());
    return result;
  }
  std::array<Matrix<double>, 3> matrices;
  for (unsigned a = 0; a < dim; ++a)
    matrices[a] = transposed(factor_values(grid[a]));
  const auto ordered = contract_each(matrices, on_grid);
  for (std::size_t i = 0; i < result.size(); ++i)
    result[i] = ordered[product_index[i]];
  return result;
}

template <int dim>
std::vector<double> ScalarElement<dim>::fit_transposed(const Cell &cell, const Basis &basis,
                                                       const double *coefficients) const {
  if (!factors.empty() && !support_index.empty()) {
    std::vector<double> on_grid(n_points(support_grid));
    for (std::size_t i = 0; i < support_index.size(); ++i)
      on_grid[support_index[i]] += coefficients[i];
    return GridEvaluator(basis, dim, support_grid).spread(on_grid.data());
  }
  std::vector<double> result(power(basis.size(), dim)), unit(result.size());
  if (is_simplex && fe.has_support_points()) {
    for (const GridEvaluator &point : at_support_points(cell, basis))
      std::transform(result.begin(), result.end(), point.spread(coefficients++).data(),
                     result.begin(), std::plus<>());
    return result;
  }
  for (std::size_t node = 0; node < result.size(); unit[node++] = 0) {
    unit[node] = 1;
    const std::vector<double> column = fit(cell, basis, unit.data());
    result[node] = std::inner_product(column.begin(), column.end(), coefficients, 0.);
  }
  return result;
}

template <int dim>
std::vector<GridEvaluator> ScalarElement<dim>::at_support_points(const Cell &cell,
                                                                 const Basis &basis) const {
  const std::array<unsigned, 4> corners = leaf_corners<dim>(cell);
  std::vector<GridEvaluator> all;
  for (const dealii::Point<dim> &unit : fe.get_unit_support_points())
    all.emplace_back(basis, dim, point_grid(from_unit_simplex<dim>(corners, unit)));
  return all;
}

template <int dim>
std::vector<double> ScalarElement<dim>::interpolate(const Basis &basis, const double *nodal) const {
  const std::vector<double> on_grid = GridEvaluator(basis, dim, support_grid).values(nodal);
  std::vector<double> result(support_index.size());
  for (std::size_t i = 0; i < result.size(); ++i)
    result[i] = on_grid[support_index[i]];
  if (!factors.empty())
    return result;

  // Not every coefficient is a value: those of bubbles, for example.
  std::vector<dealii::Vector<double>> values(result.size(), dealii::Vector<double>(1));
  for (std::size_t i = 0; i < result.size(); ++i)
    values[i][0] = result[i];
  fe.convert_generalized_support_point_values_to_dof_values(values, result);
  return result;
}

template <int dim>
std::vector<double> ScalarElement<dim>::project(const Cell &cell, const Basis &basis,
                                                const double *nodal) const {
  const Basis &gauss = Basis::gauss(std::max(fe.degree + 1, (basis.size() + fe.degree + 1) / 2));
  const Matrix<double> to_gauss = basis.interpolation(gauss.nodes);
  if (factors.empty()) {
    const std::vector<double> on_grid = contract(to_gauss, nodal, dim);
    Matrix<double> values(on_grid.size(), 1);
    std::copy(on_grid.begin(), on_grid.end(), values.data());
    const Matrix<double> result =
        least_squares(shape_values(cell, cell_grid(dim, gauss.nodes)),
                      product_weights(dim, gauss.weights), values, fe.get_name());
    return {result.data(), result.data() + result.size()};
  }
  const std::vector<double> ordered =
      contract(least_squares(factor_values(gauss.nodes), gauss.weights, to_gauss, fe.get_name()),
               nodal, dim);
  std::vector<double> result(ordered.size());
  for (std::size_t i = 0; i < result.size(); ++i)
    result[i] = ordered[product_index[i]];
  return result;
}

template <int dim>
Matrix<double> ScalarElement<dim>::factor_values(const std::vector<double> &points) const {
  Matrix<double> values(points.size(), factors.size());
  for (std::size_t i = 0; i < factors.size(); ++i)
    for (std::size_t q = 0; q < points.size(); ++q)
      values(q, i) = factors[i].value(to_unit(points[q]));
  return values;
}

template <int dim>
Matrix<double> ScalarElement<dim>::shape_values(const Cell &cell, const TensorGrid &grid) const {
  std::vector<dealii::Point<dim>> points(n_points(grid));
  for (std::size_t q = 0; q < points.size(); ++q) {
    const Extents position = unravel(q, {grid[0].size(), grid[1].size(), grid[2].size()});
    for (unsigned a = 0; a < dim; ++a)
      points[q][a] = to_unit(grid[a][position[a]]);
    if (is_simplex)
      points[q] = to_unit_simplex<dim>(leaf_corners<dim>(cell), point_of(grid, q));
  }
  dealii::FEValues<dim> shapes(fe, dealii::Quadrature<dim>(points), dealii::update_values);
  shapes.reinit(cell);
  Matrix<double> values(points.size(), fe.n_dofs_per_cell());
  for (unsigned i = 0; i < values.columns(); ++i)
    for (unsigned q = 0; q < values.rows(); ++q)
      values(q, i) = shapes.shape_value(i, q);
  return values;
}

STEKLOV_CLASS_FOR_DIMENSIONS(ScalarElement);

} // namespace steklov::internal
