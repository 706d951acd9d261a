#include "solution/solution_data.h"

namespace steklov::internal {
namespace {

template <typename Number>
std::shared_ptr<Check<Number>> scaled(const Number factor, Check<Number> check) {
  check.richer = combine(factor, *check.richer);
  check.size *= std::abs(factor);
  for (auto &leaf : check.leaves)
    for (double *part : {&leaf.top, &leaf.rest, &leaf.pollution})
      *part *= std::abs(factor);
  return std::make_shared<Check<Number>>(std::move(check));
}

} // namespace

void check_same_leaves(const LeafMesh &first, const LeafMesh &second) {
  if (&first == &second)
    return;
  bool same =
      first.user_mesh->identity() == second.user_mesh->identity() && first.size() == second.size();
  for (std::size_t leaf = 0; same && leaf < first.size(); ++leaf) {
    const LeafGeometry &one = first.geometry[leaf], &other = second.geometry[leaf];
    // The two families' polynomials differ within a curved cell.
    const Vec3 probe = first.family == second.family ? Vec3{0.3, -0.6, 0.7} : Vec3{1, 1, 1};
    const Vec3 x = one.point(probe), y = other.point(probe);
    same = one.p() == other.p() && is_watertight(norm(x - y), one.width(), norm(x));
  }
  if (first.communicator.any(!same))
    fail("Solutions can be added, or share a file or an integral's weight, only if they have the "
         "same cells, shapes and nodes. To combine others, evaluate them in a callable.");
}

template <typename Number>
SolutionPointer<Number> combine(const Number factor, const SolutionData<Number> &u,
                                const SolutionData<Number> *other) {
  const auto result = std::make_shared<SolutionData<Number>>(other ? *other : u);
  const LeafMesh &mesh = *result->mesh;
  if (other) {
    check_same_leaves(mesh, *u.mesh);
    result->report = {};
    result->check = {};
    result->rough_leaves.insert(u.rough_leaves.begin(), u.rough_leaves.end());
    if (u.operators != other->operators)
      result->operators = nullptr;
  } else {
    result->closed_forms.clear();
    result->face_sources.clear();
    result->entering.clear();
    if (u.check && !u.check->sum)
      result->check = scaled(factor, *u.check);
  }
  result->entering.resize(std::max(result->entering.size(), u.entering.size()));
  for (std::size_t m = 0; m < u.entering.size(); ++m)
    result->entering[m] += factor * u.entering[m];
  for (const auto &[leaf, term] : u.closed_forms)
    result->closed_forms.emplace(leaf, std::pair(factor * term.first, term.second));
  for (auto [leaf, part] : u.face_sources) {
    for (Number &entry : part)
      entry *= factor;
    result->face_sources.emplace(leaf, part);
  }
  mesh.for_leaves([&](const std::size_t leaf) {
    const std::vector<Number> term =
        mesh.has_simplices || u.values[leaf].empty()
            ? u.values[leaf]
            : u.evaluator(leaf, cell_grid(mesh.dim, mesh.geometry[leaf].basis().nodes))
                  .values(u.values[leaf].data());
    std::vector<Number> &values = result->values[leaf];
    values.resize(std::min(values.size(), term.size()));
    for (std::size_t i = 0; i < values.size(); ++i)
      if (!is_finite(values[i] = (other ? values[i] : 0) + factor * term[i]))
        fail("A sum or multiple of solutions is not finite. The factor is ", factor, '.');
  });
  return result;
}

template <typename Number>
void add_coarser(const Number factor, const SolutionData<Number> &coarse,
                 SolutionData<Number> &fine) {
  fine.mesh->for_leaves([&](const std::size_t leaf) {
    const Leaf<Number> &op = *(*fine.operators)[leaf];
    std::vector<Number> values = op.from_grid(
        coarse.values_on(leaf, cell_grid(fine.mesh->dim, fine.mesh->geometry[leaf].basis().nodes)));
    for (const unsigned face : (op.is_simplex() ? op.all_faces() : FaceSet()).list()) {
      const std::vector<Number> own = coarse.trace(leaf, face, op.reference->face_basis.nodes);
      std::copy(own.begin(), own.end(), &values[op.reference->n_grid() + op.face_offset(face)]);
    }
    for (std::size_t i = 0; i < values.size(); ++i)
      fine.values[leaf][i] += factor * values[i];
  });
}

STEKLOV_FOR_NUMBERS(add_coarser);
STEKLOV_FOR_NUMBERS(combine);

} // namespace steklov::internal
