#include "estimate/comparison.h"

#include <algorithm>

namespace steklov::internal {
namespace {

/// The rounding error that a solve leaves in each coefficient, relative to u.
constexpr double solve_rounding = 4e-15;

// A singularity's error is not local: it spreads to all leaves, which is called pollution.

/// The degrees up to this carry a singularity's pollution, and none of a leaf's own error.
constexpr unsigned pollution_degree = 2;

/// Around r^lambda the highest degrees shrink as p^-(2 lambda + 3/2), and the pollution as
/// p^(-4 lambda). From this exponent on, the richer solution's own error does not matter.
constexpr double smooth_exponent = 3.2;

/// No corner gives a lower exponent than this, so one that is lower has another cause: the family
/// has changed, or the data are rough.
constexpr double least_exponent = 1.3;

constexpr double slowest_pollution = 0.15, usual_pollution = 1.5; ///< Powers of 1/p.

/// Between the two solutions, the pollution changes by at most this many times the highest degrees
/// that cause it.
constexpr double most_pollution = 10;

/// The plain solution's pollution, over the amount by which two more nodes reduce it. The highest
/// degrees shrink as p^-exponent.
double pollution_factor(const double exponent, const double p) {
  const double rate = exponent < least_exponent
                          ? usual_pollution
                          : std::max(2 * (exponent - 1.5 - 1 / p), slowest_pollution);
  return 1 / (1 - std::pow((p - 1) / (p + 1), rate));
}

double norm_of(const std::vector<double> &degrees, const std::size_t end) {
  double result = 0;
  for (std::size_t k = 0; k < end; ++k)
    result = std::hypot(result, degrees[k]);
  return result;
}

/// About the norm of a leaf's closed forms on the reference cell. It takes the median of some
/// samples, which a pole does not distort.
template <typename Number>
double closed_norm(const SolutionData<Number> &solution, const std::size_t leaf) {
  const unsigned dim = solution.mesh->dim;
  std::vector<Complex> values(power(3, dim));
  solution.for_closed_forms(leaf, cell_grid(dim, Basis::gauss(3).nodes),
                            [&](const std::size_t i, const Complex factor, const auto &jet) {
                              values[i] += from_complex<Number>(factor * jet.value);
                            });
  std::sort(values.begin(), values.end(),
            [](auto x, auto y) { return std::norm(x) < std::norm(y); });
  return std::abs(values[values.size() / 2]) * std::sqrt(1U << dim);
}

} // namespace

template <typename Number>
std::vector<char> left_out(const SolutionData<Number> &solution) {
  std::vector<char> marks = solution.mesh->in_layer;
  for (const std::size_t leaf : solution.rough_leaves)
    marks[leaf] = 1;
  return solution.mesh->communicator.any(std::count(marks.begin(), marks.end(), 0) > 0)
             ? marks
             : solution.mesh->in_layer;
}

template <typename Number>
Comparison::Comparison(const SolutionData<Number> &plain, const SolutionData<Number> &richer,
                       const std::vector<char> &skipped, const bool has_rough_coefficients)
    : leaves(plain.values.size()) {
  const LeafMesh &mesh = *plain.mesh;
  const Communicator &communicator = mesh.communicator;
  const std::size_t n = mesh.size();
  const unsigned dim = mesh.dim;

  // Each leaf's norms by degree, on the reference cell: of the plain solution, of the richer one,
  // and of their difference. The root of `stretch` takes a norm from there to the leaf.
  std::vector<std::vector<double>> own(n), better(n), changes(n);
  std::vector<double> stretch(n);
  mesh.for_leaves([&](const std::size_t leaf) {
    better[leaf] = own[leaf] =
        mesh.geometry[leaf].degree_norms(mesh.geometry[leaf].basis(), plain.values[leaf].data());
    if (!skipped[leaf]) {
      const LeafGeometry &geometry = richer.mesh->geometry[leaf];
      const Basis &basis = geometry.basis();
      std::vector<Number> change =
          plain.evaluator(leaf, cell_grid(dim, basis.nodes)).values(plain.values[leaf].data());
      for (std::size_t i = 0; i < change.size(); ++i)
        change[i] -= richer.values[leaf][i];
      better[leaf] = geometry.degree_norms(basis, richer.values[leaf].data());
      changes[leaf] = geometry.degree_norms(basis, change.data());
    }
    if (plain.closed_forms.count(leaf) != 0)
      for (double *lowest : {own[leaf].data(), better[leaf].data()})
        *lowest = std::hypot(*lowest, closed_norm(plain, leaf));
    stretch[leaf] = mesh.geometry[leaf].volume() / (1U << dim);
  });
  // The l2 norm of one size for each leaf that counts.
  const auto counted = [&](const std::function<double(std::size_t)> &size) {
    std::vector<double> sizes(n);
    for (std::size_t leaf = 0; leaf < n; ++leaf)
      sizes[leaf] = skipped[leaf] ? 0 : size(leaf);
    return communicator.norm(sizes);
  };
  const auto whole = [](const std::vector<double> &degrees) {
    return norm_of(degrees, degrees.size());
  };
  const auto l2 = [&](const std::vector<std::vector<double>> &all) {
    return counted([&](const auto k) { return std::sqrt(stretch[k]) * whole(all[k]); });
  };
  double size = l2(better);
  if (size == 0 && (size = l2(own)) == 0)
    return;

  difference = l2(changes) / size;
  at_nodes = counted([&](const auto k) { return whole(changes[k]); }) /
             counted([&](const auto k) { return std::max(whole(own[k]), whole(better[k])); });
  const double root_volume = counted([&](const auto k) { return std::sqrt(stretch[k]); });
  const double noise = solve_rounding * size / root_volume;
  for (std::size_t leaf = 0; leaf < n; ++leaf)
    for (const auto &[spectrum, degrees] : {std::pair(&leaves[leaf].plain, &own[leaf]),
                                            std::pair(&leaves[leaf].richer, &better[leaf])}) {
      *spectrum = fit_spectrum(*degrees, noise);
      for (double *part : {&spectrum->norm, &spectrum->top, &spectrum->tail})
        *part = std::sqrt(stretch[leaf]) * (*part / size);
    }
  local =
      counted([&](const auto k) { return std::max(leaves[k].richer.top, leaves[k].plain.tail); });
  error = difference;

  // Unweighted, since a small cell at a singularity pollutes far beyond itself.
  const auto top = [&](const Spectrum &spectrum, const std::size_t k) {
    return spectrum.at_rounding_level ? 0 : spectrum.top / std::sqrt(stretch[k]);
  };
  const double before = counted([&](const auto k) { return top(leaves[k].plain, k); });
  const double after = counted([&](const auto k) { return top(leaves[k].richer, k); });
  if (after == 0)
    return;
  const double p =
      counted([&](const auto k) { return mesh.topology[k].p * top(leaves[k].richer, k); }) / after;
  const double exponent = std::log(before / after) / std::log((p + 1) / (p - 1));
  if (!(is_singular = exponent < smooth_exponent))
    return;
  const double pollution =
      std::min(counted([&](const auto k) {
                 return std::sqrt(stretch[k]) * norm_of(changes[k], pollution_degree + 1);
               }) / size,
               most_pollution * after * root_volume);
  const double factor = pollution_factor(
      richer.mesh->family == mesh.family && !has_rough_coefficients ? exponent : 0, p);
  error = std::min(std::hypot(difference, pollution * std::sqrt(factor * factor - 1)),
                   std::max(difference, 1.));
}

template <typename Number>
double roughness(const SolutionData<Number> &solution, const std::vector<char> &skipped) {
  const LeafMesh &mesh = *solution.mesh;
  std::vector<double> norms(mesh.size()), tops(mesh.size());
  mesh.for_leaves([&](const std::size_t leaf) {
    if (skipped[leaf])
      return;
    const LeafGeometry &geometry = mesh.geometry[leaf];
    const Spectrum spectrum =
        fit_spectrum(geometry.degree_norms(geometry.basis(), solution.values[leaf].data()));
    const double weight = std::sqrt((*solution.operators)[leaf]->volume[0]);
    norms[leaf] = weight * std::hypot(spectrum.norm, solution.closed_forms.count(leaf) != 0
                                                         ? closed_norm(solution, leaf)
                                                         : 0);
    tops[leaf] = weight * spectrum.top;
  });
  const double norm = mesh.communicator.norm(norms);
  return norm > 0 ? mesh.communicator.norm(tops) / norm : 0;
}

template Comparison::Comparison(const SolutionData<double> &, const SolutionData<double> &,
                                const std::vector<char> &, bool);
template Comparison::Comparison(const SolutionData<Complex> &, const SolutionData<Complex> &,
                                const std::vector<char> &, bool);
STEKLOV_FOR_NUMBERS(left_out);
STEKLOV_FOR_NUMBERS(roughness);

} // namespace steklov::internal
