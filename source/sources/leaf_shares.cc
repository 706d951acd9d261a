#include "base/threads.h"
#include "sources/local_medium.h"
#include "sources/subtraction.h"

#include <deque>

namespace steklov::internal {
namespace {

/// A closed form's values on a face, and its flux per reference area. Their projections
/// have the exact moments, so what the nodes miss stays in the cells next to the face.
std::array<std::vector<Complex>, 2> on_face(const LeafGeometry &geometry,
                                            const ReferenceLeaf &shape, const unsigned face,
                                            const ClosedForm &form) {
  const unsigned dim = shape.dim, m = shape.face_basis.size();
  const double ellipse = std::asinh(2 * distance_to_face(geometry, face, form) / geometry.width());
  const Basis &rule =
      Basis::gauss(unsigned(std::clamp(m / 2. + 17 / std::max(ellipse, 0.3), m + 4., m + 60.)));
  const TensorGrid grid = face_grid(dim, face, rule.nodes);
  const std::vector<Vec3> x = geometry.point_list(grid);
  const std::vector<Metric> metrics = geometry.metrics(grid);
  std::array<std::vector<Complex>, 2> result;
  for (std::size_t q = 0; q < metrics.size(); ++q) {
    const ClosedForm::Jet jet = form.at(x[q], false);
    result[0].push_back(jet.value);
    result[1].push_back(jet.flux_along(metrics[q].area_normal(face)));
  }
  const Matrix<double> down = l2_projection(rule.nodes, rule.weights, m, shape.face_basis.nodes);
  for (std::vector<Complex> &values : result)
    values = contract(down, values.data(), dim - 1);
  return result;
}

/// Adds the load that `sign` times a subtraction leaves on a leaf's border. There the leaf sees the
/// interface's values less the closed form's, and its flux lacks the closed form's flux.
template <typename Number>
void add_border(const DiscreteProblem<Number> &problem, const std::size_t leaf,
                const Subtraction &subtraction, const double sign, LeafShare<Number> &share) {
  const Leaf<Number> &op = problem.op(leaf);
  const FaceSet open = problem.open[leaf];
  const NodalVector<Number> load(op, share.load.data());
  std::vector<Number> jump(op.n_boundary());
  for (const unsigned face : subtraction.border.at(leaf).list()) {
    const auto [values, fluxes] =
        on_face(problem.mesh->geometry[leaf], *op.reference, face, *subtraction.form);
    const bool is_open = open.contains(face);
    for (std::size_t i = 0, j = op.face_offset(face); i < values.size(); ++i, ++j) {
      load.boundary[j] -= sign * from_complex<Number>(is_open ? fluxes[i] : values[i]);
      jump[j] = is_open ? sign * from_complex<Number>(values[i]) : 0;
      share.jump[j] += jump[j];
    }
  }
  const std::vector<Number> grid =
      op.complete(std::vector<Number>(op.n_inner()).data(), jump.data());
  const std::vector<Number> inner = op.apply(grid.data());
  std::vector<Number> flux = op.flux(grid.data());
  op.add_penalty(jump.data(), flux.data());
  for (std::size_t i = 0; i < inner.size(); ++i)
    load.inner[i] += inner[i];
  for (const unsigned face : open.list())
    for (std::size_t j = op.face_offset(face), end = op.face_offset(face + 1); j < end; ++j)
      load.boundary[j] += flux[j];
}

/// Adds the load whose product with a solution is the sum of its values times these `weights`.
template <typename Number>
void add_weights(const DiscreteProblem<Number> &problem, const std::size_t leaf,
                 const std::vector<Complex> &weights, LeafShare<Number> &share) {
  const Leaf<Number> &op = problem.op(leaf);
  std::vector<Number> grid(weights.size()), unused(op.n_inner());
  std::transform(weights.begin(), weights.end(), grid.begin(), from_complex<Number>);
  add_dual<Number>(problem.open[leaf], grid, {op, share.load.data()});
  share.on_faces.resize(op.n_boundary());
  add_dual<Number>(op.all_faces(), grid, {op, unused.data(), share.on_faces.data()});
}

template <typename Number>
void add_spread(const DiscreteProblem<Number> &problem, const SpreadSource &source,
                LeafShare<Number> &share) {
  const std::size_t leaf = source.location.leaf;
  const LeafGeometry &geometry = problem.mesh->geometry[leaf];
  const Vec3 reference = geometry.locate(source.position).value_or(source.location.reference);
  const GridEvaluator evaluator(geometry.basis(), geometry.dim(), point_grid(reference));
  add_weights(problem, leaf, evaluator.spread(&source.amplitude), share);
}

} // namespace

template <typename Number>
void add_dual(const FaceSet open, std::vector<Number> grid, const NodalVector<Number> &load) {
  const std::vector<double> weights = load.leaf.weights();
  std::vector<Number> entries(weights.size());
  const NodalVector<Number> dual(load.leaf, entries.data());
  load.leaf.complete_transposed(grid.data(), dual.inner.begin(), dual.boundary.begin());
  dual.clear(load.leaf.all_faces() - open);
  for (std::size_t i = 0; i < entries.size(); ++i)
    load[i] += entries[i] / weights[i];
}

template <typename Number>
LeafShares<Number> share_out(const DiscreteProblem<Number> &problem, const LoadPlan &plan) {
  // Each leaf's jobs run on one thread, as they add to the same share.
  std::map<std::size_t, std::vector<std::function<void(LeafShare<Number> &)>>> jobs;
  const auto subtract = [&](const Subtraction &subtraction, const double sign) {
    for (const auto &[leaf, faces] : subtraction.border)
      if (!faces.empty())
        jobs[leaf].push_back([&, sign, leaf = leaf](LeafShare<Number> &share) {
          add_border(problem, leaf, subtraction, sign, share);
        });
  };
  for (const auto *list : {&plan.subtractions, &plan.periodic_jumps})
    for (const Subtraction &subtraction : *list)
      subtract(subtraction, 1);
  for (const Subtraction &subtraction : plan.subtractions)
    for (const std::size_t leaf : subtraction.other_media)
      jobs[leaf].push_back([&, leaf](LeafShare<Number> &share) {
        add_remainder(problem, leaf, *subtraction.form, share);
      });
  // The wave is subtracted in the layer, so the leaves on the other side see the opposite jump.
  std::deque<Subtraction> waves;
  for (const IncidentField &wave : plan.incident)
    subtract(waves.emplace_back(Subtraction{wave.form, wave.border}), -1);
  for (const SpreadSource &source : plan.spread_sources)
    jobs[source.location.leaf].push_back(
        [&](LeafShare<Number> &share) { add_spread(problem, source, share); });
  for (const auto &entry : plan.of_patches)
    jobs[entry.first].push_back(
        [&](LeafShare<Number> &share) { add_weights(problem, entry.first, entry.second, share); });

  LeafShares<Number> shares;
  std::vector<std::size_t> leaves;
  for (const auto &entry : jobs) {
    const Leaf<Number> &op = problem.op(leaves.emplace_back(entry.first));
    shares[entry.first] = {std::vector<Number>(op.n_inner() + op.n_boundary()),
                           std::vector<Number>(op.n_boundary())};
  }
  parallel_for(leaves.size(), [&](const std::size_t k) {
    for (const auto &job : jobs.at(leaves[k]))
      job(shares.at(leaves[k]));
  });
  return shares;
}

STEKLOV_FOR_NUMBERS(add_dual);
STEKLOV_FOR_NUMBERS(share_out);

} // namespace steklov::internal
