#pragma once

// How a Field reads deal.II's functions.

#include <steklov/error.h>

#include <deal.II/base/function.h>
#include <deal.II/base/tensor_function.h>
#include <deal.II/lac/vector.h>

#include <cstring>
#include <vector>

namespace steklov::internal {

/// The function that a call of the virtual `member` on `object` would reach.
template <typename Base, typename Member>
const void *final_overrider(const Base &object, Member Base::*member) {
#ifdef __clang__
  // Clang lacks the extension below, so this follows the Itanium C++ ABI: an object starts with the
  // address of its virtual table, and `member` with an offset in that table, plus one on x86.
  const char *table = nullptr;
  std::ptrdiff_t offset = 0;
  const void *function = nullptr;
  std::memcpy(&table, static_cast<const void *>(&object), sizeof table);
  std::memcpy(&offset, &member, sizeof offset);
  std::memcpy(&function, table + offset - offset % 2, sizeof function);
  return function;
#else
  // GCC's manual defines this cast, under "Extracting the Function Pointer from a Bound Pointer to
  // Member Function".
#pragma GCC diagnostic push
#pragma GCC diagnostic ignored "-Wpmf-conversions"
#pragma GCC diagnostic ignored "-Wpedantic"
  return reinterpret_cast<const void *>(object.*member);
#pragma GCC diagnostic pop
#endif
}

/// Whether the class of `object` overrides a virtual function. Standard C++ cannot tell, and a call
/// is no test: deal.II's defaults return 0 in Release builds, and abort in Debug builds.
template <typename Base, typename Member>
bool overrides(const Base &object, Member Base::*member) {
  struct Plain : Base {};
  return final_overrider(object, member) != final_overrider<Base>(Plain(), member);
}

[[noreturn]] inline void refuse_empty_function() {
  throw Error("A function given to Steklov overrides none of value(), value_list(), vector_value() "
              "and vector_value_list(). Check the signature of yours, and mark it `override`.");
}

/// Calls `take(i, value)` for each point, through whichever member the function overrides.
template <typename Function, int dim, typename Take>
void read_values(const Function &function, const std::vector<dealii::Point<dim>> &points,
                 const Take &take) {
  if (overrides(function, &Function::value)) {
    for (std::size_t i = 0; i < points.size(); ++i)
      take(i, function.value(points[i]));
    return;
  }
  if (!overrides(function, &Function::value_list))
    refuse_empty_function();
  std::vector<decltype(function.value(points[0]))> values(points.size());
  function.value_list(points, values);
  for (std::size_t i = 0; i < points.size(); ++i)
    take(i, values[i]);
}

/// Like read_values(), but calls `take(i, component, value)`, for a function of any number of
/// components.
template <int dim, typename Number, typename Take>
void read_components(const dealii::Function<dim, Number> &function,
                     const std::vector<dealii::Point<dim>> &points, const Take &take) {
  using Function = dealii::Function<dim, Number>;
  const unsigned int n = function.n_components;
  const bool has_value = overrides(function, &Function::value);
  if (n == 1 && has_value)
    return read_values(function, points, [&](std::size_t i, Number x) { take(i, 0, x); });
  if (has_value || overrides(function, &Function::vector_value) ||
      overrides(function, &Function::vector_value_list)) {
    std::vector<dealii::Vector<Number>> values(points.size(), dealii::Vector<Number>(n));
    function.vector_value_list(points, values);
    for (std::size_t i = 0; i < n * points.size(); ++i)
      take(i / n, i % n, values[i / n][i % n]);
    return;
  }
  if (!overrides(function, &Function::value_list))
    refuse_empty_function();
  std::vector<Number> values(points.size());
  for (unsigned int component = 0; component < n; ++component) {
    function.value_list(points, values, component);
    for (std::size_t i = 0; i < points.size(); ++i)
      take(i, component, values[i]);
  }
}

} // namespace steklov::internal
