// The unit ball's first 20 eigenvalues, by Steklov and by FE_Q with the same search and MUMPS. The
// elements are isoparametric, their matrices come from dgemm on all threads, and MUMPS takes them
// unassembled, as a definite system.

#include "measure.h"
#include "settings.h"
#include "symmetric_system.h"

#include "base/arnoldi.h"
#include "base/tensor_product.h"
#include "base/threads.h"
#include "support/resources.h"

#include <steklov/eigenmodes.h>

#include <deal.II/base/polynomial.h>
#include <deal.II/base/quadrature_lib.h>
#include <deal.II/dofs/dof_tools.h>
#include <deal.II/fe/fe_nothing.h>
#include <deal.II/fe/fe_q.h>
#include <deal.II/fe/fe_values.h>
#include <deal.II/fe/mapping_q.h>
#include <deal.II/grid/grid_generator.h>

#include <boost/math/special_functions/bessel.hpp>

namespace steklov::benchmark {
namespace {

using namespace internal;

constexpr unsigned n_modes = 20;

double largest_error(std::vector<double> values) {
  std::vector<double> exact;
  for (int order = 0; order < 5; ++order)
    for (int n = 1; n < 3; ++n)
      exact.insert(exact.end(), 2 * order + 1,
                   std::pow(boost::math::cyl_bessel_j_zero(order + 0.5, n), 2));
  std::sort(exact.begin(), exact.end());
  std::sort(values.begin(), values.end());
  double error = 0;
  for (unsigned i = 0; i < n_modes; ++i)
    error = std::max(error, std::abs(values[i] / exact[i] - 1));
  return error;
}

/// The stiffness and mass matrices, a cell at a time.
class Elements {
public:
  Elements(const dealii::Triangulation<3> &mesh, const unsigned degree)
      : n(power(degree + 1, 3)), rule(degree + 1), weights(n, mesh.n_active_cells()) {
    tabulate(degree);
    const dealii::FE_Q<3> element(degree);
    dealii::DoFHandler<3> dofs(mesh);
    dofs.distribute_dofs(element);
    const dealii::IndexSet fixed = dealii::DoFTools::extract_boundary_dofs(dofs);
    std::vector<int> unknown_of(dofs.n_dofs());
    for (std::size_t i = 0; i < unknown_of.size(); ++i)
      unknown_of[i] = fixed.is_element(i) ? 0 : ++stiffness.size;

    const std::vector<unsigned> order = element.get_poly_space_numbering_inverse();
    std::vector<dealii::types::global_dof_index> indices(n);
    std::vector<dealii::Triangulation<3>::cell_iterator> cells;
    std::vector<std::size_t> starts = {0};
    for (const auto &cell : dofs.active_cell_iterators()) {
      cells.emplace_back(cell);
      cell->get_dof_indices(indices);
      std::vector<unsigned> &own = free_nodes.emplace_back();
      for (unsigned i = 0; i < n; ++i)
        if (const int unknown = unknown_of[indices[order[i]]]) {
          own.push_back(i);
          stiffness.unknowns.push_back(unknown);
        }
      stiffness.starts.push_back(int(stiffness.unknowns.size()) + 1);
      starts.push_back(starts.back() + own.size() * (own.size() + 1) / 2);
    }

    stiffness.values.resize(starts.back());
    const dealii::MappingQ<3> mapping(degree);
    const dealii::FE_Nothing<3> nothing;
    parallel_for(cells.size(), [&](const std::size_t c) {
      dealii::FEValues<3> geometry(mapping, nothing, rule,
                                   dealii::update_inverse_jacobians | dealii::update_JxW_values);
      geometry.reinit(cells[c]);
      std::copy_n(geometry.get_JxW_values().begin(), n, weights.column(c));
      integrate(geometry, free_nodes[c], &stiffness.values[starts[c]]);
    });
  }

  /// By sum factorization.
  void multiply_by_mass(double *const x) const {
    std::vector<double> product(stiffness.size);
    for (std::size_t c = 0; c < free_nodes.size(); ++c) {
      const int *unknowns = &stiffness.unknowns[stiffness.starts[c] - 1];
      std::vector<double> local(n);
      for (std::size_t i = 0; i < free_nodes[c].size(); ++i)
        local[free_nodes[c][i]] = x[unknowns[i] - 1];
      local = contract(values, local.data(), 3);
      for (std::size_t q = 0; q < n; ++q)
        local[q] *= weights(q, c);
      local = contract(values_back, local.data(), 3);
      for (std::size_t i = 0; i < free_nodes[c].size(); ++i)
        product[unknowns[i] - 1] += local[free_nodes[c][i]];
    }
    std::copy(product.begin(), product.end(), x);
  }

  CellMatrices stiffness;

private:
  /// From the 1D polynomials: FE_Q's own tables would take longer than the rest.
  void tabulate(const unsigned degree) {
    const auto polynomials = dealii::Polynomials::generate_complete_Lagrange_basis(
        dealii::QGaussLobatto<1>(degree + 1).get_points());
    const unsigned m = degree + 1;
    std::vector<std::array<double, 2>> line(m * m);
    values = Matrix<double>(m, m);
    for (unsigned i = 0; i < line.size(); ++i) {
      polynomials[i / m].value(rule.point(i % m)[0], 1, line[i].data());
      values.data()[i] = line[i][0];
    }
    values_back = transposed(values);
    parallel_for(3, [&](const std::size_t d) {
      shapes[d] = Matrix<double>(n, n);
      for (unsigned i = 0; i < n; ++i)
        for (unsigned q = 0; q < n; ++q)
          shapes[d](q, i) = line[i % m * m + q % m][d == 0] *
                            line[i / m % m * m + q / m % m][d == 1] *
                            line[i / (m * m) * m + q / (m * m)][d == 2];
    });
  }

  /// Writes the lower triangle, by columns.
  void integrate(const dealii::FEValues<3> &geometry, const std::vector<unsigned> &nodes,
                 double *packed) const {
    const std::size_t m = nodes.size(), panel = 128;
    Matrix<double> gradients(3 * n, m), block(m, panel);
    for (std::size_t i = 0; i < m; ++i)
      for (unsigned q = 0; q < n; ++q) {
        const auto &inverse = geometry.inverse_jacobian(q);
        const double root = std::sqrt(geometry.JxW(q));
        for (unsigned a = 0; a < 3; ++a)
          for (unsigned b = 0; b < 3; ++b)
            gradients(3 * q + a, i) += root * inverse[b][a] * shapes[b](q, nodes[i]);
      }
    for (std::size_t first = 0; first < m; first += panel) {
      const std::size_t width = std::min(panel, m - first);
      gemm<double>('T', 'N', m - first, width, 3 * n, 1, gradients.column(first), 3 * n,
                   gradients.column(first), 3 * n, 0, block.data(), m);
      for (std::size_t j = 0; j < width; ++j)
        packed = std::copy(block.column(j) + j, block.column(j) + m - first, packed);
    }
  }

  const std::size_t n; ///< A cell's nodes, and its quadrature points.
  const dealii::QGauss<3> rule;
  std::array<Matrix<double>, 3> shapes; ///< The derivatives along each axis.
  Matrix<double> values, values_back;   ///< In 1D, and their transpose.
  Matrix<double> weights;
  std::vector<std::vector<unsigned>> free_nodes;
};

std::vector<double> by_elements(const dealii::Triangulation<3> &mesh, const unsigned degree,
                                Figures &figures) {
  Stopwatch watch;
  Elements elements(mesh, degree);
  figures["leaves"] = watch.lap();
  figures["unknowns"] = elements.stiffness.size;
  const BlasThreads threads;
  SymmetricFactors factors(elements.stiffness);
  figures["factor"] = watch.lap();

  Arnoldi<double> arnoldi(
      Communicator(MPI_COMM_SELF), elements.stiffness.size, [&](Matrix<double> &x) {
        parallel_for(x.columns(),
                     [&](const std::size_t k) { elements.multiply_by_mass(x.column(k)); });
        factors.solve(x.data(), x.columns());
        figures["steps"] += double(x.columns());
      });
  // As Steklov does, it starts again until no repeated eigenvalue is missing.
  std::vector<double> values;
  for (unsigned more = n_modes + 2;; more = 4) {
    arnoldi.extend(more);
    values.clear();
    for (const Complex value : arnoldi.values)
      values.push_back(1 / value.real());
    std::sort(values.begin(), values.end());
    if ((1 + 1e-9) / arnoldi.largest_left() > values[n_modes - 1])
      return values;
  }
}

} // namespace

Figures measure_modes(const Options &options) {
  Stopwatch watch;
  dealii::Triangulation<3> mesh;
  dealii::GridGenerator::hyper_ball(mesh);
  mesh.refine_global(std::lround(std::log2(options.number("cells"))));
  Figures figures;
  std::vector<double> values;
  if (options.is("method", "fe"))
    values = by_elements(mesh, options.count("p"), figures);
  else {
    const Tuning tuning = tuning_from(options);
    Settings<3> settings = settings_from<3>(options);
    settings.tuning = &tuning;
    const auto found = find_eigenmodes(mesh, Operator<3>(), {n_modes}, settings);
    figures = figures_of(found.statistics);
    for (const Eigenmode<3> &mode : found.modes)
      values.push_back(mode.value);
  }
  figures["total"] = watch.lap();
  figures["solve"] = figures["total"] - figures["setup"] - figures["leaves"] - figures["factor"];
  figures["peak"] = peak_memory();
  figures["error"] = largest_error(values);
  return figures;
}

} // namespace steklov::benchmark
