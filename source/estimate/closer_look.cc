#include "estimate/closer_look.h"

#include "base/threads.h"
#include "data/averaging.h"

#include <numeric>

namespace steklov::internal {
namespace {

using std::size_t;

/// The boxes that the search for hidden features follows in all regions together, and in each.
constexpr double all_boxes = 2e4, fewest_boxes = 8, most_boxes = 256;

/// A feature is of no account if it changes a field by less than this share of its usual size, or
/// if all its effect is under `faintest_effect`.
constexpr double faintest_feature = 1e-6, faintest_effect = 1e-14;

unsigned boxes_each(const LeafMesh &mesh, const std::vector<Region> &regions, const double effort) {
  return unsigned(std::clamp(effort * all_boxes / mesh.communicator.sum(double(regions.size())),
                             fewest_boxes, most_boxes));
}

using RegionKey = std::pair<size_t, std::optional<unsigned>>; ///< A leaf, and a face or none.

/// Some regions' polynomials, each at p Gauss nodes.
template <typename Number>
using Polynomials = std::map<RegionKey, std::pair<Region, std::vector<Number>>>;

/// From now on, `apply(entries, x)` alters the field's entries at each point of those regions,
/// where x is the polynomial's value.
template <typename Number, typename Apply>
void alter(Sampler<Number> &field, Polynomials<Number> polynomials, const Apply &apply) {
  field.evaluate = [given = field.evaluate, n = field.n_entries, apply,
                    all = std::make_shared<const Polynomials<Number>>(std::move(polynomials))](
                       const SamplePoints &points) {
    std::vector<Number> values = given(points);
    const auto found = all->find({points.leaf, points.face});
    if (found == all->end())
      return values;
    const auto &[region, polynomial] = found->second;
    const GridEvaluator evaluator(Basis::gauss(region.p), points.mesh.dim - (region.face ? 1 : 0),
                                  region.own(points.grid));
    Number *entries = values.data();
    for (const Number x : evaluator.values(polynomial.data())) {
      apply(entries, x);
      entries += n;
    }
    return values;
  };
}

std::vector<Region> whole_leaves(const LeafMesh &mesh) {
  std::vector<Region> regions;
  for (size_t leaf = 0; leaf < mesh.size(); ++leaf)
    regions.push_back({leaf, {}, mesh.geometry[leaf].p(), mesh.geometry[leaf].volume()});
  return regions;
}

template <typename Number>
double norm_of_entries(const Number *entries, const unsigned n) {
  double sum = 0;
  for (unsigned e = 0; e < n; ++e)
    sum += std::norm(entries[e]);
  return std::sqrt(sum);
}

} // namespace

template <typename Number>
CloserLook<Number>::CloserLook(const LeafMesh &mesh, const std::optional<double> time,
                               const double effort)
    : mesh(mesh), time(time), effort(effort), cells(whole_leaves(mesh)) {}

template <typename Number>
std::vector<Region> CloserLook<Number>::faces(const unsigned id) const {
  std::vector<Region> result;
  for (const Region &cell : cells)
    for (unsigned face = 0; face < 2 * mesh.dim; ++face)
      if (const Side &side = mesh.topology[cell.leaf].sides[face];
          side.has_id() && side.boundary_id == id) {
        const Metric metric = mesh.geometry[cell.leaf].metrics(face_grid(mesh.dim, face, {0.}))[0];
        result.push_back(
            {cell.leaf, face, cell.p, (1U << (mesh.dim - 1)) * norm(metric.area_normal(face))});
      }
  return result;
}

template <typename Number>
double CloserLook<Number>::measure_of(const std::vector<Region> &regions) const {
  return mesh.communicator.sum(std::accumulate(
      regions.begin(), regions.end(), 0., [](double sum, auto &at) { return sum + at.measure; }));
}

template <typename Number>
bool CloserLook<Number>::note_roughness(const char *name, const std::vector<Region> &regions,
                                        const std::vector<double> &missed, const double size) {
  const double all = mesh.communicator.sum(std::accumulate(missed.begin(), missed.end(), 0.));
  const auto place = [&](const size_t k) {
    return describe(mesh.geometry[regions[k].leaf].center(), mesh.dim);
  };
  if (all > roughest.share * size) {
    roughest = {name, mesh.communicator.at_largest(missed, place), all / size};
    const double most = mesh.communicator.max(max_norm(missed.size(), missed.data()));
    for (size_t k = 0; k < missed.size(); ++k)
      if (missed[k] > most / 10)
        roughest.leaves.push_back(regions[k].leaf);
  }
  return all > 0;
}

template <typename Number>
FineSamples<Number> CloserLook<Number>::project(Sampler<Number> &field,
                                                const std::vector<Region> &regions,
                                                SamplingOptions options, const unsigned entry) {
  if (field.is_constant())
    return {};
  const unsigned n = field.n_entries;
  const bool logarithmic = options.logarithmic;
  const auto sample = [&](const Region &region, const TensorGrid &grid) {
    // An average is a polynomial already, so its value at one point can stand for it.
    const bool is_flat = is_averaged(field, region);
    std::vector<Number> values =
        field.unchecked({mesh, region.leaf, is_flat ? point_grid({}) : grid, time.value_or(0),
                         region.face, Mean::none});
    for (size_t i = 0; (n > 1 || logarithmic) && i < values.size() / n; ++i)
      values[i] = logarithmic ? norm_of_entries(&values[i * n], n) : values[i * n + entry];
    values.resize(values.size() / n);
    values.resize(n_points(grid), Number(values[0]));
    return values;
  };
  field.prepare(mesh.communicator, time);
  options.effort = effort;
  // A layer continues the medium beside it, so its many leaves matter only if that is rough.
  std::vector<Region> outside;
  std::copy_if(regions.begin(), regions.end(), std::back_inserter(outside),
               [&](const Region &region) { return !mesh.in_layer[region.leaf]; });
  if (mesh.communicator.any(outside.size() < regions.size())) {
    FineSamples<Number> first(mesh.communicator, mesh.dim, outside, sample, options);
    if (first.size > 0 && !mesh.communicator.any(max_norm(outside.size(), first.missed.data()) > 0))
      return first;
  }
  FineSamples<Number> samples(mesh.communicator, mesh.dim, regions, sample, options);
  // A difference of logarithms is relative already.
  if (!note_roughness(field.name, regions, samples.missed,
                      logarithmic ? measure_of(regions) : samples.size))
    return samples;

  Polynomials<Number> rough;
  for (size_t k = 0; k < regions.size(); ++k)
    if (!samples.projections[k].empty())
      rough[{regions[k].leaf, regions[k].face}] = {regions[k], std::move(samples.projections[k])};
  alter(field, std::move(rough), [n, entry, logarithmic](Number *entries, const Number projected) {
    if (!logarithmic) {
      entries[entry] = projected;
      return;
    }
    const Number factor = std::exp(projected) / norm_of_entries(entries, n);
    std::for_each(entries, entries + n, [factor](Number &x) { x *= factor; });
  });
  return samples;
}

template <typename Number>
bool CloserLook<Number>::is_averaged(const Sampler<Number> &field, const Region &region) const {
  return field.spacing && !region.face &&
         Averaging::is_needed(mesh.geometry[region.leaf], *field.spacing);
}

template <typename Number>
bool CloserLook<Number>::add_hidden(Sampler<Number> &field, const std::vector<Region> &regions,
                                    const FineSamples<Number> &samples, FeatureSearch search,
                                    Sampler<Number> *twin) {
  if (field.is_constant() || !field.bounds)
    return false;
  const Communicator &communicator = mesh.communicator;
  const double measure = measure_of(regions), size = search.logarithmic ? measure : samples.size;
  search.time = time.value_or(0);
  search.least_change = search.logarithmic ? faintest_feature : faintest_feature * size / measure;
  search.n_boxes = boxes_each(mesh, regions, effort);
  const Sampler<Number> &given = twin ? *twin : field;
  std::vector<HiddenFeatures> found(regions.size());
  communicator.together([&] {
    parallel_for(regions.size(), [&](const size_t k) {
      // A projection has a feature's whole effect already, unless it is that of a logarithm.
      const bool is_projected = samples.missed.size() == regions.size() && samples.missed[k] > 0;
      if (!mesh.in_layer[regions[k].leaf] && (search.logarithmic || !is_projected))
        found[k] = find_hidden_features(mesh, regions[k], given, search);
    });
  });
  Polynomials<Number> changes;
  std::vector<double> strengths(regions.size());
  for (size_t k = 0; k < regions.size(); ++k)
    if (found[k].strength * regions[k].measure > faintest_effect * size) {
      strengths[k] = found[k].strength * regions[k].measure;
      auto &[region, change] = changes[{regions[k].leaf, regions[k].face}];
      region = regions[k];
      for (const Complex x : found[k].change)
        change.push_back(from_complex<Number>(x));
    }
  const double all = communicator.sum(std::accumulate(strengths.begin(), strengths.end(), 0.));
  if (!note_roughness(field.name, regions, strengths, size + all))
    return false;
  for (Sampler<Number> *own : {&field, twin})
    if (own)
      alter(*own, changes, [search, n = field.n_entries](Number *entries, const Number change) {
        if (search.logarithmic)
          std::for_each(entries, entries + n,
                        [factor = std::exp(change)](Number &x) { x *= factor; });
        else
          entries[search.entry] += change;
      });
  return true;
}

template <typename Number>
FineSamples<Number> CloserLook<Number>::resolve(Sampler<Number> &field,
                                                const std::vector<Region> &regions,
                                                const SamplingOptions options) {
  FineSamples<Number> samples;
  for (unsigned entry = 0; entry < field.n_entries; ++entry) {
    samples = project(field, regions, options, entry);
    if (add_hidden(field, regions, samples, {entry}))
      samples.doubt = samples.size = HUGE_VAL; // The features' own integrals are only rough.
  }
  return samples;
}

template <typename Number>
Equation<Number> CloserLook<Number>::at(Equation<Number> equation) {
  // The effect of a data grid's fine detail in a lies between those of its plain mean, which the
  // solution has seen, and of its harmonic mean.
  Sampler<Number> &a = equation.diffusion;
  if (a.spacing && !a.is_constant())
    a.evaluate = [plain = a.evaluate](SamplePoints points) {
      points.mean = points.mean == Mean::plain ? Mean::harmonic : points.mean;
      return plain(points);
    };
  // Only the size of a is projected, and by its logarithm, so that a stays positive definite.
  Sampler<Number> unprojected = a;
  const FineSamples<Number> samples = project(a, cells, {1, false, true});
  if (add_hidden(a, cells, samples, {0, true}, &unprojected) ||
      std::accumulate(samples.missed.begin(), samples.missed.end(), 0.) > 0)
    equation.unprojected_diffusion = std::move(unprojected);
  for (Sampler<Number> *field : {&equation.convection, &equation.reaction, &equation.mass})
    resolve(*field, cells);
  for (auto &[id, alpha] : equation.robin)
    resolve(alpha, faces(id));
  roughest.is_coefficient = true;
  return equation;
}

template <typename Number>
RoughData CloserLook<Number>::at_averages(const Equation<Number> &given,
                                          const DiscreteProblem<Number> &plain,
                                          const DiscreteProblem<Number> &richer) {
  const auto degrees_of = [&](const Leaf<Number> &op, const NodalField<Number> &field) {
    std::vector<Number> values;
    for (const unsigned node : op.reference->inner_nodes)
      values.push_back(field[node]);
    return degree_norms(op.reference->inner_basis, mesh.dim, values.data());
  };
  CloserLook detail(mesh);
  for (const bool of_a : {true, false}) {
    const Sampler<Number> &field = of_a ? given.diffusion : given.reaction;
    if (!field.spacing)
      continue;
    std::vector<double> tops(cells.size()), gaps(cells.size());
    mesh.for_leaves([&](const size_t leaf) {
      if (!is_averaged(field, cells[leaf]) || mesh.in_layer[leaf])
        return;
      const Leaf<Number> &one = plain.op(leaf), &other = richer.op(leaf);
      const auto few = degrees_of(one, of_a ? one.second[0][0] : one.zeroth),
                 more = degrees_of(other, of_a ? other.second[0][0] : other.zeroth);
      const double unit = few[0] > 0 ? cells[leaf].measure / few[0] : 0;
      tops[leaf] = unit * std::hypot(more.back(), more.end()[-2]);
      if (of_a && std::abs(few[0] - more[0]) > faintest_feature * few[0])
        gaps[leaf] = unit * std::abs(few[0] - more[0]);
    });
    detail.note_roughness(field.name, cells, tops, measure_of(cells));
    note_roughness(field.name, cells, gaps, measure_of(cells));
  }
  roughest.is_coefficient = true;
  return detail.roughest;
}

template <typename Number>
Sampler<Number> CloserLook<Number>::at(Sampler<Number> field) {
  const FineSamples<Number> samples = resolve(field, cells, {1, true});
  source_is_zero = !field.is_constant() && samples.size == 0;
  source_size = samples.size;
  flux_doubt = samples.doubt;
  return field;
}

template <typename Number>
LoadData<Number> CloserLook<Number>::at(LoadData<Number> load, const std::set<unsigned> &flux_ids) {
  load.source = at(load.source);
  for (auto &[id, field] : load.boundary) {
    const double doubt = resolve(field, faces(id)).doubt;
    flux_doubt += flux_ids.count(id) + mesh.inner_ids.count(id) > 0 ? doubt : 0;
  }
  resolve(load.flux, cells);
  return load;
}

template <typename Number>
FineWeight<Number>::FineWeight(const LeafMesh &mesh, const Sampler<Number> &weight,
                               const std::optional<double> time) {
  if (weight.is_constant())
    return;
  weight.prepare(mesh.communicator, time);
  const auto sample = [&](const Region &cell, const TensorGrid &grid) {
    return weight.unchecked({mesh, cell.leaf, grid, time.value_or(0)});
  };
  FineSamples<Number> samples(mesh.communicator, mesh.dim, whole_leaves(mesh), sample,
                              {1, true, false, true});
  rules = std::move(samples.rules);
  doubt = samples.doubt > 0 ? samples.doubt / samples.size : 0;
  if (!weight.bounds)
    return;
  const std::vector<Region> cells = whole_leaves(mesh);
  const FeatureSearch search{0, false, time.value_or(0), 0, boxes_each(mesh, cells, 1)};
  std::vector<double> parts(cells.size());
  mesh.for_leaves([&](const size_t leaf) {
    if (rules[leaf].empty())
      parts[leaf] =
          cells[leaf].measure * find_hidden_features(mesh, cells[leaf], weight, search).strength;
  });
  unseen = mesh.communicator.sum(std::accumulate(parts.begin(), parts.end(), 0.));
}

STEKLOV_CLASS_FOR_NUMBERS(CloserLook);
STEKLOV_CLASS_FOR_NUMBERS(FineWeight);

} // namespace steklov::internal
