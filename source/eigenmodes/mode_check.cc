#include "eigenmodes/mode_check.h"

#include <numeric>

namespace steklov::internal {
namespace {

/// Gives a leaf's values at the inner nodes of `problem`.
template <typename Number>
using InnerValues = std::function<std::vector<Number>(const SamplePoints &)>;

template <typename Number>
InnerValues<Number> values_of(const SolutionData<Number> &u) {
  return [&u](const SamplePoints &points) { return u.values_on(points.leaf, points.grid); };
}

/// The integral of x y outside any layer, by the nodes' own rule, with x conjugated if asked for.
template <typename Number>
Number mode_product(const DiscreteProblem<Number> &problem, const InnerValues<Number> &x,
                    const InnerValues<Number> &y, const bool conjugates) {
  const LeafMesh &mesh = *problem.mesh;
  std::vector<Number> terms(mesh.size());
  mesh.for_leaves([&](const std::size_t leaf) {
    const Leaf<Number> &op = problem.op(leaf);
    const SamplePoints points{mesh, leaf, cell_grid(mesh.dim, op.reference->inner_basis.nodes)};
    if (mesh.in_layer[leaf])
      return;
    const std::vector<double> weights = op.weights();
    const std::vector<Number> left = x(points), right = y(points);
    for (std::size_t i = 0; i < left.size(); ++i)
      terms[leaf] += weights[i] * (conjugates ? conjugate(left[i]) : left[i]) * right[i];
  });
  return mesh.communicator.sum(std::accumulate(terms.begin(), terms.end(), Number(0)));
}

bool is_real_eigenvalue(const Complex value) {
  return std::abs(value.imag()) <= 1e-9 * std::abs(value);
}

} // namespace

template <typename Number>
bool is_stationary(const DiscreteProblem<Number> &problem, const Number eigenvalue) {
  const auto &operators = *problem.operators;
  return problem.mesh->layers.empty() &&
         (problem.system->is_symmetric() ||
          (is_real_eigenvalue(eigenvalue) &&
           !problem.mesh->communicator.any(!std::all_of(
               operators.begin(), operators.end(), [](auto &op) { return op->is_symmetric(); }))));
}

template <typename Number>
Complex check_by_one_solve(const RicherProblem<Number> &richer,
                           const ProblemSolver<Number> &improver, const Number eigenvalue,
                           const SolutionPointer<Number> &mode) {
  constexpr double reduction = 0.02;
  const Number shift = richer.equation.shift;
  LoadData<Number> load;
  load.source.evaluate = [&](const SamplePoints &points) {
    std::vector<Number> values = mode->values_on(points.leaf, points.grid);
    const std::vector<Number> weights = richer.equation.mass(points);
    for (std::size_t i = 0; i < values.size(); ++i)
      values[i] *= (eigenvalue - shift) * weights[i];
    return values;
  };
  const SolutionPointer<Number> image = improver.improve({mode, {}, {}}, load, reduction).data;
  const auto product_with = [&](const SolutionData<Number> &u) {
    return mode_product<Number>(*richer.problem, values_of(u), load.source.evaluate,
                                is_real_eigenvalue(eigenvalue));
  };
  const Number quotient = product_with(*mode) / product_with(*image);
  const Number factor = is_real_eigenvalue(eigenvalue) ? conjugate(quotient) : quotient;
  richer.judge(*mode, combine(factor, *image), {});
  return shift + (eigenvalue - shift) * factor;
}

template <typename Number>
void check_by_modes(const RicherProblem<Number> &richer,
                    const std::vector<SolutionPointer<Number>> &others,
                    SolutionData<Number> &mode) {
  Matrix<Complex> products(others.size(), others.size());
  std::vector<Complex> right;
  for (const SolutionPointer<Number> &test : others) {
    for (std::size_t j = 0; j < others.size(); ++j)
      products(right.size(), j) =
          mode_product(*richer.problem, values_of(*test), values_of(*others[j]), true);
    right.push_back(mode_product(*richer.problem, values_of(*test), values_of(mode), true));
  }
  const std::vector<Complex> factors = least_squares(products, right);
  SolutionPointer<Number> sum;
  for (std::size_t j = 0; j < others.size(); ++j)
    sum = combine(from_complex<Number>(factors[j]), *others[j], sum.get());
  for (std::size_t leaf = 0; leaf < sum->values.size(); ++leaf)
    if (sum->mesh->in_layer[leaf]) // The stronger layer has other values.
      sum->values[leaf] = {};
  richer.judge(mode, sum, {});
}

STEKLOV_FOR_NUMBERS(is_stationary);
STEKLOV_FOR_NUMBERS(check_by_one_solve);
STEKLOV_FOR_NUMBERS(check_by_modes);

} // namespace steklov::internal
