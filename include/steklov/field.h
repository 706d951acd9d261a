#pragma once

#include <steklov/function_reader.h>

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

  /** Of a solution on the same triangulation, with no point search. */
  template <typename Number>
  Number value(const Solution<dim, Number> &solution) const;

  /** Likewise. On a face, it is that of `cell`. */
  template <typename Number>
  dealii::Tensor<1, dim, Number> gradient(const Solution<dim, Number> &solution) const;

  /** @cond */
  internal::PlaceInGrid<dim> place = {};
  /** @endcond */
};

namespace internal {

/// The sites of one tensor grid in one cell.
template <int dim>
struct Sites {
  Site<dim> common;                            ///< All but the point and the normal.
  std::size_t leaf = 0;                        ///< The cell's place among this rank's leaves.
  const LeafGeometry *geometry = nullptr;      ///< Its shape.
  std::array<std::vector<double>, 3> grid;     ///< The TensorGrid, in [-1, 1]^dim.
  std::vector<dealii::Point<dim>> points;      ///< Its image.
  std::vector<dealii::Tensor<1, dim>> normals; ///< Empty except on a boundary face.

  // A matched layer is stronger for the error estimate, and tells it which cells to leave out.
  double layer_strength = 1; ///< The power of its reflection that adaptivity has found it to need.
  bool for_estimate = false;
  mutable bool in_layer = false;

  // The error estimate projects a rough coefficient, unless it is asked not to.
  bool as_given = false;
  mutable bool was_projected = false;

  mutable bool is_harmonic = false; ///< Whether data that are finer than the nodes get that mean.
};

/// A field that is evaluated a cell at a time.
template <int dim, typename Value>
struct Sampler {
  std::function<void(const Sites<dim> &, Value *)> sample = {};
  std::function<void(double)> set_time = {}; ///< If set, called once before sampling at a new time.
};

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

struct FieldAccess;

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
  Field() : constant(Value()) {}

  /** From any of the things listed above. */
  template <typename From,
            typename = std::enable_if_t<internal::is_value<Value, From> ||
                                        internal::is_dealii_function<From> ||
                                        internal::is_callable<dim, const std::decay_t<From> &>>>
  Field(From &&from) {
    if constexpr (internal::is_value<Value, From>)
      constant = internal::ValueOf<Value>::from(from);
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
    if (other.constant) {
      constant = internal::ValueOf<Value>::from(*other.constant);
      return;
    }
    sampler.set_time = other.sampler.set_time;
    sampler.sample = [from = other.sampler.sample](const internal::Sites<dim> &sites,
                                                   Value *values) {
      std::vector<Other> given(sites.points.size());
      from(sites, given.data());
      for (const Other &value : given)
        *values++ = internal::ValueOf<Value>::from(value);
    };
  }

  /** @cond */
  explicit Field(internal::Sampler<dim, Value> from) : sampler(std::move(from)) {}
  /** @endcond */

private:
  template <typename Callable>
  void take_callable(Callable callable) {
    sampler.sample = [f = std::move(callable)](const internal::Sites<dim> &sites, Value *values) {
      using Point = const dealii::Point<dim> &;
      using Convert = internal::ValueOf<Value>;
      Site<dim> site = sites.common;
      site.place.grid = std::make_shared<internal::SiteGrid>(internal::SiteGrid{sites.grid});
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
    };
  }

  template <typename Pointer>
  void take_function(const Pointer function) {
    sampler.sample = [function, read = reader_of(*function)](const internal::Sites<dim> &sites,
                                                             Value *values) {
      read(sites.points, values);
    };
    sampler.set_time = [function](const double time) {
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

  std::optional<Value> constant;
  internal::Sampler<dim, Value> sampler;

  template <int, typename>
  friend class Field;
  friend struct internal::FieldAccess;
};

namespace internal {

struct FieldAccess {
  /// The field's value, if it was given as a constant.
  template <int dim, typename Value>
  static const std::optional<Value> &constant(const Field<dim, Value> &field) {
    return field.constant;
  }

  template <int dim, typename Value>
  static std::vector<Value> sample(const Field<dim, Value> &field, const Sites<dim> &sites) {
    std::vector<Value> values(sites.points.size(), field.constant.value_or(Value()));
    if (!field.constant)
      field.sampler.sample(sites, values.data());
    return values;
  }

  /// Call it from one thread, before sampling at `time`.
  template <int dim, typename Value>
  static void set_time(const Field<dim, Value> &field, const double time) {
    if (field.sampler.set_time)
      field.sampler.set_time(time);
  }
};

} // namespace internal
} // namespace steklov
