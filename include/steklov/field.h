#pragma once

#include <steklov/function_reader.h>
#include <steklov/options.h>

#include <deal.II/base/point.h>
#include <deal.II/base/symmetric_tensor.h>
#include <deal.II/grid/tria.h>
#include <deal.II/grid/tria_accessor.h>
#include <deal.II/grid/tria_iterator.h>

#include <algorithm>
#include <array>
#include <complex>
#include <functional>
#include <memory>
#include <optional>
#include <type_traits>
#include <vector>

namespace steklov {

template <int dim, typename Number>
class Solution;

namespace internal {

class LeafGeometry;
struct Layer;

/// Where the points of a SiteBatch lie in their leaf.
struct PlaceInLeaf {
  const LeafGeometry *geometry = nullptr;
  std::array<std::vector<double>, 3> grid = {}; ///< A tensor grid in [-1, 1]^dim.
  Mean mean = Mean::plain;
};

/// The tensor grid that some sites lie on, and what solutions have been evaluated on all of it.
struct SiteGrid {
  struct Known {
    std::shared_ptr<const void> solution;
    std::vector<double> values, gradients;
  };

  std::array<std::vector<double>, 3> grid;
  std::vector<Known> known = {};
};

template <int dim>
struct PlaceInGrid {
  std::shared_ptr<SiteGrid> grid;
  std::size_t index = 0;
  dealii::Point<dim> point;
};

} // namespace internal

/** Everything that is known where a Field is evaluated. */
template <int dim>
struct Site {
  dealii::Point<dim> point;                                       ///< In the physical domain.
  double time = 0;                                                ///< Zero in a stationary problem.
  typename dealii::Triangulation<dim>::active_cell_iterator cell; ///< The cell that asks.
  dealii::types::material_id material = 0;                        ///< That cell's material id.
  dealii::types::boundary_id boundary = 0; ///< For boundary data: the face's id.
  dealii::Tensor<1, dim> normal;           ///< For boundary data: the outward unit normal.

  /** The value here of a solution on the same triangulation. It needs no point search. */
  template <typename Number>
  Number value(const Solution<dim, Number> &solution) const;

  /** The gradient here of such a solution. On a face, it is the one within `cell`. */
  template <typename Number>
  dealii::Tensor<1, dim, Number> gradient(const Solution<dim, Number> &solution) const;

  /** @cond */
  internal::PlaceInGrid<dim> place = {};
  /** @endcond */
};

/** Many sites in one cell, for a Field that is evaluated a batch at a time. */
template <int dim>
struct SiteBatch {
  std::vector<dealii::Point<dim>> points;      ///< In the physical domain.
  std::vector<dealii::Tensor<1, dim>> normals; ///< For boundary data: the outward unit normals.
  double time = 0;                             ///< Zero in a stationary problem.
  typename dealii::Triangulation<dim>::active_cell_iterator cell; ///< The cell that asks.
  dealii::types::material_id material = 0;                        ///< That cell's material id.
  dealii::types::boundary_id boundary = 0; ///< For boundary data: the face's id.
  bool in_layer = false;                   ///< Whether the cell lies in a matched layer.

  /** @cond */
  internal::PlaceInLeaf place = {};
  /** @endcond */
};

/** All sites of one cell that lie in a box and in a span of time. */
template <int dim>
struct SiteBox {
  dealii::Point<dim> lower;                ///< The box's lowest corner, in the physical domain.
  dealii::Point<dim> upper;                ///< Its highest corner.
  double first_time = 0;                   ///< The start of the span.
  double last_time = 0;                    ///< Its end.
  dealii::types::material_id material = 0; ///< The cell's material id.
  dealii::types::boundary_id boundary = 0; ///< For boundary data: the face's id.
};

namespace internal {

/// What a Field holds.
template <int dim, typename Value>
struct FieldParts {
  Value constant = Value(); ///< The value everywhere, unless `evaluate` is set.
  std::function<std::vector<Value>(const SiteBatch<dim> &)> evaluate;
  std::function<void(double)> set_time; ///< If set, it is called before sampling at a new time.
  std::vector<std::shared_ptr<const Layer>> layers; ///< The matched layers applied to the field.
  std::function<std::array<Value, 2>(const SiteBox<dim> &)> bounds; ///< See Field::bounded().
  std::optional<dealii::Tensor<1, dim>> spacing;                    ///< See Field::averaged().
  bool is_timeless = false; ///< Whether `evaluate` is known not to read the time.
};

/// Field::averaged() for values of `n_parts` doubles each.
template <int dim>
void average(const SiteBatch<dim> &sites, const dealii::Tensor<1, dim> &spacing,
             std::size_t n_parts,
             const std::function<void(const SiteBatch<dim> &, double *)> &evaluate,
             double *results);

/// Turns what users give into a Value; a scalar becomes a multiple of the identity.
template <typename Value>
struct ValueOf {
  template <typename From>
  static auto from(const From &x) -> std::enable_if_t<std::is_convertible_v<From, Value>, Value> {
    return Value(x);
  }
};

template <int rank, int dim, typename Number>
struct ValueOf<dealii::Tensor<rank, dim, Number>> {
  using Value = dealii::Tensor<rank, dim, Number>;

  template <typename Entry>
  static Value from(const dealii::Tensor<rank, dim, Entry> &x) {
    return Value(x);
  }
  template <typename Entry>
  static Value from(const dealii::SymmetricTensor<2, dim, Entry> &x) {
    return Value(dealii::Tensor<2, dim, Entry>(x));
  }
  template <typename From>
  static auto from(const From &x)
      -> std::enable_if_t<rank == 2 && std::is_convertible_v<From, Number>, Value> {
    Value identity;
    for (unsigned int i = 0; i < dim; ++i)
      identity[i][i] = Number(x);
    return identity;
  }
};

template <typename Value, typename From, typename = void>
inline constexpr bool is_value = false;
template <typename Value, typename From>
inline constexpr bool
    is_value<Value, From, std::void_t<decltype(ValueOf<Value>::from(std::declval<From>()))>> = true;

template <typename From>
inline constexpr bool is_dealii_function =
    std::is_base_of_v<dealii::FunctionTime<double>, std::decay_t<From>>;

/// Lazy, so that a generic lambda is only ever tried with a Point.
template <int dim, typename From>
inline constexpr bool is_callable =
    std::disjunction_v<std::is_invocable<From, const dealii::Point<dim> &>,
                       std::is_invocable<From, const dealii::Point<dim> &, double>,
                       std::is_invocable<From, const Site<dim> &>>;

/// A base of those `dealii::Function`s that never read their time.
struct Timeless {};

} // namespace internal

/**
 * A coefficient, a source or boundary data. It converts from
 *  - a constant, or another field;
 *  - a callable that takes `(Point)`, `(Point, double time)` or `(Site)`;
 *  - a `dealii::Function` or `TensorFunction`. A temporary is kept; any other must outlive the
 *    field. Time stepping calls its `set_time`, so there it must not be const. A `Function`
 *    has one component; or dim, for a vector; or two real ones, for a complex number.
 *
 * Where `Value` is a matrix, a scalar stands for that multiple of the identity. Several threads
 * evaluate a field at once.
 */
template <int dim, typename Value = double>
class Field {
public:
  /** Zero. */
  Field() : state() {} // With `= default`, GCC 12 can crash on a Load in braces.

  /** From any of the things listed above. */
  template <typename From,
            typename = std::enable_if_t<internal::is_value<Value, From> ||
                                        internal::is_dealii_function<From> ||
                                        internal::is_callable<dim, const std::decay_t<From> &>>>
  Field(From &&from) {
    if constexpr (internal::is_value<Value, From>)
      state.constant = internal::ValueOf<Value>::from(from);
    else if constexpr (!internal::is_dealii_function<From>)
      take_callable(std::forward<From>(from));
    else if constexpr (std::is_lvalue_reference_v<From>)
      take_function(&from);
    else
      take_function(std::make_shared<std::decay_t<From>>(std::forward<From>(from)));
  }

  /** From a field of simpler values: real ones in a complex problem, or scalars as a matrix. */
  template <typename Other, typename = std::enable_if_t<internal::is_value<Value, Other>>>
  Field(const Field<dim, Other> &other) {
    const internal::FieldParts<dim, Other> &from = other.parts();
    state.constant = internal::ValueOf<Value>::from(from.constant);
    state.set_time = from.set_time;
    state.spacing = from.spacing;
    state.is_timeless = from.is_timeless;
    if (from.bounds)
      state.bounds = [bounds = from.bounds](const SiteBox<dim> &box) {
        const std::array<Other, 2> ends = bounds(box);
        return std::array{internal::ValueOf<Value>::from(ends[0]),
                          internal::ValueOf<Value>::from(ends[1])};
      };
    if (from.evaluate)
      state.evaluate = [evaluate = from.evaluate](const SiteBatch<dim> &sites) {
        std::vector<Value> values;
        values.reserve(sites.points.size());
        for (const Other &value : evaluate(sites))
          values.push_back(internal::ValueOf<Value>::from(value));
        return values;
      };
  }

  /**
   * From a function that gives a value for each point of a batch. Use it where a call has a cost of
   * its own, as one into an interpreter has. Time steps sample it less often unless it
   * `reads_time`.
   */
  static Field batched(std::function<std::vector<Value>(const SiteBatch<dim> &)> function,
                       const bool reads_time = true) {
    Field field;
    field.state.is_timeless = !reads_time;
    field.state.evaluate = [function = std::move(function)](const SiteBatch<dim> &sites) {
      std::vector<Value> values = function(sites);
      if (values.size() != sites.points.size())
        throw Error("A batched field has given " + std::to_string(values.size()) + " values for " +
                    std::to_string(sites.points.size()) + " points.");
      return values;
    };
    return field;
  }

  /**
   * For a field that interpolates data with this spacing along each axis. In a cell whose nodes are
   * coarser than that, the result is the field's average and not its samples, which would alias.
   */
  Field averaged(const dealii::Tensor<1, dim> &spacing) const {
    Field field = *this;
    field.state.spacing = spacing;
    if (state.evaluate)
      field.state.evaluate = [evaluate = state.evaluate, spacing](const SiteBatch<dim> &sites) {
        constexpr std::size_t value_size = sizeof(Value), n_parts = value_size / sizeof(double);
        const auto as_doubles = [&](const SiteBatch<dim> &some, double *parts) {
          const std::vector<Value> given = evaluate(some);
          std::copy_n(reinterpret_cast<const double *>(given.data()), n_parts * given.size(),
                      parts);
        };
        std::vector<Value> values(sites.points.size());
        internal::average<dim>(sites, spacing, n_parts, as_doubles,
                               reinterpret_cast<double *>(values.data()));
        return values;
      };
    return field;
  }

  /**
   * For a field whose values in any box can be bounded, as by interval arithmetic. `bounds` gives
   * the least and the largest of each real number in a Value. Steklov then finds films, inclusions
   * and pulses that lie between all its samples. Several threads call it at once.
   */
  Field bounded(std::function<std::array<Value, 2>(const SiteBox<dim> &)> bounds) const {
    Field field = *this;
    field.state.bounds = std::move(bounds);
    return field;
  }

  /** @cond */
  const internal::FieldParts<dim, Value> &parts() const { return state; }
  internal::FieldParts<dim, Value> &parts() { return state; }
  /** @endcond */

private:
  template <typename Callable>
  void take_callable(Callable callable) {
    state.is_timeless = std::is_invocable_v<const Callable &, const dealii::Point<dim> &>;
    state.evaluate = [f = std::move(callable)](const SiteBatch<dim> &sites) {
      using Point = const dealii::Point<dim> &;
      using Convert = internal::ValueOf<Value>;
      std::vector<Value> values(sites.points.size());
      Site<dim> site{{}, sites.time, sites.cell, sites.material, sites.boundary, {}};
      site.place.grid = std::make_shared<internal::SiteGrid>(internal::SiteGrid{sites.place.grid});
      for (std::size_t i = 0; i < sites.points.size(); ++i)
        if constexpr (std::is_invocable_v<const Callable &, Point>)
          values[i] = Convert::from(f(sites.points[i]));
        else if constexpr (std::is_invocable_v<const Callable &, Point, double>)
          values[i] = Convert::from(f(sites.points[i], site.time));
        else {
          site.point = site.place.point = sites.points[i];
          site.place.index = i;
          if (!sites.normals.empty())
            site.normal = sites.normals[i];
          values[i] = Convert::from(f(site));
        }
      return values;
    };
  }

  template <typename Pointer>
  void take_function(const Pointer function) {
    state.evaluate = [function, read = reader_of(*function)](const SiteBatch<dim> &sites) {
      std::vector<Value> values(sites.points.size());
      read(sites.points, values.data());
      return values;
    };
    state.set_time = [function](const double time) {
      if constexpr (!std::is_const_v<std::remove_reference_t<decltype(*function)>>)
        function->set_time(time);
      else if (function->get_time() != time &&
               !dynamic_cast<const internal::Timeless *>(&*function))
        throw Error("Time stepping cannot set the time of a const dealii::Function. "
                    "Pass one that is not const, or a lambda.");
    };
  }

  using Reader = std::function<void(const std::vector<dealii::Point<dim>> &, Value *)>;

  template <typename Number>
  static Reader reader_of(const dealii::Function<dim, Number> &function) {
    constexpr bool is_vector = internal::is_value<Value, dealii::Tensor<1, dim, Number>> &&
                               !internal::is_value<Value, Number>;
    constexpr bool has_parts =
        std::is_same_v<Value, std::complex<double>> && std::is_floating_point_v<Number>;
    const unsigned int n = function.n_components;
    if (n != (is_vector ? dim : 1) && !(has_parts && n == 2))
      throw Error("A dealii::Function of " + std::to_string(n) +
                  " components does not fit here. It must have one component; or dim, for a "
                  "vector; or two real ones, for a complex number.");
    return [&function](const std::vector<dealii::Point<dim>> &points, Value *values) {
      internal::read_components(function, points, [&](std::size_t i, unsigned int part, Number x) {
        if constexpr (is_vector)
          values[i][part] = x;
        else if (part == 0)
          values[i] = internal::ValueOf<Value>::from(x);
        else if constexpr (has_parts)
          values[i].imag(x);
      });
    };
  }

  template <int rank, typename Number>
  static Reader reader_of(const dealii::TensorFunction<rank, dim, Number> &function) {
    return [&function](const std::vector<dealii::Point<dim>> &points, Value *values) {
      internal::read_values(function, points, [&](const std::size_t i, const auto &x) {
        values[i] = internal::ValueOf<Value>::from(x);
      });
    };
  }

  internal::FieldParts<dim, Value> state;
};

} // namespace steklov
