#include "problem/equation.h"

namespace steklov::internal {
namespace {

/// The sum of some fields, each times its factor.
template <typename Number>
Sampler<Number> sum_of_fields(std::vector<std::pair<Number, const Sampler<Number> *>> terms) {
  using Values = std::vector<Number>;
  Sampler<Number> sum;
  sum.name = terms[0].second->name;
  sum.constant.resize(sum.n_entries = terms[0].second->n_entries);
  bool is_constant = true, is_bounded = true;
  for (const auto &[factor, field] : terms) {
    is_constant = is_constant && field->is_constant();
    is_bounded = is_bounded && (field->is_constant() || field->bounds);
    for (unsigned e = 0; e < sum.n_entries; ++e)
      sum.constant[e] += factor * field->constant[e];
  }
  if (is_constant)
    return sum;
  sum.evaluate = [terms, n = sum.n_entries](const SamplePoints &points) {
    Values values(n * n_points(points.grid));
    for (const auto &[factor, field] : terms) {
      const Values term = field->unchecked(points);
      for (std::size_t i = 0; i < values.size(); ++i)
        values[i] += factor * term[i];
    }
    return values;
  };
  if (is_bounded)
    sum.bounds = [terms, n = sum.n_entries](const SampleBox &box) {
      std::array ends{Values(n), Values(n)};
      for (const auto &[factor, field] : terms) {
        const auto own = field->is_constant() ? std::array{field->constant, field->constant}
                                              : field->bounds(box);
        for (unsigned e = 0; e < n; ++e) {
          const Complex f = factor, half = (own[1][e] - own[0][e]) / 2.;
          const Complex middle = factor * (own[0][e] + own[1][e]) / 2.;
          const Complex reach(std::abs(f.real()) * half.real() + std::abs(f.imag()) * half.imag(),
                              std::abs(f.real()) * half.imag() + std::abs(f.imag()) * half.real());
          ends[0][e] += from_complex<Number>(middle - reach);
          ends[1][e] += from_complex<Number>(middle + reach);
        }
      }
      return ends;
    };
  return sum;
}

} // namespace

template <typename Number>
LoadData<Number> sum_of(const LoadData<Number> *loads, const std::vector<Number> &factors) {
  using Terms = std::vector<std::pair<Number, const Sampler<Number> *>>;
  LoadData<Number> sum;
  Terms sources, fluxes;
  std::map<unsigned, Terms> boundary;
  for (std::size_t k = 0; k < factors.size(); ++k) {
    sources.emplace_back(factors[k], &loads[k].source);
    fluxes.emplace_back(factors[k], &loads[k].flux);
    for (const auto &[id, field] : loads[k].boundary)
      boundary[id].emplace_back(factors[k], &field);
    for (const auto &point : loads[k].points)
      sum.points.emplace_back(point).amplitude *= factors[k];
    for (const auto &wave : loads[k].waves)
      sum.waves.emplace_back(wave).amplitude *= factors[k];
    for (const auto &patch : loads[k].patches)
      sum.patches.emplace_back(patch).factor *= factors[k];
    sum.entering.resize(std::max(sum.entering.size(), loads[k].entering.size()));
    for (std::size_t m = 0; m < loads[k].entering.size(); ++m)
      sum.entering[m] += factors[k] * loads[k].entering[m];
  }
  sum.source = sum_of_fields(sources);
  sum.flux = sum_of_fields(fluxes);
  for (const auto &[id, terms] : boundary)
    sum.boundary[id] = sum_of_fields(terms);
  return sum;
}

STEKLOV_FOR_NUMBERS(sum_of);

} // namespace steklov::internal
