#pragma once

#include "geometry/leaf_mesh.h"
#include "leaf/tensor/tensor_leaf.h"
#include "solution/closed_form.h"
#include "solution/gauss_box.h"
#include "solution/point_locator.h"

#include <steklov/solution.h>

#include <mutex>

namespace steklov::internal {

/// Something that is built on first use. A copy starts empty, as
/// the original may refer to its owner. `Item` need be complete only where get() is called.
template <typename Item>
class Lazy {
public:
  Lazy() = default;
  Lazy(const Lazy &) {}
  Lazy &operator=(const Lazy &other) {
    if (this != &other)
      item.reset();
    return *this;
  }

  /// `make` returns a shared_ptr. It runs outside the lock, so it may start tasks; if several
  /// threads run it at once, the first result is kept.
  template <typename Make>
  const Item &get(const Make &make) const {
    std::unique_lock lock(mutex);
    if (!item) {
      lock.unlock();
      std::shared_ptr<const Item> made = make();
      lock.lock();
      if (!item)
        item = std::move(made);
    }
    return *item;
  }

private:
  mutable std::mutex mutex;
  mutable std::shared_ptr<const Item> item;
};

struct LoadPlan;
template <int dim>
struct DataOutSource;

/// What a Solution holds.
template <int dim, typename Number>
struct SolutionData {
  /// Evaluates a leaf's values on `grid`.
  GridEvaluator evaluator(const std::size_t leaf, const TensorGrid &grid) const {
    return {mesh->geometry[leaf].basis(), dim, grid};
  }

  /// The whole solution on a grid in a leaf, and its physical gradient.
  std::vector<Number> values_on(std::size_t leaf, const TensorGrid &grid) const;
  std::vector<std::array<Number, 3>> gradients_on(std::size_t leaf, const TensorGrid &grid) const;

  /// What leaves a leaf through its faces, but for the closed forms' share: a boundary vector.
  std::vector<Number> flux(const std::size_t leaf) const {
    std::vector<Number> result = (*operators)[leaf]->flux(values[leaf].data());
    for (auto [part, end] = face_sources.equal_range(leaf); part != end; ++part)
      for (std::size_t i = 0; i < result.size(); ++i)
        result[i] -= part->second[i];
    return result;
  }

  /// Calls `add(i, factor, jet)` for each closed form and each point of a grid.
  void for_closed_forms(
      std::size_t leaf, const TensorGrid &grid,
      const std::function<void(std::size_t, Complex, const ClosedForm::Jet &)> &add) const;

  /// Whether a point source lies at this point of a leaf.
  bool has_pole_at(std::size_t leaf, const Vec3 &x) const;

  /// Calls `add(grid, weights)` for the parts of a rule on a leaf or on a face, in the reference
  /// cell. They are graded towards any pole, from the `boxes` if there are any.
  void integrate(std::size_t leaf, std::optional<unsigned> face,
                 const std::function<void(const TensorGrid &, const std::vector<double> &)> &add,
                 std::vector<GaussBox> boxes = {}) const;

  std::shared_ptr<const LeafMesh<dim>> mesh;

  /// Each leaf's polynomial at all its nodes, edges and corners included.
  std::vector<std::vector<Number>> values;

  /// Each leaf's operator, whose flux() gives (a grad u) . n. Shared by all the
  /// solutions of one solver, and null in a sum of two solvers' solutions.
  std::shared_ptr<const std::vector<TensorLeafPointer<Number>>> operators;

  /// Set in time stepping: the time at which fields are compared with the solution.
  std::optional<double> time;

  /// What adds to some leaves' polynomials: a factor, and a point's field or an incident wave.
  std::multimap<std::size_t, std::pair<Complex, std::shared_ptr<const ClosedForm>>> closed_forms =
      {};

  /// A point source that is spread over a leaf's nodes has a part on its faces: boundary vectors.
  std::multimap<std::size_t, std::vector<Number>> face_sources = {};

  std::set<std::size_t> rough_leaves = {}; ///< Those that SolveReport counts.
  std::shared_ptr<const LoadPlan> plan = {};
  bool has_incident_wave = false;

  SolveReport report = {};
  std::string doubt = {}; ///< In time stepping: the warning that it would earn as the last state.

  Lazy<PointLocator> locator = {};
  Lazy<dealii::Function<dim, Number>> function = {};
  Lazy<dealii::Mapping<dim, dim>> mapping = {};
  Lazy<DataOutSource<dim>> data_out_source = {};
};

/// Throws unless they have the same cells, shapes and nodes. Collective.
template <int dim>
void check_same_leaves(const LeafMesh<dim> &first, const LeafMesh<dim> &second);

/// Calls `instantiate(dim, Number)` for each kind of solution.
#define STEKLOV_FOR_EACH_SOLUTION(instantiate)                                                     \
  instantiate(2, double) instantiate(3, double) instantiate(2, std::complex<double>)               \
      instantiate(3, std::complex<double>)

} // namespace steklov::internal
