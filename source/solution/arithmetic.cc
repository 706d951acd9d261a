#include "solution/solution_data.h"

namespace steklov {

using namespace internal;

template <int dim>
void internal::check_same_leaves(const LeafMesh<dim> &first, const LeafMesh<dim> &second) {
  if (&first == &second)
    return;
  first.communicator.together([&] {
    bool same = &first.triangulation == &second.triangulation && first.size() == second.size();
    for (std::size_t leaf = 0; same && leaf < first.size(); ++leaf) {
      const LeafGeometry &one = first.geometry[leaf], &other = second.geometry[leaf];
      // The two families' polynomials differ within a curved cell.
      const Vec3 probe = first.family == second.family ? Vec3{0.3, -0.6, 0.7} : Vec3{1, 1, 1};
      const auto x = to_point<dim>(one.point(probe)), y = to_point<dim>(other.point(probe));
      same = one.p() == other.p() && is_watertight(x.distance(y), one.width(), x.norm());
    }
    if (!same)
      fail("Solutions can be added, or share a file, only if they have the same cells, shapes and "
           "nodes. To combine "
           "others, evaluate them in a callable.");
  });
}

template void internal::check_same_leaves(const LeafMesh<2> &, const LeafMesh<2> &);
template void internal::check_same_leaves(const LeafMesh<3> &, const LeafMesh<3> &);

template <int dim, typename Number>
Solution<dim, Number> Solution<dim, Number>::combine(const Number factor,
                                                     const Solution *added) const {
  const LeafMesh<dim> &mesh = *state->mesh;
  const auto result = std::make_shared<SolutionData<dim, Number>>(*state);
  if (added) {
    check_same_leaves(mesh, *added->state->mesh);
    result->report = {};
    if (added->state->operators != state->operators)
      result->operators = nullptr;
    for (const auto &[leaf, form] : added->state->closed_forms)
      result->closed_forms.emplace(leaf, std::pair(factor * form.first, form.second));
    result->rough_leaves.insert(added->state->rough_leaves.begin(),
                                added->state->rough_leaves.end());
  } else
    for (auto &entry : result->closed_forms)
      entry.second.first *= factor;
  if (!added)
    result->face_sources.clear();
  for (auto [leaf, part] : (added ? added->state : state)->face_sources) {
    for (Number &entry : part)
      entry *= factor;
    result->face_sources.emplace(leaf, part);
  }
  mesh.communicator.together([&] {
    for (std::size_t leaf = 0; leaf < mesh.size(); ++leaf) {
      std::vector<Number> &values = result->values[leaf], other(values.size());
      if (added)
        other = added->state->evaluator(leaf, cell_grid(dim, mesh.geometry[leaf].basis().nodes))
                    .values(added->state->values[leaf].data());
      for (std::size_t i = 0; i < values.size(); ++i)
        if (!is_finite(values[i] = added ? values[i] + factor * other[i] : factor * values[i]))
          fail("A sum or multiple of solutions is not finite. The factor is ", factor, '.');
    }
  });
  return Solution(result);
}

#define INSTANTIATE(dim, Number)                                                                   \
  template Solution<dim, Number> Solution<dim, Number>::combine(Number, const Solution *) const;
STEKLOV_FOR_EACH_SOLUTION(INSTANTIATE)
#undef INSTANTIATE

} // namespace steklov
