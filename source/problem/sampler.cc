#include "problem/sampler.h"

#include "leaf/tensor/pull_back.h"

#include <algorithm>

namespace steklov::internal {

template <typename Number>
bool Sampler<Number>::is_zero() const {
  return is_constant() && std::all_of(constant.begin(), constant.end(),
                                      [](const Number x) { return x == Number(0); });
}

template <typename Number>
auto Sampler<Number>::unchecked(const SamplePoints &points) const -> Values {
  if (evaluate)
    return evaluate(points);
  Values values(n_entries * n_points(points.grid));
  for (auto next = values.begin(); next != values.end();)
    next = std::copy(constant.begin(), constant.end(), next);
  return values;
}

template <typename Number>
auto Sampler<Number>::operator()(const SamplePoints &points) const -> Values {
  Values values = unchecked(points);
  const auto fault =
      std::find_if_not(values.begin(), values.end(), [](const Number x) { return is_finite(x); });
  if (fault == values.end())
    return values;
  const std::vector<Vec3> x = points.mesh.geometry[points.leaf].point_list(points.grid);
  fail("The ", name, " is not finite at ",
       describe(x[(fault - values.begin()) / n_entries], points.mesh.dim),
       points.time == 0 ? "" : concat(" at time ", points.time), '.');
}

template <typename Number>
std::vector<NodalField<Number>> Sampler<Number>::entries(const SamplePoints &points) const {
  Values values = is_constant() && std::all_of(constant.begin(), constant.end(), is_finite<Number>)
                      ? constant
                      : (*this)(points);
  std::vector<NodalField<Number>> result;
  if (n_entries == 1) {
    result.push_back(compress(std::move(values)));
    return result;
  }
  for (unsigned e = 0; e < n_entries; ++e) {
    Values entry(values.size() / n_entries);
    for (std::size_t i = 0; i < entry.size(); ++i)
      entry[i] = values[i * n_entries + e];
    result.push_back(compress(std::move(entry)));
  }
  return result;
}

template <typename Number>
void Sampler<Number>::prepare(const Communicator &communicator,
                              const std::optional<double> time) const {
  if (time)
    communicator.together([&] {
      if (set_time)
        set_time(*time);
    });
}

STEKLOV_CLASS_FOR_NUMBERS(Sampler);

} // namespace steklov::internal
