#pragma once

// A solution at single points: for a user who asks, for a Site, and as a dealii::Function.

#include "bridge/triangulation.h"
#include "solution/probes.h"

#include <steklov/solution.h>

// deal.II instantiates complex functions only if it was configured to.
#ifndef DEAL_II_WITH_COMPLEX_VALUES
#include <deal.II/base/function.h>
#include <deal.II/base/function.templates.h>
#endif

namespace steklov::internal {

/// Passes on the location of a point, unless a point source lies there.
template <int dim, typename Number>
Location away_from_poles(const SolutionData<Number> &data, const Location &location,
                         const dealii::Point<dim> &point) {
  if (data.has_pole_at(location.leaf, to_vec3(point)))
    fail("The solution is infinite at ", describe(to_vec3(point), dim),
         ", where a point source lies.");
  return location;
}

template <typename Number>
Number value_at(const SolutionData<Number> &data, const Location &at) {
  return data.values_on(at.leaf, point_grid(at.reference))[0];
}

template <typename Number>
std::array<Number, 3> gradient_at(const SolutionData<Number> &data, const Location &at) {
  return data.gradients_on(at.leaf, point_grid(at.reference))[0];
}

template <int dim, typename Number>
dealii::SymmetricTensor<2, dim, Number> hessian_at(const SolutionData<Number> &data,
                                                   const Location &at) {
  const TensorGrid grid = point_grid(at.reference);
  const LeafGeometry &geometry = data.mesh->geometry[at.leaf];
  const Mat3 inverse = geometry.own_metrics(grid)[0].inverse;
  const auto slopes =
      geometry.slopes(data.values[at.leaf].data(), cell_grid(dim, geometry.basis().nodes));
  // The closed forms' part is taken out below.
  std::array<Number, 3> gradient = gradient_at(data, at);
  dealii::SymmetricTensor<2, dim, Number> result;
  data.for_closed_forms(at.leaf, grid, [&](std::size_t, const Complex factor, const auto &jet) {
    for (unsigned m = 0; m < dim; ++m) {
      gradient[m] -= from_complex<Number>(factor * jet.gradient[m]);
      for (unsigned n = 0; n <= m; ++n)
        result[m][n] += from_complex<Number>(factor * jet.hessian[m][n]);
    }
  });
  for (unsigned i = 0; i < dim; ++i)
    for (unsigned j = 0; j < dim; ++j) {
      Number second = geometry.slopes(slopes[i].data(), grid)[j][0];
      if (!geometry.is_straight()) {
        const Coordinates curvature = geometry.curvature(grid, i, j);
        for (unsigned m = 0; m < dim; ++m)
          second -= gradient[m] * curvature[m][0];
      }
      for (unsigned m = 0; m < dim; ++m)
        for (unsigned n = 0; n <= m; ++n)
          result[m][n] += inverse[i][m] * inverse[j][n] * second;
    }
  return result;
}

/// The solution's leaf for a cell in which a field is sampled.
template <int dim, typename Number>
std::size_t leaf_for(const SolutionData<Number> &data,
                     const typename TriangulationCells<dim>::Cell &cell) {
  const auto &cells = TriangulationCells<dim>::of(*data.mesh);
  if (cells.has_changed() || cell.state() != dealii::IteratorState::valid)
    fail("A solution cannot serve as a field after the mesh has changed. "
         "Use as_function(), which searches for each point.");
  if (&cell->get_triangulation() != &cells.triangulation)
    fail("A solution can serve as a field only on its own triangulation. "
         "On another, use as_function(), which searches for each point.");
  return cells.leaf_of(cell);
}

/// A site's entries of a solution's values or gradients, which are evaluated for its whole grid.
template <int dim, typename Number>
const Number *at_site(const Site<dim> &site, const Solution<dim, Number> &solution,
                      const bool of_gradient) {
  constexpr std::size_t most_known = 16; // A callable may make a new sum at every site.
  if (!site.place.grid || site.place.point != site.point)
    fail("A Site gives a solution's value only as it came from Steklov. For any other point, use "
         "the solution's as_function().");
  auto &[grid, known] = *site.place.grid;
  const SolutionData<Number> &data = solution.data();
  auto entry = std::find_if(known.begin(), known.end(),
                            [&](const auto &other) { return other.solution.get() == &data; });
  if (entry == known.end()) {
    known.resize(std::min(known.size(), most_known));
    entry = known.insert(known.end(), {solution.shared_data(), {}, {}});
  }
  std::vector<double> &parts = of_gradient ? entry->gradients : entry->values;
  const auto keep = [&](const auto &all) {
    parts.resize(all.size() * sizeof(all[0]) / sizeof(double));
    std::memcpy(parts.data(), all.data(), parts.size() * sizeof(double));
  };
  if (parts.empty()) {
    const std::size_t leaf = leaf_for<dim>(data, site.cell);
    of_gradient ? keep(data.gradients_on(leaf, grid)) : keep(data.values_on(leaf, grid));
  }
  return reinterpret_cast<const Number *>(parts.data()) + (of_gradient ? 3 : 1) * site.place.index;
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
Result evaluate_together(const SolutionData<Number> &data, const dealii::Point<dim> &point,
                         Result (*evaluate)(const SolutionData<Number> &, const Location &)) {
  const Probes probe(*data.mesh, {to_vec3(point)});
  probe.require_inside();
  std::vector<Result> mine;
  data.mesh->communicator.together([&] {
    for (const auto &[index, at] : probe.own)
      mine.push_back(evaluate(data, away_from_poles(data, at, point)));
  });
  return data.mesh->communicator.all_gather(mine)[0];
}

template <int dim, typename Number>
class SolutionFunction : public dealii::Function<dim, Number>, public Timeless {
public:
  explicit SolutionFunction(const SolutionData<Number> &data) : data(data) {}

  Number value(const dealii::Point<dim> &point, const unsigned int component) const override {
    return value_at(data, find(point, component));
  }

  dealii::Tensor<1, dim, Number> gradient(const dealii::Point<dim> &point,
                                          const unsigned int component) const override {
    return to_tensor<dim>(gradient_at(data, find(point, component)));
  }

  dealii::SymmetricTensor<2, dim, Number> hessian(const dealii::Point<dim> &point,
                                                  const unsigned int component) const override {
    return hessian_at<dim>(data, find(point, component));
  }

  Number laplacian(const dealii::Point<dim> &point, const unsigned int component) const override {
    return trace(hessian(point, component));
  }

  void vector_laplacian(const dealii::Point<dim> &point,
                        dealii::Vector<Number> &values) const override {
    values[0] = laplacian(point, 0);
  }

private:
  Location find(const dealii::Point<dim> &point, const unsigned int component) const {
    if (component != 0)
      fail("A solution has one component, so there is no component ", component, '.');
    const Location location = locator_of(*data.mesh).locate(to_vec3(point));
    if (!location.found())
      fail(
          outside_message(to_vec3(point), dim,
                          data.mesh->communicator.size() > 1 ? "this rank's cells" : "the domain"));
    return away_from_poles(data, location, point);
  }

  const SolutionData<Number> &data;
};

} // namespace steklov::internal
