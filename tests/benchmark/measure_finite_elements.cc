// The baseline: FE_Q with Gauss quadrature, and MUMPS. Its assembly is faster than the tutorials':
// cells run on all threads, their matrices come from dgemm, what congruent cells share is computed
// once, and the entries go to MUMPS with no sparsity pattern in between.

#include "cases.h"
#include "measure.h"
#include "symmetric_system.h"

#include "base/dense.h"
#include "base/threads.h"
#include "support/communicator.h"
#include "support/resources.h"

#include <deal.II/base/quadrature_lib.h>
#include <deal.II/fe/fe_q.h>
#include <deal.II/fe/fe_values.h>

#include <mutex>

namespace steklov::benchmark {
namespace {

using namespace internal;

/// Adds shapes^T diag(weights) shapes to `matrix`.
void add_weighted_product(const Matrix<double> &shapes, const std::vector<double> &weights,
                          Matrix<double> &matrix) {
  const std::size_t n = shapes.columns(), n_points = shapes.rows();
  Matrix<double> weighted = shapes;
  for (std::size_t i = 0; i < n; ++i)
    for (std::size_t q = 0; q < n_points; ++q)
      weighted(q, i) *= weights[q];
  gemm<double>('T', 'N', n, n, n_points, 1, shapes.data(), n_points, weighted.data(), n_points, 1,
               matrix.data(), n);
}

/// What all cells of the uniform mesh share. Points are relative to a cell's first vertex.
template <int dim>
struct SharedCell {
  SharedCell(const Case<dim> &problem, const dealii::Triangulation<dim> &mesh,
             const unsigned degree) {
    const dealii::FE_Q<dim> element(degree);
    dealii::FEValues<dim> values(element, dealii::QGauss<dim>(degree + 1),
                                 dealii::update_values | dealii::update_gradients |
                                     dealii::update_quadrature_points | dealii::update_JxW_values);
    const typename dealii::Triangulation<dim>::cell_iterator cell = mesh.begin_active();
    values.reinit(cell);
    size = cell->vertex(cell->n_vertices() - 1) - cell->vertex(0);
    weights = values.get_JxW_values();
    for (const dealii::Point<dim> &x : values.get_quadrature_points())
      points.push_back(x - cell->vertex(0));

    const unsigned n = element.n_dofs_per_cell();
    const std::vector<unsigned> lexicographic = element.get_poly_space_numbering();
    for (unsigned i = 0; i < n; ++i) {
      nodes.emplace_back();
      indices.emplace_back();
      for (unsigned d = 0; d < dim; ++d) {
        nodes[i][d] = element.unit_support_point(i)[d] * size[d];
        indices[i][d] = lexicographic[i] / power(degree + 1, d) % (degree + 1);
      }
    }

    const BlasThreads threads;
    matrix = Matrix<double>(n, n);
    shapes = Matrix<double>(points.size(), n);
    const auto tabulate = [&](const auto &shape) {
      for (unsigned i = 0; i < n; ++i)
        for (unsigned q = 0; q < points.size(); ++q)
          shapes(q, i) = shape(i, q);
    };
    for (unsigned d = 0; d < dim; ++d) {
      tabulate([&](const unsigned i, const unsigned q) { return values.shape_grad(i, q)[d]; });
      add_weighted_product(shapes, weights, matrix);
    }
    tabulate([&](const unsigned i, const unsigned q) { return values.shape_value(i, q); });
    if (problem.has_constant_reaction())
      add_reaction(problem, cell->vertex(0), matrix);
  }

  void add_reaction(const Case<dim> &problem, const dealii::Point<dim> &corner,
                    Matrix<double> &sum) const {
    std::vector<double> scaled = weights;
    for (std::size_t q = 0; q < points.size(); ++q)
      scaled[q] *= problem.reaction(corner + points[q]);
    add_weighted_product(shapes, scaled, sum);
  }

  dealii::Tensor<1, dim> size;
  std::vector<dealii::Tensor<1, dim>> points, nodes;
  std::vector<Dissection::Index> indices; ///< Of the nodes, in the cell's tensor grid.
  std::vector<double> weights;
  Matrix<double> shapes, matrix;
};

template <int dim>
class Baseline {
public:
  Baseline(const Case<dim> &problem, const dealii::Triangulation<dim> &mesh, const unsigned degree)
      : order(dim, problem.cells, degree), problem(problem), shared(problem, mesh, degree) {
    for (const auto &cell : mesh.active_cell_iterators()) {
      Cell &mine = cells.emplace_back(Cell{cell->vertex(0), {}, n_entries});
      const dealii::Tensor<1, dim> offset = mine.corner - problem.lower;
      for (Dissection::Index node : shared.indices) {
        for (unsigned d = 0; d < dim; ++d)
          node[d] += degree * std::lround(offset[d] / shared.size[d]);
        mine.unknowns.push_back(order.unknown(node));
      }
      const std::size_t n_free =
          mine.unknowns.size() - std::count(mine.unknowns.begin(), mine.unknowns.end(), 0);
      n_entries += n_free * (n_free + 1) / 2;
    }
  }

  Triplets assemble(std::vector<double> &load) const {
    Triplets matrix(n_entries);
    std::mutex mutex;
    parallel_for(cells.size(), [&](const std::size_t c) {
      const Cell &cell = cells[c];
      Matrix<double> own;
      if (!problem.has_constant_reaction())
        shared.add_reaction(problem, cell.corner, own = shared.matrix);
      const Matrix<double> &local = own.empty() ? shared.matrix : own;

      std::size_t entry = cell.first_entry;
      for (std::size_t j = 0; j < local.columns(); ++j)
        for (std::size_t i = j; cell.unknowns[j] && i < local.rows(); ++i)
          if (cell.unknowns[i]) {
            matrix.rows[entry] = cell.unknowns[i];
            matrix.columns[entry] = cell.unknowns[j];
            matrix.values[entry++] = local(i, j);
          }

      const std::vector<double> local_load = load_of(cell, local);
      const std::lock_guard lock(mutex);
      for (std::size_t i = 0; i < local_load.size(); ++i)
        if (cell.unknowns[i])
          load[cell.unknowns[i] - 1] += local_load[i];
    });
    return matrix;
  }

  /// The relative l2 error over the element's own nodes, as Steklov's is over its own.
  double error(const std::vector<double> &solution) const {
    double squared_error = 0, squared_norm = 0;
    for (const Cell &cell : cells)
      for (std::size_t i = 0; i < cell.unknowns.size(); ++i)
        if (cell.unknowns[i]) {
          const double exact = problem.solution(cell.corner + shared.nodes[i]);
          squared_error += std::pow(solution[cell.unknowns[i] - 1] - exact, 2);
          squared_norm += exact * exact;
        }
    return std::sqrt(squared_error / squared_norm);
  }

  Dissection order;

private:
  struct Cell {
    dealii::Point<dim> corner;
    std::vector<int> unknowns;
    std::size_t first_entry;
  };

  /// The source's part, less that of the interpolated boundary values.
  std::vector<double> load_of(const Cell &cell, const Matrix<double> &local) const {
    const std::size_t n = local.rows(), n_points = shared.points.size();
    std::vector<double> load(n), source = shared.weights;
    if (problem.has_source()) {
      for (std::size_t q = 0; q < n_points; ++q)
        source[q] *= problem.source(cell.corner + shared.points[q]);
      gemm<double>('T', 'N', n, 1, n_points, 1, shared.shapes.data(), n_points, source.data(),
                   n_points, 0, load.data(), n);
    }
    for (std::size_t j = 0; j < n; ++j)
      if (!cell.unknowns[j]) {
        const double value = problem.solution(cell.corner + shared.nodes[j]);
        for (std::size_t i = 0; i < n; ++i)
          load[i] -= local(i, j) * value;
      }
    return load;
  }

  const Case<dim> &problem;
  const SharedCell<dim> shared;
  std::vector<Cell> cells;
  std::size_t n_entries = 0;
};

template <int dim>
Figures measure_baseline(const Options &options) {
  const Case<dim> problem(options);
  const unsigned degree = options.count("p");
  if (problem.curved || Communicator(MPI_COMM_WORLD).size() > 1)
    fail("The FE_Q baseline runs on a box and on one rank.");
  const double n_local = std::pow(degree + 1., dim);
  require_memory("its matrix", 8 * n_local * n_local * (std::pow(problem.cells, dim) + 10));

  Stopwatch watch;
  dealii::Triangulation<dim> mesh;
  problem.make_mesh(mesh);
  Baseline<dim> baseline(problem, mesh, degree);
  if (baseline.order.size() == 0)
    fail("This mesh has no unknowns.");
  Figures figures = {{"setup", watch.lap()},
                     {"nodes", std::pow(problem.cells * degree + 1., dim)},
                     {"unknowns", baseline.order.size()}};

  std::vector<double> vector(baseline.order.size());
  const Triplets matrix = baseline.assemble(vector);
  figures["leaves"] = watch.lap();
  const BlasThreads threads;
  SymmetricFactors factors(matrix, baseline.order);
  figures["factor"] = watch.lap();
  figures["factor_flops"] = factors.flops();
  factors.solve(vector.data());
  figures["solve"] = watch.lap();
  figures["total"] = figures["setup"] + figures["leaves"] + figures["factor"] + figures["solve"];
  figures["peak"] = peak_memory();
  if (!problem.gravity)
    figures["error"] = baseline.error(vector);
  return figures;
}

} // namespace

Figures measure_finite_elements(const Options &options) {
  if (is_round(options) || options.is("case", "layer") || options.number("contrast") != 1)
    fail("FE_Q is set up only for real problems on a box, with a = 1.");
  return options.is("dim", "2") ? measure_baseline<2>(options) : measure_baseline<3>(options);
}

} // namespace steklov::benchmark
