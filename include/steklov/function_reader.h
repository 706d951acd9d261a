#pragma once

// How a Field reads deal.II's functions.

#include <steklov/error.h>

#include <deal.II/base/function.h>
#include <deal.II/base/tensor_function.h>
#include <deal.II/lac/vector.h>

#include <cstring>
#include <vector>

namespace steklov::internal {

/// Whether the class of `object` overrides a virtual function. The language cannot tell, and a
/// call is no test: deal.II's defaults return 0 in Release builds, and abort in Debug builds. In
/// the ABI of GCC and Clang, a pointer to such a member holds its place in the virtual table.
template <typename Base, typename Member>
bool overrides([[maybe_unused]] const Base &object, [[maybe_unused]] Member Base::*member) {
#ifdef __GXX_ABI_VERSION
  struct Plain : Base {};
  const auto word_at = [](const void *address) {
    const char *word = nullptr;
    std::memcpy(&word, address, sizeof word);
    return word;
  };
  std::ptrdiff_t place = 0;
  std::memcpy(&place, &member, sizeof place);
  place -= place % 2;
  const Plain plain;
  return word_at(word_at(&object) + place) != word_at(word_at(&plain) + place);
#else
  return true;
#endif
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

/// The same with `take(i, component, value)`, for a function of any number of components.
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
