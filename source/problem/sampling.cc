#include "problem/sampling.h"

#include "leaf/tensor/divergence.h"
#include "leaf/tensor/jumps.h"

#include <algorithm>

namespace steklov::internal {
namespace {

using std::size_t;

/// Where a jumps within a legendre leaf, the nodes at the jump get the mean of a that has the same
/// effect as the jump.
template <typename Number>
Entries<Number> sample_diffusion(const SamplePoints &points, const Equation<Number> &equation,
                                 LayerTrend &trend) {
  Entries<Number> a = continued_entries(equation.diffusion, points, &trend);
  if (equation.diffusion.is_constant() || points.mesh.family != NodeFamily::legendre)
    return a;
  const std::optional<Sampler<Number>> &unprojected = equation.unprojected_diffusion;
  const auto sample = [&](const TensorGrid &grid) {
    return (unprojected ? *unprojected : equation.diffusion)
        .entries({points.mesh, points.leaf, grid});
  };
  Entries<Number> averaged = unprojected ? sample(points.grid) : a;
  return average_jumps<Number>(points.mesh.geometry[points.leaf], sample, averaged) ? averaged : a;
}

/// Replaces some fields, node by node, by `change(stretch, their values)`.
template <typename Number, typename Change>
void stretch_entries(Entries<Number> &entries, const std::vector<Stretch> &stretches,
                     const Change &change) {
  size_t n = 0;
  for (const NodalField<Number> &entry : entries)
    n = entry.is_zero() ? n : std::max({n, entry.values.size(), stretches.size()});
  LeafVectors<Number> results(entries.size(), std::vector<Number>(n));
  std::vector<Complex> values(entries.size());
  for (size_t i = 0; i < n; ++i) {
    for (size_t e = 0; e < entries.size(); ++e)
      values[e] = entries[e][i];
    change(stretches[i % stretches.size()], values);
    for (size_t e = 0; e < entries.size(); ++e)
      results[e][i] = from_complex<Number>(values[e]);
  }
  for (size_t e = 0; e < entries.size() && n > 0; ++e)
    entries[e] = compress(std::move(results[e]));
}

/// Adds a m^2 / r^2 to c, which is what the variation around the axis leaves in the equation.
template <typename Number>
void add_azimuthal_term(const SamplePoints &points, const double order, const Entries<Number> &a,
                        NodalField<Number> &c) {
  const LeafGeometry &geometry = points.mesh.geometry[points.leaf];
  const unsigned radial = *points.mesh.radial;
  const std::vector<Vec3> x = geometry.point_list(points.grid);
  const auto shifts = shifts_at(points.mesh.layers, geometry, x);
  c.values.resize(x.size(), Number(c[0]));
  for (size_t i = 0; i < x.size(); ++i) {
    const Number ratio = from_complex<Number>(order / (x[i][radial] + shifts[i][radial]));
    c.values[i] += a[3 * radial][i] * ratio * ratio;
  }
}

SamplePoints face_nodes(const LeafMesh &mesh, const size_t leaf, const unsigned face,
                        const ReferenceLeaf &shape, const double time = 0) {
  return {mesh, leaf, face_grid(mesh.dim, face, shape.face_basis.nodes), time, face};
}

/// The field for the boundary id of a side. Null if there is none, or the side has no id.
template <typename Number>
const Sampler<Number> *field_on(const Side &side,
                                const std::map<unsigned, Sampler<Number>> &by_id) {
  const auto entry = side.has_id() ? by_id.find(side.boundary_id) : by_id.end();
  return entry == by_id.end() ? nullptr : &entry->second;
}

} // namespace

template <typename Number>
NodalField<Number> sample_reaction(const SamplePoints &points, const Equation<Number> &equation,
                                   LayerTrend *trend) {
  const auto sample = [&](const Sampler<Number> &field) {
    return std::move((trend ? continued_entries(field, points, trend) : field.entries(points))[0]);
  };
  NodalField<Number> c = sample(equation.reaction);
  if (equation.shift == Number(0))
    return c;
  const NodalField<Number> mass = sample(equation.mass);
  std::vector<Number> shifted(std::max({c.values.size(), mass.values.size(), size_t(1)}));
  for (size_t i = 0; i < shifted.size(); ++i)
    shifted[i] = c[i] - equation.shift * mass[i];
  return compress(std::move(shifted));
}

template <typename Number>
Coefficients<Number> sample_coefficients(const LeafMesh &mesh, const size_t leaf,
                                         const Equation<Number> &equation, LayerTrend &trend) {
  const unsigned dim = mesh.dim;
  const LeafGeometry &geometry = mesh.geometry[leaf];
  const SamplePoints points{mesh, leaf, cell_grid(dim, sampling_basis(geometry.basis()).nodes)};
  Entries<Number> a = sample_diffusion(points, equation, trend),
                  b = continued_entries(equation.convection, points),
                  c{sample_reaction(points, equation, &trend)};
  if (equation.azimuthal_order != 0)
    add_azimuthal_term(points, equation.azimuthal_order, a, c[0]);
  if (mesh.in_layer[leaf]) {
    const std::vector<Stretch> stretches = stretches_at(mesh.layers, geometry, points.grid);
    stretch_entries(a, stretches, [dim](const Stretch &stretch, std::vector<Complex> &values) {
      Stretch::Tensor tensor{};
      for (unsigned e = 0; e < values.size(); ++e)
        tensor[e / dim][e % dim] = values[e];
      tensor = stretch.diffusion(tensor);
      for (unsigned e = 0; e < values.size(); ++e)
        values[e] = tensor[e / dim][e % dim];
    });
    stretch_entries(b, stretches, [dim](const Stretch &stretch, std::vector<Complex> &values) {
      const auto vector = stretch.convection({values[0], values[1], dim == 3 ? values[2] : 0});
      std::copy_n(vector.begin(), dim, values.begin());
    });
    stretch_entries(c, stretches, [](const Stretch &stretch, std::vector<Complex> &values) {
      values[0] *= stretch.volume;
    });
  }

  Coefficients<Number> result;
  for (unsigned i = 0; i < dim; ++i) {
    for (unsigned j = 0; j < dim; ++j)
      result.a[i][j] = std::move(a[i * dim + j]);
    result.b[i] = std::move(b[i]);
  }
  result.c = std::move(c[0]);
  result.in_layer = mesh.in_layer[leaf];
  return result;
}

template <typename Number>
std::vector<Number> sample_robin(const LeafMesh &mesh, const size_t leaf, const Leaf<Number> &op,
                                 const Equation<Number> &equation) {
  std::vector<Number> robin;
  for (const unsigned face : op.all_faces().list()) {
    const Sampler<Number> *alpha = field_on(mesh.topology[leaf].sides[face], equation.robin);
    if (!alpha)
      continue;
    const SamplePoints points = face_nodes(mesh, leaf, face, *op.reference);
    const std::vector<Number> values = (*alpha)(points);
    const std::vector<Metric> metrics = mesh.geometry[leaf].metrics(points.grid);
    const auto stretches = stretches_at(mesh.layers, mesh.geometry[leaf], points.grid);
    robin.resize(op.n_boundary());
    for (size_t i = 0, first = op.face_offset(face); i < values.size(); ++i) {
      const Vec3 normal = metrics[i].area_normal(face);
      const Complex stretch =
          stretches.empty() ? 1
                            : stretches[i % stretches.size()].on_wall(1 / norm(normal) * normal);
      robin[first + i] = values[i] * from_complex<Number>(stretch) * norm(normal);
    }
  }
  return robin;
}

template <typename Number>
std::vector<Number> sample_stretched(const Sampler<Number> &factor, const SamplePoints &points) {
  const NodalField<Number> continued = continued_entries(factor, points)[0];
  std::vector<Number> values(n_points(points.grid));
  for (size_t i = 0; i < values.size(); ++i)
    values[i] = continued[i];
  const std::vector<Stretch> stretches =
      stretches_at(points.mesh.layers, points.mesh.geometry[points.leaf], points.grid);
  for (size_t i = 0; i < values.size() && !stretches.empty(); ++i)
    values[i] *= from_complex<Number>(stretches[i % stretches.size()].volume);
  return values;
}

template <typename Number>
std::vector<Number> sample_load(const LeafMesh &mesh, const size_t leaf, const FaceSet open,
                                const LoadData<Number> &load, const double time,
                                const NodalVector<Number> &nodal) {
  const Leaf<Number> &op = nodal.leaf;
  const ReferenceLeaf &shape = *op.reference;
  if (!load.source.is_zero()) {
    const auto f = load.source({mesh, leaf, cell_grid(mesh.dim, shape.inner_basis.nodes), time});
    std::copy(f.begin(), f.end(), nodal.inner.begin());
  }
  std::vector<Number> given;
  for (const unsigned face : op.all_faces().list())
    if (const Sampler<Number> *data = field_on(mesh.topology[leaf].sides[face], load.boundary)) {
      const SamplePoints points = face_nodes(mesh, leaf, face, shape, time);
      const std::vector<Number> g = (*data)(points);
      given.resize(op.n_boundary());
      std::copy(g.begin(), g.end(), &given[op.face_offset(face)]);
      Number *value = nodal.face(face).begin();
      std::copy(g.begin(), g.end(), value);
      // Flux data are taken per reference area. Each side of an inner face takes half its source.
      const double share = mesh.topology[leaf].sides[face].at_boundary ? 1 : 0.5;
      if (open.contains(face))
        for (const Metric &metric : mesh.geometry[leaf].metrics(points.grid))
          *value++ *= share * norm(metric.area_normal(face));
    }
  if (!load.flux.is_zero())
    add_divergence(
        mesh.geometry[leaf], op, open,
        load.flux.entries({mesh, leaf, cell_grid(mesh.dim, flux_basis(shape).nodes), time}),
        nodal.inner.begin(), nodal.boundary.begin());
  return given;
}

STEKLOV_FOR_NUMBERS(sample_coefficients);
STEKLOV_FOR_NUMBERS(sample_reaction);
STEKLOV_FOR_NUMBERS(sample_robin);
STEKLOV_FOR_NUMBERS(sample_stretched);
STEKLOV_FOR_NUMBERS(sample_load);

} // namespace steklov::internal
