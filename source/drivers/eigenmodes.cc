#include "drivers/eigenmodes.h"

#include "checks/closer_look.h"
#include "drivers/arnoldi.h"
#include "drivers/discretization.h"
#include "drivers/warn.h"
#include "support/resources.h"

#include <iomanip>
#include <numeric>

namespace steklov {
namespace {

using namespace internal;

constexpr unsigned most_modes = 1000;

/// An eigenvalue that is this much nearer to the shift than the others would cost them digits.
constexpr double too_near = 1e-4;

constexpr double repeated = 1e-9, real_enough = 1e-8; ///< Relative differences of eigenvalues.

/// An eigenvalue that a stronger layer moves by the first share is taken for the layer's own. Up to
/// the second it may rather be a resonance that is poorly resolved.
constexpr double of_the_layer = 1e-3, surely_of_the_layer = 2e-2;

template <int dim, typename Number>
Operator<dim, Number> shifted(Operator<dim, Number> op, const Field<dim, Number> &weight,
                              const Number shift) {
  op.reaction = combined(op.reaction, weight,
                         [shift](const Number c, const Number w) { return c - shift * w; });
  return op;
}

/// The shifted and inverted operator, on inner vectors that are scaled to make it symmetric if the
/// problem is.
template <int dim, typename Number>
class ShiftedInverse {
public:
  using Discrete = Discretization<dim, Number>;

  /// `given` has the shift in it. The inverse is multiplied by `unit`, a typical eigenvalue, since
  /// ARPACK's tolerance is relative only for numbers that are not tiny.
  ShiftedInverse(std::unique_ptr<Discrete> given, const Field<dim, Number> &weight,
                 const Number shift, const double unit)
      : shift(shift), discrete(std::move(given)), mesh(*discrete->mesh), unit(unit), offsets(1) {
    mesh.communicator.together([&] {
      for (std::size_t leaf = 0; leaf < mesh.size(); ++leaf) {
        const TensorLeaf<Number> &own = *(*discrete->operators)[leaf];
        const std::vector<double> rule = own.weights();
        auto share = rule.begin();
        for (const Number w : sample_finite(
                 weight, mesh.sites(leaf, cell_grid(dim, own.reference->inner_basis.nodes)),
                 "The weight")) {
          scales.push_back(std::sqrt(*share++ * std::abs(w)));
          weights.push_back(w == Number(0) ? w : unit * w / scales.back());
        }
        offsets.push_back(scales.size());
      }
    });
    n_weighted = mesh.communicator.sum(
        double(std::count_if(scales.begin(), scales.end(), [](double s) { return s > 0; })));
    arnoldi.emplace(mesh.communicator, scales.size(), [this](std::vector<Number> &x) {
      const std::vector<std::vector<Number>> given{x};
      NodalLoads<Number> loads = loads_of(given);
      loads.take = [&](const std::size_t leaf, std::size_t, const Number *inner, const Number *) {
        for (std::size_t i = offsets[leaf]; i < offsets[leaf + 1]; ++i)
          x[i] = scales[i] * *inner++;
      };
      discrete->solve_raw(loads);
    });
  }

  std::vector<Complex> eigenvalues() const {
    std::vector<Complex> all;
    for (const Complex value : arnoldi->values)
      all.push_back(shift + unit / value);
    return all;
  }

  /// Goes on until it has the `count` nearest to `near`. Returns the distance of the last.
  double find(const unsigned count, const Number near, const bool makes_sure) try {
    if (n_weighted < std::min(3. * count + 30, double(arnoldi->size)))
      fail("The weight is zero at all but ", n_weighted,
           " nodes, which cannot hold so many modes. Refine the mesh where it is not zero.");
    if (const std::size_t n = arnoldi->values.size(); n < count)
      arnoldi->extend(unsigned(count - n + 2));
    for (;; arnoldi->extend(2 + count / 8)) {
      std::vector<double> distances;
      for (const Complex value : eigenvalues())
        distances.push_back(std::abs(value - near));
      std::sort(distances.begin(), distances.end());
      if (!makes_sure || unit / std::abs(arnoldi->next()) * (1 - Arnoldi<Number>::loose) >
                             distances[count - 1] + std::abs(near - shift))
        return distances[count - 1];
    }
  } catch (const NoConvergence &) {
    fail("ARPACK cannot tell the eigenvalues apart, as they lie far closer to each other than to ",
         near, ". Search from ", std::setprecision(10),
         from_complex<Number>(shift + unit * (1 - Arnoldi<Number>::loose) / arnoldi->next()),
         " instead, which is just short of them.");
  }

  /// From one more solve for the whole subspace, which also gives the values on the faces.
  std::vector<std::pair<Complex, std::function<Solution<dim, Number>()>>> modes() const {
    const std::vector<std::vector<Number>> &basis = arnoldi->basis;
    const auto images = std::make_shared<std::vector<typename Discrete::Solved>>(
        discrete->solve_nodal(loads_of(basis)));
    Matrix<Number> small(basis.size(), basis.size());
    parallel_for(basis.size(), [&](const std::size_t j) {
      std::vector<Number> image;
      for (std::size_t leaf = 0; leaf < mesh.size(); ++leaf)
        for (const unsigned node : (*discrete->operators)[leaf]->reference->inner_nodes)
          image.push_back(scales[image.size()] * (*images)[j].data->values[leaf][node]);
      for (std::size_t k = 0; k < basis.size(); ++k)
        for (std::size_t i = 0; i < image.size(); ++i)
          small(k, j) += conjugate(basis[k][i]) * image[i];
    });
    mesh.communicator.sum(small.data(), small.size());
    const std::vector<Complex> values = internal::eigenvalues(small);
    orthogonalize(values, small);

    std::vector<std::pair<Complex, std::function<Solution<dim, Number>()>>> result;
    for (std::size_t k = 0; k < values.size(); ++k)
      result.emplace_back(shift + unit / values[k],
                          [images, factors = std::vector(small.column(k), small.column(k + 1))] {
                            const auto sum =
                                std::make_shared<SolutionData<dim, Number>>(*(*images)[0].data);
                            parallel_for(sum->values.size(), [&](const std::size_t leaf) {
                              std::vector<Number> &own = sum->values[leaf];
                              std::fill(own.begin(), own.end(), Number(0));
                              for (std::size_t j = 0; j < factors.size(); ++j)
                                for (std::size_t i = 0; i < own.size(); ++i)
                                  own[i] += factors[j] * (*images)[j].data->values[leaf][i];
                            });
                            return Solution<dim, Number>(sum);
                          });
    return result;
  }

  const Number shift;
  const std::unique_ptr<const Discrete> discrete;

private:
  /// Within a repeated eigenvalue, LAPACK's vectors may be all but parallel.
  static void orthogonalize(const std::vector<Complex> &values, Matrix<Number> &vectors) {
    for (std::size_t k = 0; k < values.size(); ++k)
      for (std::size_t j = 0; j < k; ++j)
        if (std::abs(values[j] - values[k]) < repeated * std::abs(values[k])) {
          Number product = 0, square = 0;
          for (std::size_t i = 0; i < values.size(); ++i) {
            product += conjugate(vectors(i, j)) * vectors(i, k);
            square += std::norm(vectors(i, j));
          }
          for (std::size_t i = 0; i < values.size(); ++i)
            vectors(i, k) -= product / square * vectors(i, j);
        }
  }

  NodalLoads<Number> loads_of(const std::vector<std::vector<Number>> &vectors) const {
    NodalLoads<Number> loads;
    loads.count = vectors.size();
    loads.has_dirichlet_data = false;
    loads.fill = [&](const std::size_t leaf, const std::size_t k, Number *source, Number *) {
      for (std::size_t i = offsets[leaf]; i < offsets[leaf + 1]; ++i)
        *source++ = weights[i] * vectors[k][i];
    };
    return loads;
  }

  const LeafMesh<dim> &mesh;
  const double unit;
  double n_weighted = 0;            ///< The nodes with a weight, on all ranks.
  std::vector<std::size_t> offsets; ///< Of each leaf's entries, and their end.
  std::vector<double> scales;
  std::vector<Number> weights; ///< Times the unit, over the scales.
  std::optional<Arnoldi<Number>> arnoldi;
};

/// A size under which eigenvalues seldom lie apart: a over the weight and the diameter squared.
/// The mean of a is harmonic, as the lowest modes bend where it is small.
template <int dim, typename Number>
double usual_gap(const dealii::Triangulation<dim> &triangulation, const Operator<dim, Number> &op,
                 const Field<dim, Number> &weight, const Settings<dim> &settings) {
  LeafMesh<dim> mesh(triangulation, settings);
  mesh.place_nodes(settings, NodeFamily::legendre);
  double compliance = 0, mass = 0, count = 0;
  mesh.communicator.together([&] {
    for (std::size_t leaf = 0; leaf < mesh.size(); ++leaf) {
      const Sites<dim> sites =
          mesh.sites(leaf, cell_grid(dim, sampling_basis(mesh.geometry[leaf].basis()).nodes));
      const auto a = sample_finite(op.diffusion, sites, "The diffusion coefficient a");
      const auto w = sample_finite(weight, sites, "The weight");
      for (std::size_t i = 0; i < a.size() && !sites.in_layer; ++i) {
        for (unsigned m = 0; m < dim; ++m)
          compliance += a[i][m][m] == Number(0) ? 0 : 1 / std::abs(a[i][m][m]) / dim;
        ++count;
        mass += std::abs(w[i]);
      }
    }
  });
  if (mesh.communicator.sum(mass) == 0)
    fail("The eigenproblem's weight is zero everywhere.");
  const double gap =
      std::pow(mesh.communicator.sum(count) / diameter(mesh.communicator, mesh.geometry), 2) /
      mesh.communicator.sum(compliance) / mesh.communicator.sum(mass);
  return is_finite(gap) ? gap : 1; // An a of zero gets its own message later.
}

/// Scales a mode to unit norm, with its largest value positive.
template <int dim, typename Number>
Solution<dim, Number> normalized(const Solution<dim, Number> &u, const Field<dim, Number> &weight) {
  Number own = 0;
  for (const std::vector<Number> &values : u.data().values)
    for (const Number value : values)
      own = std::abs(value) > std::abs(own) ? value : own;
  const auto all = u.data().mesh->communicator.all_gather(std::vector{own});
  const Solution<dim, Number> unit =
      u * (1. / *std::max_element(all.begin(), all.end(),
                                  [](auto x, auto y) { return std::abs(x) < std::abs(y); }));
  const auto density = [](const Number value, const Number w) {
    return Number(std::abs(w) * std::norm(value));
  };
  return unit *
         (1 / std::sqrt(std::real(unit.integral_of(combined(unit.as_field(), weight, density)))));
}

template <int dim, typename Number>
class EigenSearch {
public:
  EigenSearch(const dealii::Triangulation<dim> &triangulation, const Operator<dim, Number> &op,
              const Eigenproblem<dim, Number> &problem, const Settings<dim> &settings)
      : triangulation(triangulation), op(op), problem(problem), settings(settings),
        weight(product_of(op.unit_reaction, problem.weight)),
        tuning(settings.tuning ? *settings.tuning : Tuning()),
        gap(usual_gap(triangulation, op, weight, settings)) {
    tuning.n_loads = 60 + 4. * problem.count;
    tuning.checks_conditioning = false;
    this->settings.tuning = &tuning;
  }

  Eigenmodes<dim, Number> run() {
    start();
    const Communicator &communicator = plain->discrete->mesh->communicator;
    const bool has_layer = !FieldAccess::constant(op.unit_reaction);
    Eigenmodes<dim, Number> result{{}, plain->discrete->statistics};
    for (unsigned count = problem.count; result.modes.size() < problem.count;
         count = 2 * count + 4) {
      if (count > 8 * problem.count + 100)
        fail("Only ", result.modes.size(), " of the eigenvalues near ", problem.near,
             " stay in place when the matched layer is made stronger. "
             "The others are its own, or are not resolved. Move the shift nearer to a resonance, "
             "or raise p.");
      const double reach =
          count == problem.count ? first_reach : plain->find(count, problem.near, true);
      Stopwatch watch;
      const std::vector<Complex> others = has_layer || settings.estimate != Estimate::never
                                              ? find_richer(count, has_layer)
                                              : std::vector<Complex>();
      result.statistics.estimate_seconds += communicator.max(watch.lap());
      result.modes = select(reach, others, has_layer);
    }
    for (const Eigenmode<dim, Number> &mode : result.modes)
      if (mode.estimated_error >= 0.01)
        plain->discrete->warn_once(
            concat("The eigenvalue ", mode.value, " is inaccurate: its estimated error is ",
                   std::setprecision(3), 100 * *mode.estimated_error,
                   "%. Its mode is not resolved. Raise p or refine the mesh."));
    return result;
  }

private:
  using Discrete = Discretization<dim, Number>;

  double unit() const { return std::max(gap, std::abs(problem.near)); }

  /// The shift keeps a little away from `near`, which may be an eigenvalue.
  void start() {
    double offset = std::max(0.31 * gap, 1e-7 * std::abs(problem.near));
    for (unsigned attempt = 0;; ++attempt) {
      const Number shift = problem.near - offset;
      plain.reset();
      plain.emplace(std::make_unique<Discrete>(triangulation, shifted(op, weight, shift), settings),
                    weight, shift, unit());
      first_reach = plain->find(problem.count, problem.near, true);
      double nearest = HUGE_VAL;
      for (const Complex value : plain->eigenvalues())
        nearest = std::min(nearest, std::abs(value - plain->shift));
      if (nearest > too_near * first_reach || attempt == 2)
        return;
      offset = 2.3 * offset + 30 * too_near * first_reach;
    }
  }

  /// The eigenvalues with two more nodes, a stronger layer, and what the nodes miss of the data.
  std::vector<Complex> find_richer(const unsigned count, const bool has_layer) {
    if (!richer) {
      CloserLook<dim, Number> look(*plain->discrete->mesh);
      const Field<dim, Number> closer = look.at(weight, "weight");
      try {
        auto discrete = std::make_unique<Discrete>(
            *plain->discrete, shifted(look.at(op), closer, plain->shift), settings);
        discrete->build(tuning.n_loads);
        richer.emplace(std::move(discrete), closer, plain->shift, unit());
      } catch (const TooLarge &error) {
        if (has_layer)
          throw;
        plain->discrete->warn_once(concat("The error could not be estimated. ", error.what()));
        return {};
      }
    }
    richer->find(count + count / 8, problem.near, has_layer);
    return richer->eigenvalues();
  }

  std::vector<Eigenmode<dim, Number>> select(const double reach, const std::vector<Complex> &others,
                                             const bool has_layer) const {
    auto all = plain->modes();
    const auto distance = [&](const Complex value) { return std::abs(value - problem.near); };
    std::stable_sort(all.begin(), all.end(),
                     [&](auto &x, auto &y) { return distance(x.first) < distance(y.first); });
    std::vector<Eigenmode<dim, Number>> modes;
    for (const auto &[value, make] : all) {
      const double size = std::max(std::abs(value), gap);
      if (modes.size() == problem.count || (has_layer && distance(value) > reach + repeated * size))
        break;
      std::optional<double> error;
      for (const Complex other : others)
        error = std::min(error.value_or(HUGE_VAL), std::max(std::abs(other - value) / size, 1e-15));
      if (has_layer && error > of_the_layer) {
        if (error < surely_of_the_layer)
          plain->discrete->warn_once(
              concat("The eigenvalue ", value,
                     " is left out, as it moves with two more nodes and a stronger layer. "
                     "But it moves little, so it may be a resonance. To tell, raise p, and lower "
                     "the layer's reflection."));
        continue;
      }
      if (!is_complex<Number> && std::abs(value.imag()) > real_enough * size)
        throw ComplexEigenvalues(concat("The problem has the complex eigenvalue ", value,
                                        ". State it with complex numbers."));
      modes.push_back({from_complex<Number>(value), error, normalized(make(), problem.weight)});
    }
    return modes;
  }

  const dealii::Triangulation<dim> &triangulation;
  const Operator<dim, Number> &op;
  const Eigenproblem<dim, Number> &problem;
  Settings<dim> settings;
  const Field<dim, Number> weight; ///< With any layer's stretch.
  Tuning tuning;
  const double gap;
  double first_reach = 0;
  std::optional<ShiftedInverse<dim, Number>> plain, richer;
};

} // namespace

template <int dim, typename Number>
Eigenmodes<dim, Number>
find_eigenmodes(const dealii::Triangulation<dim> &triangulation, const Operator<dim, Number> &op,
                const std::common_type_t<Eigenproblem<dim, Number>> &problem,
                const Settings<dim> &settings) {
  if (problem.count == 0 || problem.count > most_modes || !is_finite(problem.near))
    fail("An eigenproblem needs a count from 1 to ", most_modes, ", and a finite shift.");
  return EigenSearch<dim, Number>(triangulation, op, problem, settings).run();
}

#define INSTANTIATE(dim, Number)                                                                   \
  template Eigenmodes<dim, Number> find_eigenmodes(                                                \
      const dealii::Triangulation<dim> &, const Operator<dim, Number> &,                           \
      const Eigenproblem<dim, Number> &, const Settings<dim> &);
STEKLOV_FOR_EACH_SOLUTION(INSTANTIATE)
#undef INSTANTIATE

} // namespace steklov
