#include "solution/far_field.h"

#include "base/threads.h"
#include "leaf/tensor/pull_back.h"

#include <iomanip>

namespace steklov {
namespace internal {
namespace {

[[noreturn]] void refuse_medium(const Surroundings &surroundings) {
  fail("An incident wave or a far field needs one uniform medium in all of the matched layer, "
       "with a scalar a and no b. The cell centred at ",
       surroundings.place, " strays from that by ", std::setprecision(2), surroundings.deviation,
       '.');
}

} // namespace

template <int dim>
std::map<std::size_t, FaceSet> find_layer_rim(const LeafMesh<dim> &mesh, const char *use) {
  std::vector<std::uint64_t> keys;
  for (std::size_t leaf = 0; leaf < mesh.in_layer.size(); ++leaf)
    for (unsigned face = 0; face < 2 * dim && mesh.in_layer[leaf]; ++face)
      keys.push_back(mesh.topology[leaf].sides[face].key);
  keys = mesh.communicator.all_gather(keys);
  if (keys.empty())
    fail(use, " needs a matched layer around the domain.");
  std::sort(keys.begin(), keys.end());
  std::map<std::size_t, FaceSet> rim;
  for (std::size_t leaf = 0; leaf < mesh.size(); ++leaf)
    for (unsigned face = 0; face < 2 * dim && !mesh.in_layer[leaf]; ++face)
      if (std::binary_search(keys.begin(), keys.end(), mesh.topology[leaf].sides[face].key))
        rim[leaf].insert(face);
  return rim;
}

template <int dim, typename Number>
Surroundings find_surroundings(const LeafMesh<dim> &mesh, const Operator<dim, Number> &op) {
  struct Sample {
    std::size_t leaf;
    Complex a, wavenumber;
    double flow, anisotropy;
  };
  std::vector<Sample> samples;
  mesh.communicator.together([&] {
    for (std::size_t leaf = 0; leaf < mesh.size(); ++leaf) {
      if (!mesh.in_layer[leaf])
        continue;
      Sites<dim> sites = mesh.sites(leaf, cell_grid(dim, {-0.95, 0.1, 0.95}));
      sites.as_given = true;
      const auto at = [&](const auto &field) { return sample_field(field, sites, "The medium"); };
      const auto a = at(op.diffusion), unit_a = at(op.unit_diffusion);
      const auto b = at(op.convection);
      const auto c = at(op.reaction), unit_c = at(op.unit_reaction);
      for (std::size_t i = 0; i < a.size(); ++i) {
        const Number scalar = trace(a[i] * invert(unit_a[i])) / double(dim);
        samples.push_back({leaf, scalar, std::sqrt(Complex(-c[i] / unit_c[i] / scalar)),
                           b[i].norm() / std::abs(scalar),
                           (a[i] - scalar * unit_a[i]).norm() / a[i].norm()});
      }
    }
  });
  const std::vector<Sample> firsts = mesh.communicator.all_gather(
      samples.empty() ? samples : std::vector<Sample>{samples.front()});
  if (firsts.empty())
    return {};
  Surroundings result{firsts[0].a, firsts[0].wavenumber, 0, {}};
  std::vector<double> deviations;
  for (const Sample &own : samples) {
    const double sum =
        std::abs(own.a / result.diffusion - 1.) + own.anisotropy +
        (std::abs(own.wavenumber - result.wavenumber) + own.flow) / std::abs(result.wavenumber);
    result.deviation =
        std::max(result.deviation, deviations.emplace_back(is_finite(sum) ? sum : 1));
  }
  result.deviation = mesh.communicator.max(result.deviation);
  result.place = mesh.communicator.at_largest(deviations, [&](const std::size_t k) {
    return describe(mesh.geometry[samples[k].leaf].center(), dim);
  });
  return result;
}

double check_wavenumber(const Surroundings &surroundings, const double wavenumber) {
  constexpr double largest_mismatch = 1e-2;
  const Complex own = surroundings.wavenumber;
  const bool has_waves = own.real() > std::abs(own.imag());
  if (has_waves && surroundings.deviation > largest_mismatch)
    refuse_medium(surroundings);
  const double mismatch = std::abs(own / wavenumber - 1.);
  if (!(mismatch < largest_mismatch) || !(wavenumber > 0))
    fail("An incident wave or a far field needs the wavenumber of the medium in the matched layer. "
         "It is given as ",
         wavenumber, ", but that medium",
         !has_waves ? " carries no wave. For Helmholtz, c is -k^2."
         : std::abs(own.imag()) > largest_mismatch / 2 * own.real()
             ? " absorbs, so its wavenumber is not real."
             : concat(" has ", own.real(), ". Mend the medium or the wavenumber."));
  return std::max(mismatch, surroundings.deviation);
}

template std::map<std::size_t, FaceSet> find_layer_rim(const LeafMesh<2> &, const char *);
template std::map<std::size_t, FaceSet> find_layer_rim(const LeafMesh<3> &, const char *);

} // namespace internal

using namespace internal;

namespace {

/// A point of the surface, with its weight in the normal and in the normal derivative.
struct SurfacePoint {
  Vec3 x, normal;
  Complex value, slope;
};

/// The derivative is that on the layer's side. It comes from the leaf's own flux, which is as
/// accurate as its values.
template <int dim, typename Number>
void add_face(const SolutionData<dim, Number> &data, const std::size_t leaf, const unsigned face,
              std::vector<SurfacePoint> &surface) {
  const LeafGeometry &geometry = data.mesh->geometry[leaf];
  const TensorLeaf<Number> &op = *(*data.operators)[leaf];
  const std::vector<Number> flux = data.flux(leaf);
  const Complex a = data.mesh->surroundings.diffusion,
                contrast = scalar_diffusion(geometry, op, face) / a;
  data.integrate(leaf, face, [&](const TensorGrid &grid, const std::vector<double> &weights) {
    const GridEvaluator on_face(op.reference->face_basis, dim - 1,
                                {grid[tangent_axis(face, 0)], grid[tangent_axis(face, 1)], {0.}});
    const std::vector<Number> slopes = on_face.values(&flux[face * op.reference->n_per_face()]),
                              values = data.values_on(leaf, grid);
    const Coordinates x = geometry.points(grid);
    const std::vector<Metric> metrics = geometry.metrics(grid);
    const std::size_t first = surface.size();
    for (std::size_t q = 0; q < weights.size(); ++q)
      surface.push_back({{x[0][q], x[1][q], dim == 3 ? x[2][q] : 0},
                         weights[q] * metrics[q].area_normal(face),
                         values[q],
                         weights[q] * slopes[q] / a});
    data.for_closed_forms(leaf, grid,
                          [&](const std::size_t q, const Complex factor, const auto &jet) {
                            for (unsigned m = 0; m < dim; ++m)
                              surface[first + q].slope += contrast * factor * jet.gradient[m] *
                                                          surface[first + q].normal[m];
                          });
  });
}

} // namespace

// Green's formula. An incident wave adds nothing to it, as it solves the equation within.
template <int dim, typename Number>
std::vector<Complex>
Solution<dim, Number>::far_field(const std::vector<dealii::Tensor<1, dim>> &directions,
                                 const double wavenumber) const {
  const LeafMesh<dim> &mesh = *state->mesh;
  const auto rim = find_layer_rim(mesh, "A far field");
  std::vector<Complex> amplitudes(directions.size());
  mesh.communicator.together([&] {
    if (!state->operators)
      fail("A sum of two solvers' solutions has no far field. Add those of its terms.");
    check_wavenumber(mesh.surroundings, wavenumber);
    if (mesh.surroundings.deviation > slight_mismatch && !state->has_incident_wave)
      refuse_medium(mesh.surroundings);                 // An incident wave has had a warning of it.
    const Complex exact = mesh.surroundings.wavenumber; // The given one may be rounded.
    std::vector<SurfacePoint> surface;
    for (const auto &[leaf, faces] : rim)
      for (unsigned face = 0; face < 2 * dim; ++face)
        if (const Side &side = mesh.topology[leaf].sides[face]; faces.contains(face))
          add_face(*state, leaf, face, surface);
        else if ((side.at_boundary || side.is_periodic) &&
                 !(faces - FaceSet::ends_of(face / 2)).empty())
          fail("A far field needs a matched layer on all sides, but a boundary runs into the layer "
               "at the cell centred at ",
               describe(mesh.geometry[leaf].center(), dim), '.');
    const Complex scale =
        dim == 3 ? 1 / (4 * M_PI) : std::polar(1., M_PI / 4) / std::sqrt(8 * M_PI * exact);
    const Complex ik = Complex(0, 1) * exact;
    parallel_for(directions.size(), [&](const std::size_t i) {
      const Vec3 unit = 1 / directions[i].norm() * to_vec3(directions[i]);
      if (!is_finite(norm(unit)))
        fail("A direction of the far field is zero, or not finite.");
      for (const SurfacePoint &at : surface)
        amplitudes[i] -= scale * std::exp(-ik * dot(unit, at.x)) *
                         (ik * dot(unit, at.normal) * at.value + at.slope);
    });
  });
  mesh.communicator.sum(amplitudes.data(), amplitudes.size());
  return amplitudes;
}

#define INSTANTIATE(dim, Number)                                                                   \
  template Surroundings internal::find_surroundings(const LeafMesh<dim> &,                         \
                                                    const Operator<dim, Number> &);                \
  template std::vector<Complex> Solution<dim, Number>::far_field(                                  \
      const std::vector<dealii::Tensor<1, dim>> &, double) const;
STEKLOV_FOR_EACH_SOLUTION(INSTANTIATE)
#undef INSTANTIATE

} // namespace steklov
