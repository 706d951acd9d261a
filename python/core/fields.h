#pragma once

#include "meshes.h"

#include "command/input/fields.h"

#include <steklov/data_grid.h>
#include <steklov/solution.h>

namespace steklov::python {

template <int dim>
std::vector<dealii::Point<dim>> to_points(const Points &given) {
  std::vector<dealii::Point<dim>> points(given.size());
  std::transform(given.begin(), given.end(), points.begin(), to_point<dim>);
  return points;
}

template <int dim>
DataGrid<dim> to_data_grid(const GridArguments &grid, std::vector<double> values) {
  typename DataGrid<dim>::Shape shape{};
  std::copy_n(grid.shape.begin(), dim, shape.begin());
  return {std::move(values), shape, to_point<dim>(grid.first), to_point<dim>(grid.last)};
}

/// The part of a solution's wrapper that a field can use.
template <int dim, typename Number>
struct HeldSolution : AnySolution {
  explicit HeldSolution(Solution<dim, Number> given) : solution(std::move(given)) {}
  Solution<dim, Number> solution;
};

/// Turns what Python gives for a coefficient or for data into the library's fields.
template <int dim, typename Number>
class FieldMaker {
public:
  using Scalar = Field<dim, Number>;
  using Vector = dealii::Tensor<1, dim, Number>;
  using Matrix = dealii::Tensor<2, dim, Number>;

  FieldMaker(const MeshOf<dim> &mesh, const bool has_time) : mesh(mesh), has_time(has_time) {}

  Scalar scalar(const FieldArguments &given) const { return make<Number>(given, false); }
  Scalar on_faces(const FieldArguments &given) const { return make<Number>(given, true); }
  Field<dim, Vector> vector(const FieldArguments &given) const {
    return make<Vector>(given, false);
  }

  /// The operator's a, b and c.
  Operator<dim, Number> medium(const ProblemArguments &problem) const {
    return {make<Matrix>(problem.diffusion, false), vector(problem.convection),
            scalar(problem.reaction)};
  }

  static void require_complex(const std::string &name, const bool is_needed = true) {
    if (is_needed && !is_complex<Number>)
      throw NeedsComplexNumbers(name + " needs complex numbers, and the problem is real.");
  }

private:
  using Kind = FieldArguments::Kind;

  template <typename Value>
  static constexpr std::size_t n_entries = std::is_same_v<Value, Matrix>   ? dim *dim
                                           : std::is_same_v<Value, Vector> ? dim
                                                                           : 1;

  template <typename Value>
  static Number &entry(Value &value, const std::size_t k) {
    return reinterpret_cast<Number *>(&value)[k];
  }

  template <typename Value>
  Field<dim, Value> make(const FieldArguments &given, const bool is_on_faces) const {
    if (given.kind == Kind::callable)
      return from_callable<Value>(given);
    if (given.kind == Kind::groups)
      return by_material<Value>(given);
    if constexpr (n_entries<Value> != 1) {
      if (given.kind == Kind::entries)
        return from_entries<Value>(given);
      if constexpr (std::is_same_v<Value, Matrix>)
        return scalar(given);
      else
        return {}; // The only scalar that Python lets stand for a vector is zero.
    } else if (given.kind == Kind::formula)
      return from_formula(given, is_on_faces);
    else if (given.kind == Kind::grid)
      return from_grid(given);
    else if (given.kind == Kind::solution)
      return given.solution->is_complex ? from_solution<Complex>(given)
                                        : from_solution<double>(given);
    else {
      require_complex(given.name, given.is_complex);
      return from_complex<Number>(given.constant);
    }
  }

  Scalar from_formula(const FieldArguments &given, const bool is_on_faces) const {
    const auto [real, imaginary] = command::Formula::parts_of(
        as_value(given.formula, given.name), {dim, true, is_on_faces, has_time, &mesh.file});
    require_complex(given.name, imaginary.has_value());
    for (const Names &numbers : real.compared)
      for (const std::string &number : numbers)
        post_warning(concat(given.name, " tests for the id ", number, ", which the mesh lacks."));
    return command::Fields<dim, Number>::scalar(
        {{real}, {imaginary.value_or(command::Formula())}, imaginary.has_value()});
  }

  static Scalar from_grid(const FieldArguments &given) {
    const GridArguments &grid = *given.grid;
    require_complex(given.name, !grid.imaginary.empty());
    const auto part = [&](const std::vector<double> &values) {
      return with_context(given.name + ": ",
                          [&] { return to_data_grid<dim>(grid, values).as_field(); });
    };
    const Field<dim> real = part(grid.real);
    const Field<dim> imaginary = grid.imaginary.empty() ? Field<dim>() : part(grid.imaginary);
    const auto evaluate = [real, imaginary, name = given.name](const SiteBatch<dim> &sites) {
      const std::vector<double> first =
          with_context(name + ": ", [&] { return real.parts().evaluate(sites); });
      std::vector<Number> values(first.begin(), first.end());
      if (imaginary.parts().evaluate) {
        const std::vector<double> second = imaginary.parts().evaluate(sites);
        for (std::size_t i = 0; i < values.size(); ++i)
          values[i] = from_complex<Number>({first[i], second[i]});
      }
      return values;
    };
    Scalar field = Scalar::batched(evaluate, false);
    field.parts().spacing = real.parts().spacing;
    return field;
  }

  template <typename Own>
  Scalar from_solution(const FieldArguments &given) const {
    if constexpr (is_complex<Own> && !is_complex<Number>) {
      require_complex(given.name);
      return {};
    } else {
      const auto *held = dynamic_cast<const HeldSolution<dim, Own> *>(given.solution.get());
      if (!held)
        fail(given.name, " is a solution of another dimension.");
      if (held->mesh.get() == &mesh)
        return held->solution.as_field();
      if (static_cast<const MeshOf<dim> &>(*held->mesh).world.size() > 1)
        fail(given.name, " is a solution on other cells, which several ranks cannot read.");
      return Scalar::batched(
          [owner = given.solution, held, name = given.name](const SiteBatch<dim> &sites) {
            std::vector<Number> values;
            for (const Reading<Own> &reading : held->solution.values(sites.points))
              if (reading.state == PointState::outside || reading.state == PointState::at_source)
                fail(name, ": ", reading.doubt);
              else
                values.push_back(reading.value);
            return values;
          },
          false);
    }
  }

  template <typename Item>
  static std::vector<double> by_coordinate(const std::vector<Item> &items) {
    std::vector<double> numbers(dim * items.size());
    for (std::size_t i = 0; i < items.size(); ++i)
      for (unsigned a = 0; a < dim; ++a)
        numbers[a * items.size() + i] = items[i][a];
    return numbers;
  }

  template <typename Value>
  static Field<dim, Value> from_callable(const FieldArguments &given) {
    const auto evaluate = [given](const SiteBatch<dim> &sites) {
      const std::size_t n = sites.points.size();
      std::vector<Value> values(n);
      if (n == 0)
        return values;
      const auto request = std::make_shared<Request>();
      request->callable = given.callable;
      request->n_points = n;
      request->points = by_coordinate(sites.points);
      if (given.reads_normal)
        request->normals = by_coordinate(sites.normals);
      request->time = sites.time;
      request->takes_complex = is_complex<Number>;
      ask(request);

      // One entry for a matrix stands for that multiple of the identity.
      const std::size_t width = request->is_complex ? 2 : 1;
      const bool is_scalar = request->answer.size() == n * width;
      for (std::size_t k = 0; k < n_entries<Value>; k += is_scalar ? dim + 1 : 1) {
        const double *next = &request->answer.at(is_scalar ? 0 : k * n * width);
        for (std::size_t i = 0; i < n; ++i, next += width)
          entry(values[i], k) = from_complex<Number>({next[0], width == 2 ? next[1] : 0});
      }
      return values;
    };
    return Field<dim, Value>::batched(evaluate, given.reads_time);
  }

  template <typename Value>
  static std::vector<Value> values_of(const Field<dim, Value> &field, const SiteBatch<dim> &sites) {
    const auto &parts = field.parts();
    return parts.evaluate ? parts.evaluate(sites)
                          : std::vector<Value>(sites.points.size(), parts.constant);
  }

  template <typename Value>
  static std::array<Value, 2> bounds_of(const Field<dim, Value> &field, const SiteBox<dim> &box) {
    const auto &parts = field.parts();
    return parts.bounds ? parts.bounds(box) : std::array{parts.constant, parts.constant};
  }

  /// A field that is made of others. It has their grids' spacing, and has bounds if all of them do.
  template <typename Value, typename Part, typename Evaluate, typename Bounds>
  static Field<dim, Value> composed(const std::vector<Part> &fields, const Evaluate &evaluate,
                                    const Bounds &bounds) {
    Field<dim, Value> whole = Field<dim, Value>::batched(evaluate, false).bounded(bounds);
    auto &own = whole.parts();
    for (const Part &field : fields)
      if (const auto &parts = field.parts(); parts.evaluate) {
        own.is_timeless = own.is_timeless && parts.is_timeless;
        own.spacing = own.spacing ? own.spacing : parts.spacing;
        own.bounds = parts.bounds ? own.bounds : nullptr;
      }
    return whole;
  }

  template <typename Value>
  Field<dim, Value> from_entries(const FieldArguments &given) const {
    std::vector<Scalar> entries;
    Value constant;
    bool is_constant = true;
    for (std::size_t k = 0; k < n_entries<Value>; ++k) {
      const auto &parts = entries.emplace_back(scalar(given.parts.at(k))).parts();
      entry(constant, k) = parts.constant;
      is_constant = is_constant && !parts.evaluate;
    }
    if (is_constant)
      return constant;
    const auto evaluate = [entries](const SiteBatch<dim> &sites) {
      std::vector<Value> values(sites.points.size());
      for (std::size_t k = 0; k < entries.size(); ++k) {
        auto value = values.begin();
        for (const Number x : values_of(entries[k], sites))
          entry(*value++, k) = x;
      }
      return values;
    };
    const auto bounds = [entries](const SiteBox<dim> &box) {
      std::array<Value, 2> ends;
      for (std::size_t k = 0; k < entries.size(); ++k)
        std::tie(entry(ends[0], k), entry(ends[1], k)) = std::tuple_cat(bounds_of(entries[k], box));
      return ends;
    };
    return composed<Value>(entries, evaluate, bounds);
  }

  template <typename Value>
  Field<dim, Value> by_material(const FieldArguments &given) const {
    std::vector<Field<dim, Value>> fields;
    std::map<unsigned, std::size_t> index;
    for (std::size_t k = 0; k < given.groups.size(); ++k) {
      fields.push_back(make<Value>(given.parts[k], false));
      for (const unsigned id :
           with_context(given.name + ": ", [&] { return mesh.file.material_ids(given.groups[k]); }))
        if (!index.emplace(id, k).second)
          fail(given.name, " has two values for some cells, as the materials ",
               quote(given.groups[index[id]]), " and ", quote(given.groups[k]), " overlap.");
    }
    for (const MeshGroup &group : mesh.file.materials)
      for (const unsigned id : group.ids)
        if (index.count(id) == 0)
          fail(given.name, " has no value for the material ", group.label(), '.');
    return composed<Value>(
        fields,
        [=](const SiteBatch<dim> &at) { return values_of(fields[index.at(at.material)], at); },
        [=](const SiteBox<dim> &box) { return bounds_of(fields[index.at(box.material)], box); });
  }

  const MeshOf<dim> &mesh;
  const bool has_time;
};

} // namespace steklov::python
