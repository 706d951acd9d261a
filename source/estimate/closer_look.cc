#include "estimate/closer_look.h"

#include <numeric>

namespace steklov::internal {
namespace {

using std::size_t;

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
          side.at_boundary && side.boundary_id == id) {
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
  if (all > roughest.share * size)
    roughest = {name, mesh.communicator.at_largest(missed, place), all / size};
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
    std::vector<Number> values =
        field.unchecked({mesh, region.leaf, grid, time.value_or(0), region.face});
    for (size_t i = 0; (n > 1 || logarithmic) && i < values.size() / n; ++i)
      values[i] = logarithmic ? norm_of_entries(&values[i * n], n) : values[i * n + entry];
    values.resize(values.size() / n);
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

  using Key = std::pair<size_t, std::optional<unsigned>>; // A leaf, and one of its faces or none.
  const auto rough = std::make_shared<std::map<Key, std::pair<Region, std::vector<Number>>>>();
  for (size_t k = 0; k < regions.size(); ++k)
    if (!samples.projections[k].empty())
      (*rough)[{regions[k].leaf, regions[k].face}] = {regions[k],
                                                      std::move(samples.projections[k])};
  field.evaluate = [given = field.evaluate, rough, n, entry,
                    logarithmic](const SamplePoints &points) {
    std::vector<Number> values = given(points);
    const auto found = rough->find({points.leaf, points.face});
    if (found == rough->end())
      return values;
    const auto &[region, projection] = found->second;
    const GridEvaluator evaluator(Basis::gauss(region.p), points.mesh.dim - (region.face ? 1 : 0),
                                  region.own(points.grid));
    Number *entries = values.data();
    for (const Number projected : evaluator.values(projection.data())) {
      if (logarithmic) {
        const Number factor = std::exp(projected) / norm_of_entries(entries, n);
        std::for_each(entries, entries + n, [factor](Number &x) { x *= factor; });
      } else
        entries[entry] = projected;
      entries += n;
    }
    return values;
  };
  return samples;
}

template <typename Number>
void CloserLook<Number>::project_entries(Sampler<Number> &field) {
  for (unsigned entry = 0; entry < field.n_entries; ++entry)
    project(field, cells, {}, entry);
}

// The effect of a data grid's fine detail in a lies between those of its plain mean, which the
// solution has seen, and of its harmonic mean.
template <typename Number>
void CloserLook<Number>::take_harmonic_mean(Sampler<Number> &a) {
  if (a.is_constant())
    return;
  const auto plain = a.evaluate;
  a.evaluate = [plain](SamplePoints points) {
    points.is_harmonic = true;
    return plain(points);
  };

  const unsigned n = a.n_entries;
  std::vector<double> gaps(cells.size());
  mesh.for_leaves([&](const size_t leaf) {
    const SamplePoints points{mesh, leaf, cell_grid(mesh.dim, {-0.6, 0.6}), time.value_or(0)};
    const std::vector<Number> high = plain(points);
    std::vector<Number> difference = a.evaluate(points);
    std::transform(high.begin(), high.end(), difference.begin(), difference.begin(),
                   std::minus<>());
    for (size_t i = 0; i < high.size(); i += n)
      if (const double gap = norm_of_entries(&difference[i], n) / norm_of_entries(&high[i], n);
          is_finite(gap))
        gaps[leaf] += gap * cells[leaf].measure / double(n_points(points.grid));
  });
  note_roughness(a.name, cells, gaps, measure_of(cells));
}

template <typename Number>
Equation<Number> CloserLook<Number>::at(Equation<Number> equation) {
  take_harmonic_mean(equation.diffusion);
  // Only the size of a is projected, and by its logarithm, so that a stays positive definite.
  Sampler<Number> unprojected = equation.diffusion;
  const std::vector<double> missed = project(equation.diffusion, cells, {1, false, true}).missed;
  if (std::accumulate(missed.begin(), missed.end(), 0.) > 0)
    equation.unprojected_diffusion = std::move(unprojected);
  project_entries(equation.convection);
  project(equation.reaction, cells);
  project(equation.mass, cells);
  for (auto &[id, alpha] : equation.robin)
    project(alpha, faces(id));
  roughest.is_coefficient = true;
  return equation;
}

template <typename Number>
Sampler<Number> CloserLook<Number>::at(Sampler<Number> field) {
  const FineSamples<Number> samples = project(field, cells, {1, true});
  source_is_zero = !field.is_constant() && samples.size == 0;
  flux_doubt = samples.doubt;
  return field;
}

template <typename Number>
LoadData<Number> CloserLook<Number>::at(LoadData<Number> load, const std::set<unsigned> &flux_ids) {
  load.source = at(load.source);
  for (auto &[id, field] : load.boundary) {
    const double doubt = project(field, faces(id)).doubt;
    flux_doubt += flux_ids.count(id) ? doubt : 0;
  }
  project_entries(load.flux);
  return load;
}

template <typename Number>
FineWeight<Number>::FineWeight(const SolutionData<Number> &model, Sampler<Number> given)
    : mesh(model.mesh), time(model.time), weight(std::move(given)) {
  if (weight.is_constant())
    return;
  weight.prepare(mesh->communicator, time);
  const auto sample = [&](const Region &cell, const TensorGrid &grid) {
    return weight.unchecked({*mesh, cell.leaf, grid, time.value_or(0)});
  };
  FineSamples<Number> samples(mesh->communicator, mesh->dim, whole_leaves(*mesh), sample,
                              {1, true, false, true});
  rules = std::move(samples.rules);
  doubt = samples.doubt > 0 ? samples.doubt / samples.size : 0;
}

STEKLOV_CLASS_FOR_NUMBERS(CloserLook);
STEKLOV_CLASS_FOR_NUMBERS(FineWeight);

} // namespace steklov::internal
