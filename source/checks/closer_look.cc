#include "checks/closer_look.h"

#include "base/threads.h"
#include "solution/solution_data.h"

#include <numeric>

namespace steklov::internal {

template <int dim, typename Number>
CloserLook<dim, Number>::CloserLook(const LeafMesh<dim> &mesh, const std::optional<double> time,
                                    const double effort)
    : mesh(mesh), time(time), effort(effort) {
  for (std::size_t leaf = 0; leaf < mesh.size(); ++leaf)
    cells.push_back({leaf, {}, mesh.topology[leaf].p, mesh.geometry[leaf].volume()});
}

template <int dim, typename Number>
std::vector<Patch> CloserLook<dim, Number>::faces(const unsigned id) const {
  std::vector<Patch> result;
  for (const Patch &cell : cells)
    for (unsigned face = 0; face < 2 * dim; ++face)
      if (const Side &side = mesh.topology[cell.leaf].sides[face];
          side.at_boundary && side.boundary_id == id) {
        const Metric metric = mesh.geometry[cell.leaf].metrics(face_grid(dim, face, {0.}))[0];
        result.push_back({cell.leaf, face, cell.p,
                          (1U << (dim - 1)) * to_point<dim>(metric.area_normal(face)).norm()});
      }
  return result;
}

template <int dim, typename Number>
double CloserLook<dim, Number>::measure_of(const std::vector<Patch> &patches) const {
  return mesh.communicator.sum(std::accumulate(
      patches.begin(), patches.end(), 0., [](double sum, auto &at) { return sum + at.measure; }));
}

template <int dim, typename Number>
bool CloserLook<dim, Number>::note_roughness(const char *name, const std::vector<Patch> &patches,
                                             const std::vector<double> &missed, const double size) {
  const double all = mesh.communicator.sum(std::accumulate(missed.begin(), missed.end(), 0.));
  const auto place = [&](const std::size_t k) {
    return describe(mesh.geometry[patches[k].leaf].center(), dim);
  };
  if (all > roughest.share * size)
    roughest = {name, mesh.communicator.at_largest(missed, place), all / size};
  return all > 0;
}

template <int dim, typename Number>
template <typename Value, typename Get, typename Set>
FineSamples<Number> CloserLook<dim, Number>::replace(Field<dim, Value> &field,
                                                     const std::vector<Patch> &patches,
                                                     const char *name, SamplingOptions options,
                                                     const Get get, const Set set) {
  const Communicator &communicator = mesh.communicator;
  const auto sample = [&](const Patch &patch, const TensorGrid &grid) {
    Sites<dim> sites = patch.face ? mesh.face_sites(patch.leaf, *patch.face, grid, time.value_or(0))
                                  : mesh.sites(patch.leaf, grid, time.value_or(0));
    sites.for_estimate = true;
    const std::vector<Value> values = sample_field(field, sites, "A field");
    std::vector<Number> numbers(values.size());
    std::transform(values.begin(), values.end(), numbers.begin(), get);
    return numbers;
  };
  if (time)
    communicator.together([&] { FieldAccess::set_time(field, *time); });
  options.effort = effort;
  const std::vector<Patch> none;
  FineSamples<Number> samples(communicator, dim, FieldAccess::constant(field) ? none : patches,
                              sample, options);

  const std::vector<double> &missed = samples.missed;
  // A difference of logarithms is relative already.
  if (!note_roughness(name, patches, missed,
                      options.logarithmic ? measure_of(patches) : samples.size))
    return samples;

  using Projections = std::multimap<std::size_t, std::pair<Patch, std::vector<Number>>>;
  const auto rough = std::make_shared<Projections>();
  for (std::size_t k = 0; k < missed.size(); ++k)
    if (!samples.projections[k].empty())
      rough->emplace(patches[k].leaf, std::pair(patches[k], std::move(samples.projections[k])));
  Sampler<dim, Value> sampler;
  sampler.sample = [given = field, rough, set](const Sites<dim> &sites, Value *values) {
    const std::vector<Value> own = FieldAccess::sample(given, sites);
    std::copy(own.begin(), own.end(), values);
    for (auto [entry, end] = rough->equal_range(sites.leaf); entry != end && !sites.as_given;
         ++entry) {
      sites.was_projected = true;
      const auto &[patch, projection] = entry->second;
      const TensorGrid grid = patch.own(sites.grid);
      if (patch.in_leaf(grid) != sites.grid)
        continue;
      const GridEvaluator evaluator(Basis::gauss(patch.p), patch.face ? dim - 1 : dim, grid);
      const std::vector<Number> projected = evaluator.values(projection.data());
      for (std::size_t i = 0; i < own.size(); ++i)
        set(values[i], projected[i]);
    }
  };
  sampler.set_time = [given = field](const double t) { FieldAccess::set_time(given, t); };
  field = Field<dim, Value>(std::move(sampler));
  return samples;
}

template <int dim, typename Number>
FineSamples<Number> CloserLook<dim, Number>::replace(Field<dim, Number> &field,
                                                     const std::vector<Patch> &patches,
                                                     const char *name, const bool seeks) {
  return replace(
      field, patches, name, {1, seeks}, [](const Number value) { return value; },
      [](Number &value, const Number projected) { value = projected; });
}

template <int dim, typename Number>
void CloserLook<dim, Number>::replace(Field<dim, dealii::Tensor<1, dim, Number>> &field,
                                      const char *name) {
  for (unsigned i = 0; i < dim; ++i)
    replace(
        field, cells, name, {}, [i](const auto &vector) { return vector[i]; },
        [i](auto &vector, const Number projected) { vector[i] = projected; });
}

// The effect of a grid's fine detail in a lies between those of its plain and its harmonic mean.
template <int dim, typename Number>
void CloserLook<dim, Number>::take_harmonic_mean(Field<dim, dealii::Tensor<2, dim, Number>> &a) {
  if (FieldAccess::constant(a))
    return;
  Sampler<dim, dealii::Tensor<2, dim, Number>> sampler;
  sampler.sample = [given = a](const Sites<dim> &sites, auto *values) {
    sites.is_harmonic = true;
    const auto own = FieldAccess::sample(given, sites);
    sites.is_harmonic = false;
    std::copy(own.begin(), own.end(), values);
  };
  sampler.set_time = [given = a](const double t) { FieldAccess::set_time(given, t); };
  const auto plain = std::exchange(a, std::decay_t<decltype(a)>(std::move(sampler)));

  std::vector<double> gaps(cells.size());
  mesh.communicator.together([&] {
    parallel_for(cells.size(), [&](const std::size_t leaf) {
      Sites<dim> sites = mesh.sites(leaf, cell_grid(dim, {-0.6, 0.6}), time.value_or(0));
      sites.for_estimate = true;
      const auto high = sample_field(plain, sites, "A field"),
                 low = sample_field(a, sites, "A field");
      for (std::size_t i = 0; i < high.size(); ++i)
        if (const double gap = (high[i] - low[i]).norm() / high[i].norm(); is_finite(gap))
          gaps[leaf] += gap * cells[leaf].measure / double(high.size());
    });
  });
  note_roughness("diffusion coefficient a", cells, gaps, measure_of(cells));
}

template <int dim, typename Number>
Operator<dim, Number> CloserLook<dim, Number>::at(Operator<dim, Number> op) {
  take_harmonic_mean(op.diffusion);
  // Only a's size is projected, and by its logarithm, so that it stays positive.
  // This norm stays smooth where a radial layer turns a.
  const auto size_of = [](const dealii::Tensor<2, dim, Number> &a) { return Number(a.norm()); };
  replace(op.diffusion, cells, "diffusion coefficient a", {1, false, true}, size_of,
          [=](auto &a, const Number logarithm) { a *= std::exp(logarithm) / size_of(a); });
  replace(op.convection, "convection b");
  replace(op.reaction, cells, "reaction coefficient c");
  for (auto &[id, alpha] : op.robin)
    replace(alpha, faces(id), "Robin coefficient");
  roughest.is_coefficient = true;
  return op;
}

template <int dim, typename Number>
Field<dim, Number> CloserLook<dim, Number>::at(const Field<dim, Number> &field, const char *name,
                                               const bool seeks) {
  Field<dim, Number> result = field;
  const FineSamples<Number> samples = replace(result, cells, name, seeks);
  source_is_zero = !FieldAccess::constant(field) && samples.size == 0;
  flux_doubt = samples.doubt;
  return result;
}

template <int dim, typename Number>
Load<dim, Number> CloserLook<dim, Number>::at(const Load<dim, Number> &load,
                                              const std::set<unsigned> &flux_ids) {
  const Field<dim, Number> source = at(load.source, "source f", true);
  typename BoundaryData<dim, Number>::Map by_id;
  for (const auto id : mesh.boundary_ids) {
    Field<dim, Number> &field = by_id[id] = load.boundary.on(id);
    const double doubt = replace(field, faces(id), "boundary value").doubt;
    flux_doubt += flux_ids.count(id) ? doubt : 0;
  }
  auto flux = load.flux;
  replace(flux, "source's flux F");
  return {source, by_id, flux, load.points, load.incident};
}

#define STEKLOV_INSTANTIATE(dim, Number) template class CloserLook<dim, Number>;
STEKLOV_FOR_EACH_SOLUTION(STEKLOV_INSTANTIATE)
#undef STEKLOV_INSTANTIATE

} // namespace steklov::internal
