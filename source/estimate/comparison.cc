#include "estimate/comparison.h"

#include <algorithm>
#include <numeric>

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

/// These are powers of 1/p. Detail that the nodes average out does less harm than a jump.
constexpr double slowest_pollution = 0.15, usual_pollution = 1.5, pollution_by_detail = 6;

/// Around a singularity that pollutes more slowly than `slow_pollution`, the coefficients fall by
/// less than `gentle_fall` from half the highest degree to the whole.
constexpr double slow_pollution = 1.2, gentle_fall = 10;

/// Between the two solutions, the pollution changes by at most this many times the highest degrees
/// that cause it.
constexpr double most_pollution = 10;

/// The plain solution's pollution, over the amount by which two more nodes reduce it. The highest
/// degrees shrink as p^-exponent, and lie `fall` times under the middle ones.
double pollution_factor(const double exponent, const double fall, const Medium medium,
                        const double p) {
  const double rate = medium == Medium::detailed ? pollution_by_detail
                      : medium == Medium::rough || exponent < least_exponent
                          ? usual_pollution
                          : std::max(2 * (exponent - 1.5 - 1 / p),
                                     fall < gentle_fall ? slowest_pollution : slow_pollution);
  return 1 / (1 - std::pow((p - 1) / (p + 1), rate));
}

/// A solution that varies by less than `least_variation` of its mean, or by less than
/// `rounding_margin` times its rounding error, counts as a constant.
constexpr double least_variation = 1e-10, rounding_margin = 100;

/// In time stepping it does so if it varies by less than this share of its mean's change.
constexpr double uniform_state = 3e-3;

double norm_of(const std::vector<double> &degrees, const std::size_t end,
               const std::size_t begin = 0) {
  double result = 0;
  for (std::size_t k = begin; k < end; ++k)
    result = std::hypot(result, degrees[k]);
  return result;
}

/// About the mean of a leaf's closed forms, and the root mean square of the rest. They come from
/// the medians of some samples, which a pole does not distort.
template <typename Number>
std::pair<Complex, double> closed_size(const SolutionData<Number> &solution,
                                       const std::size_t leaf) {
  const unsigned dim = solution.mesh->dim;
  if (solution.closed_forms.count(leaf) == 0)
    return {};
  std::vector<Complex> values(power(3, dim));
  solution.for_closed_forms(leaf, cell_grid(dim, Basis::gauss(3).nodes),
                            [&](const std::size_t i, const Complex factor, const auto &jet) {
                              values[i] += from_complex<Number>(factor * jet.value);
                            });
  const auto median_around = [&](const Complex centre) {
    std::sort(values.begin(), values.end(),
              [&](auto x, auto y) { return std::norm(x - centre) < std::norm(y - centre); });
    return values[values.size() / 2];
  };
  const Complex middle = median_around(0);
  return {middle, std::abs(median_around(middle) - middle)};
}

/// The mean of a leaf's polynomial over the reference cell.
template <typename Number>
Complex mean_in(const SolutionData<Number> &u, const std::size_t leaf) {
  const ReferenceLeaf &shape = *(*u.operators)[leaf]->reference;
  const std::vector<double> weights = u.mesh->has_simplices
                                          ? simplex::gauss_weights(shape.dim, shape.p - 2)
                                          : product_weights(shape.dim, shape.inner_basis.weights);
  Number sum = 0;
  for (std::size_t i = 0; i < weights.size(); ++i)
    sum += weights[i] * u.values[leaf][shape.inner_nodes[i]];
  return sum / std::accumulate(weights.begin(), weights.end(), 0.);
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
                       const std::vector<char> &skipped, const Medium medium, const double rounding,
                       const std::optional<Complex> first_mean)
    : leaves(plain.values.size()) {
  const LeafMesh &mesh = *plain.mesh;
  const Communicator &communicator = mesh.communicator;
  const std::size_t n = mesh.size();
  const unsigned dim = mesh.dim;
  const double cube_root = std::sqrt(1U << dim); // It takes a root mean square to a norm.

  // Each leaf's norms by degree, on the reference cell: of the plain solution, of the richer one,
  // and of their difference. The root of `stretch` takes a norm from there to the leaf.
  std::vector<std::vector<double>> own(n), better(n), changes(n);
  std::vector<double> stretch(n), of_closed_forms(n);
  std::vector<Complex> means(n);
  mesh.for_leaves([&](const std::size_t leaf) {
    better[leaf] = own[leaf] =
        mesh.geometry[leaf].degree_norms(mesh.geometry[leaf].basis(), plain.values[leaf].data());
    stretch[leaf] = mesh.geometry[leaf].volume() / (1U << dim);
    if (richer.values[leaf].empty())
      return;
    const LeafGeometry &geometry = richer.mesh->geometry[leaf];
    const Basis &basis = geometry.basis();
    std::vector<Number> change =
        plain.evaluator(leaf, cell_grid(dim, basis.nodes)).values(plain.values[leaf].data());
    for (std::size_t i = 0; i < change.size(); ++i)
      change[i] -= richer.values[leaf][i];
    const std::vector<double> &degrees = changes[leaf] =
        geometry.degree_norms(basis, change.data());
    const std::size_t first_top = own[leaf].size() - 2;
    leaves[leaf].difference = {norm_of(degrees, degrees.size(), first_top) / cube_root,
                               norm_of(degrees, first_top) / cube_root};
    if (skipped[leaf])
      return;
    better[leaf] = geometry.degree_norms(basis, richer.values[leaf].data());
    std::tie(means[leaf], of_closed_forms[leaf]) = closed_size(plain, leaf);
    means[leaf] += mean_in(richer, leaf);
  });
  // The l2 norm of one size for each leaf that counts.
  const auto counted = [&](const std::function<double(std::size_t)> &size_in) {
    std::vector<double> sizes(n);
    for (std::size_t leaf = 0; leaf < n; ++leaf)
      sizes[leaf] = skipped[leaf] ? 0 : size_in(leaf);
    return communicator.norm(sizes);
  };
  const auto whole = [](const std::vector<double> &degrees) {
    return norm_of(degrees, degrees.size());
  };
  const auto l2 = [&](const std::vector<std::vector<double>> &all) {
    return counted([&](const auto k) { return std::sqrt(stretch[k]) * whole(all[k]); });
  };
  const double root_volume = counted([&](const auto k) { return std::sqrt(stretch[k]); });
  for (std::size_t leaf = 0; leaf < n; ++leaf)
    mean += skipped[leaf] ? 0 : stretch[leaf] / root_volume / root_volume * means[leaf];
  mean = communicator.sum(mean);

  // From here on the lowest degree is that of u less its mean, so that no constant matters.
  for (std::size_t leaf = 0; leaf < n; ++leaf)
    if (!skipped[leaf])
      own[leaf][0] = better[leaf][0] =
          cube_root * std::hypot(std::abs(means[leaf] - mean), of_closed_forms[leaf]);
  variation = l2(better) / (cube_root * root_volume);
  size = std::hypot(variation, std::abs(mean));
  if (first_mean && variation < uniform_state * std::abs(mean - *first_mean))
    variation = std::abs(mean - *first_mean);
  if (variation < std::max(least_variation, rounding_margin * rounding) * size)
    variation = size;
  if (variation == 0 && (size = variation = l2(own) / (cube_root * root_volume)) == 0)
    return;
  const double norm = variation * cube_root * root_volume;

  difference = l2(changes) / norm;
  at_nodes = counted([&](const auto k) { return whole(changes[k]); }) / counted([&](const auto k) {
               return std::max({whole(own[k]), whole(better[k]), variation});
             });
  const double noise = solve_rounding * size * cube_root;
  for (std::size_t leaf = 0; leaf < n; ++leaf)
    for (const auto &[spectrum, degrees] : {std::pair(&leaves[leaf].plain, &own[leaf]),
                                            std::pair(&leaves[leaf].richer, &better[leaf])}) {
      *spectrum = fit_spectrum(*degrees, noise);
      for (double *part : {&spectrum->norm, &spectrum->top, &spectrum->tail})
        *part = std::sqrt(stretch[leaf]) * (*part / norm);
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
  const auto lowest = [&](const std::size_t k) {
    return changes[k].empty() ? 0 : norm_of(changes[k], pollution_degree + 1);
  };
  const double low =
      counted([&](const auto k) { return std::sqrt(stretch[k]) * lowest(k); }) / norm;
  const double pollution = std::min(low, most_pollution * after * root_volume);
  const double middle = counted([&](const auto k) {
    const std::size_t half = better[k].size() / 2;
    return leaves[k].richer.at_rounding_level ? 0 : norm_of(better[k], half + 1, half - 1) / norm;
  });
  const double factor = pollution_factor(richer.mesh->family == mesh.family ? exponent : 0,
                                         middle / after, medium, p);
  error = std::min(std::hypot(difference, pollution * std::sqrt(factor * factor - 1)),
                   std::max(difference, 1.));
  slowness = low > 0 ? 1 + (factor - 1) * pollution / low : 1;
  for (std::size_t leaf = 0; leaf < n; ++leaf)
    leaves[leaf].difference.pollution = (slowness - 1) * lowest(leaf) / cube_root;
}

template <typename Number>
Spectrum mean_spectrum(const SolutionData<Number> &solution, const std::size_t leaf) {
  const LeafGeometry &geometry = solution.mesh->geometry[leaf];
  Spectrum spectrum =
      fit_spectrum(geometry.degree_norms(geometry.basis(), solution.values[leaf].data()));
  for (double *part : {&spectrum.norm, &spectrum.top, &spectrum.tail})
    *part /= std::sqrt(1U << geometry.dim());
  const auto [middle, spread] = closed_size(solution, leaf);
  spectrum.norm = std::hypot(spectrum.norm, std::abs(middle), spread);
  return spectrum;
}

template <typename Number>
double root_mean_square(const SolutionData<Number> &solution, const std::vector<char> &marks) {
  const LeafMesh &mesh = *solution.mesh;
  std::vector<double> norms(mesh.size()), roots(mesh.size());
  mesh.for_leaves([&](const std::size_t leaf) {
    if (solution.values[leaf].empty() || mesh.in_layer[leaf] || (!marks.empty() && !marks[leaf]))
      return;
    roots[leaf] = std::sqrt(mesh.geometry[leaf].volume());
    norms[leaf] = roots[leaf] * mean_spectrum(solution, leaf).norm;
  });
  const double root = mesh.communicator.norm(roots);
  return root > 0 ? mesh.communicator.norm(norms) / root : 0;
}

template <typename Number>
double roughness(const SolutionData<Number> &solution, const std::vector<char> &skipped) {
  const LeafMesh &mesh = *solution.mesh;
  std::vector<double> norms(mesh.size()), tops(mesh.size());
  mesh.for_leaves([&](const std::size_t leaf) {
    if (skipped[leaf])
      return;
    const Spectrum spectrum = mean_spectrum(solution, leaf);
    const double weight = std::sqrt(mesh.geometry[leaf].volume());
    norms[leaf] = weight * spectrum.norm;
    tops[leaf] = weight * spectrum.top;
  });
  const double norm = mesh.communicator.norm(norms);
  return norm > 0 ? mesh.communicator.norm(tops) / norm : 0;
}

template Comparison::Comparison(const SolutionData<double> &, const SolutionData<double> &,
                                const std::vector<char> &, Medium, double, std::optional<Complex>);
template Comparison::Comparison(const SolutionData<Complex> &, const SolutionData<Complex> &,
                                const std::vector<char> &, Medium, double, std::optional<Complex>);
STEKLOV_FOR_NUMBERS(left_out);
STEKLOV_FOR_NUMBERS(mean_spectrum);
STEKLOV_FOR_NUMBERS(root_mean_square);
STEKLOV_FOR_NUMBERS(roughness);

} // namespace steklov::internal
