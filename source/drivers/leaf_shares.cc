#include "drivers/discretization.h"
#include "drivers/point_patch.h"

namespace steklov::internal {
namespace {

/// A closed form's values on a face, and its derivative along the area's normal. Their projections
/// have the exact moments, so what the nodes miss stays in the cells next to the face.
std::array<std::vector<Complex>, 2> on_face(const LeafGeometry &geometry,
                                            const ReferenceLeaf &shape, const unsigned face,
                                            const ClosedForm &form) {
  const unsigned dim = shape.dim, m = shape.face_basis.size();
  const double ellipse = std::asinh(2 * distance_to_face(geometry, face, form) / geometry.width());
  const Basis &rule =
      Basis::gauss(unsigned(std::clamp(m / 2. + 17 / std::max(ellipse, 0.3), m + 4., m + 60.)));
  const TensorGrid grid = face_grid(dim, face, rule.nodes);
  const Coordinates x = geometry.points(grid);
  const std::vector<Metric> metrics = geometry.metrics(grid);
  std::array<std::vector<Complex>, 2> result;
  for (std::size_t q = 0; q < metrics.size(); ++q) {
    const ClosedForm::Jet jet = form.at({x[0][q], x[1][q], dim == 3 ? x[2][q] : 0});
    const Vec3 normal = metrics[q].area_normal(face);
    result[0].push_back(jet.value);
    result[1].push_back(jet.gradient[0] * normal[0] + jet.gradient[1] * normal[1] +
                        jet.gradient[2] * normal[2]);
  }
  const Matrix<double> down = l2_projection(rule.nodes, rule.weights, m, shape.face_basis.nodes);
  for (std::vector<Complex> &values : result)
    values = contract(down, values.data(), dim - 1);
  return result;
}

/// The leaf sees the interface's values less the jump, and its flux lacks the closed form's.
template <typename Number>
void add_rim(const LeafGeometry &geometry, const TensorLeaf<Number> &op, const FaceSet open,
             const LoadPlan::Patch &patch, const double sign, const FaceSet rim,
             LeafShare<Number> &share) {
  const ReferenceLeaf &shape = *op.reference;
  const std::size_t n = shape.n_per_face();
  std::vector<Number> jump(shape.n_boundary()), grid(shape.n_grid());
  for (const unsigned face : rim.list()) {
    const auto [values, slopes] = on_face(geometry, shape, face, *patch.form);
    const bool is_open = open.contains(face);
    for (std::size_t i = 0; i < n; ++i) {
      share.boundary[face * n + i] -=
          sign * from_complex<Number>(is_open ? patch.diffusion * slopes[i] : values[i]);
      jump[face * n + i] = is_open ? sign * from_complex<Number>(values[i]) : 0;
    }
  }
  shape.lift(jump.data(), grid.data());
  const std::vector<Number> inner = op.apply(grid.data());
  std::vector<Number> flux = op.flux(grid.data());
  op.add_penalty(jump.data(), flux.data());
  for (std::size_t i = 0; i < inner.size(); ++i)
    share.inner[i] += inner[i];
  for (std::size_t i = 0; i < flux.size(); ++i) {
    share.boundary[i] += open.contains(i / n) ? flux[i] : 0;
    share.jump[i] += jump[i];
  }
}

} // namespace

template <typename Number>
void add_dual(const TensorLeaf<Number> &op, const FaceSet open, std::vector<Number> grid,
              Number *inner, Number *boundary) {
  const ReferenceLeaf &shape = *op.reference;
  const std::vector<double> weights = op.weights();
  const std::size_t n = shape.n_inner();
  std::vector<Number> dual(weights.size());
  shape.complete_transposed(grid.data(), dual.data(), &dual[n]);
  for (std::size_t i = 0; i < dual.size(); ++i)
    if (i < n || open.contains((i - n) / shape.n_per_face()))
      (i < n ? inner[i] : boundary[i - n]) += dual[i] / weights[i];
}

template <int dim, typename Number>
LeafShares<Number> share_out(const Discretization<dim, Number> &discrete, const LoadPlan &plan) {
  LeafShares<Number> shares;
  std::map<std::size_t,
           std::vector<std::function<void(const LeafGeometry &, const TensorLeaf<Number> &,
                                          LeafShare<Number> &)>>>
      jobs;
  const auto add_patch = [&](const LoadPlan::Patch &patch, const double sign) {
    for (const auto &entry : patch.rim)
      if (!entry.second.empty())
        jobs[entry.first].push_back(
            [&patch, sign, faces = entry.second,
             open = discrete.open[entry.first]](auto &geometry, auto &op, auto &share) {
              add_rim(geometry, op, open, patch, sign, faces, share);
            });
  };
  for (const LoadPlan::Patch &patch : plan.patches)
    add_patch(patch, 1);
  for (const LoadPlan::Patch &seam : plan.seams)
    add_patch(seam, 1);
  if (plan.incident)
    add_patch(*plan.incident, -1);
  for (const LoadPlan::Spike &spike : plan.spikes)
    jobs[spike.location.leaf].push_back([&spike, open = discrete.open[spike.location.leaf]](
                                            const LeafGeometry &geometry, auto &op, auto &share) {
      const Vec3 reference = geometry.locate(spike.position).value_or(spike.location.reference);
      const auto amplitude = from_complex<Number>(spike.amplitude);
      const std::vector<Number> spread =
          GridEvaluator(geometry.basis(), dim, point_grid(reference)).spread(&amplitude);
      add_dual(op, open, spread, share.inner.data(), share.boundary.data());
      std::vector<Number> unused(share.inner.size());
      share.on_faces.resize(share.boundary.size());
      add_dual(op, op.all_faces(), spread, unused.data(), share.on_faces.data());
    });

  std::vector<std::size_t> leaves;
  for (const auto &entry : jobs) {
    const ReferenceLeaf &shape =
        *(*discrete.operators)[leaves.emplace_back(entry.first)]->reference;
    const std::vector<Number> zeros(shape.n_boundary());
    shares[entry.first] = {std::vector<Number>(shape.n_inner()), zeros, zeros};
  }
  parallel_for(leaves.size(), [&](const std::size_t k) {
    for (const auto &job : jobs.at(leaves[k]))
      job(discrete.mesh->geometry[leaves[k]], *(*discrete.operators)[leaves[k]],
          shares.at(leaves[k]));
  });
  return shares;
}

template void add_dual(const TensorLeaf<double> &, FaceSet, std::vector<double>, double *,
                       double *);
template void add_dual(const TensorLeaf<Complex> &, FaceSet, std::vector<Complex>, Complex *,
                       Complex *);

#define STEKLOV_INSTANTIATE(dim, Number)                                                           \
  template LeafShares<Number> share_out(const Discretization<dim, Number> &, const LoadPlan &);
STEKLOV_FOR_EACH_SOLUTION(STEKLOV_INSTANTIATE)
#undef STEKLOV_INSTANTIATE

} // namespace steklov::internal
