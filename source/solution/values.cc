#include "solution/point_locator.h"
#include "solution/solution_data.h"

// deal.II instantiates complex functions only if it was configured to.
#ifndef DEAL_II_WITH_COMPLEX_VALUES
#include <deal.II/base/function.h>
#include <deal.II/base/function.templates.h>
#endif

#include <iomanip>

namespace steklov {
namespace internal {
namespace {

/// Looks among this rank's leaves.
template <int dim, typename Number>
Location locate(const SolutionData<dim, Number> &data, const dealii::Point<dim> &point) {
  return data.locator.get([&] { return std::make_shared<PointLocator>(data.mesh->geometry); })
      .locate(to_vec3(point));
}

[[noreturn]] void fail_outside(const Vec3 &x, const unsigned dim, const char *region) {
  // With six digits, a point just outside would seem to lie on the boundary.
  const std::string point = concat(std::setprecision(12), '(', x[0], ", ", x[1],
                                   dim == 3 ? concat(std::setprecision(12), ", ", x[2]) : "", ')');
  if (!is_finite(x[0]) || !is_finite(x[1]) || !is_finite(x[2]))
    fail("The point ", point, " is not finite.");
  fail("The point ", point, " lies outside ", region, '.');
}

template <int dim, typename Number>
Number value_at(const SolutionData<dim, Number> &data, const Location &at) {
  return data.evaluator(at.leaf, point_grid(at.reference)).values(data.values[at.leaf].data())[0];
}

template <int dim, typename Number>
std::array<Number, 3> gradient_at(const SolutionData<dim, Number> &data, const Location &at) {
  const TensorGrid grid = point_grid(at.reference);
  return gradients(data.evaluator(at.leaf, grid), dim, data.mesh->geometry[at.leaf].metrics(grid),
                   data.values[at.leaf].data())[0];
}

template <int dim, typename Number>
dealii::Tensor<1, dim, Number> to_tensor(const std::array<Number, 3> &entries) {
  dealii::Tensor<1, dim, Number> result;
  for (unsigned a = 0; a < dim; ++a)
    result[a] = entries[a];
  return result;
}

/// Gives all ranks what `evaluate` returns on the rank that holds the point.
template <int dim, typename Number, typename Result>
Result evaluate_together(const SolutionData<dim, Number> &data, const dealii::Point<dim> &point,
                         Result (*evaluate)(const SolutionData<dim, Number> &, const Location &)) {
  struct Offer {
    Location location;
    Result result;
  };
  std::vector<Offer> mine;
  data.mesh->communicator.together([&] {
    if (const Location location = locate(data, point); location.found())
      mine.push_back({location, evaluate(data, location)});
  });
  const std::vector<Offer> offers = data.mesh->communicator.all_gather(mine);
  if (offers.empty())
    fail_outside(to_vec3(point), dim, "the domain");
  const auto better = [](const Offer &a, const Offer &b) {
    return a.location.is_better_than(b.location);
  };
  return std::min_element(offers.begin(), offers.end(), better)->result;
}

template <int dim, typename Number>
class SolutionFunction : public dealii::Function<dim, Number> {
public:
  explicit SolutionFunction(const SolutionData<dim, Number> &data) : data(data) {}

  Number value(const dealii::Point<dim> &point, const unsigned int component) const override {
    return value_at(data, find(point, component));
  }

  dealii::Tensor<1, dim, Number> gradient(const dealii::Point<dim> &point,
                                          const unsigned int component) const override {
    return to_tensor<dim>(gradient_at(data, find(point, component)));
  }

private:
  Location find(const dealii::Point<dim> &point, const unsigned int component) const {
    if (component != 0)
      fail("A solution has one component, so there is no component ", component, '.');
    const Location location = locate(data, point);
    if (!location.found())
      fail_outside(to_vec3(point), dim,
                   data.mesh->communicator.size() > 1 ? "this rank's cells" : "the domain");
    return location;
  }

  const SolutionData<dim, Number> &data;
};

} // namespace
} // namespace internal

using namespace internal;

template <int dim, typename Number>
Number Solution<dim, Number>::value(const dealii::Point<dim> &point) const {
  return evaluate_together(*state, point, &value_at<dim, Number>);
}

template <int dim, typename Number>
dealii::Tensor<1, dim, Number>
Solution<dim, Number>::gradient(const dealii::Point<dim> &point) const {
  return to_tensor<dim>(evaluate_together(*state, point, &gradient_at<dim, Number>));
}

template <int dim, typename Number>
const dealii::Function<dim, Number> &Solution<dim, Number>::as_function() const {
  return state->function.get(
      [&] { return std::make_shared<SolutionFunction<dim, Number>>(*state); });
}

template <int dim, typename Number>
Field<dim, Number> Solution<dim, Number>::as_field() const {
  Sampler<dim, Number> sampler;
  sampler.sample = [data = state](const Sites<dim> &sites, Number *values) {
    const auto &cell = sites.common.cell;
    if (data->mesh->has_changed() || cell.state() != dealii::IteratorState::valid)
      fail("A solution cannot serve as a field after the mesh has changed. "
           "Use as_function(), which searches for each point.");
    if (&cell->get_triangulation() != &data->mesh->triangulation)
      fail("A solution can serve as a field only on its own triangulation. "
           "On another, use as_function(), which searches for each point.");
    const std::size_t leaf = data->mesh->leaf_of(cell);
    const auto on_grid = data->evaluator(leaf, sites.grid).values(data->values[leaf].data());
    std::copy(on_grid.begin(), on_grid.end(), values);
  };
  return Field<dim, Number>(std::move(sampler));
}

#define INSTANTIATE(dim, Number)                                                                   \
  template Number Solution<dim, Number>::value(const dealii::Point<dim> &) const;                  \
  template dealii::Tensor<1, dim, Number> Solution<dim, Number>::gradient(                         \
      const dealii::Point<dim> &) const;                                                           \
  template const dealii::Function<dim, Number> &Solution<dim, Number>::as_function() const;        \
  template Field<dim, Number> Solution<dim, Number>::as_field() const;
STEKLOV_FOR_EACH_SOLUTION(INSTANTIATE)
#undef INSTANTIATE

} // namespace steklov
