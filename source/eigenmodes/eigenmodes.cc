#include "eigenmodes/eigenmodes.h"

#include "base/arnoldi.h"
#include "base/threads.h"
#include "eigenmodes/mode_check.h"
#include "problem/sampling.h"
#include "solution/norms.h"
#include "support/resources.h"

#include <iomanip>

namespace steklov::internal {
namespace {

constexpr unsigned most_modes = 1000;

/// An eigenvalue that is this much nearer to the shift than the others would cost them digits.
constexpr double too_near = 1e-4;

constexpr double repeated = 1e-9, real_enough = 1e-8; ///< Relative differences of eigenvalues.

/// An eigenvalue that a stronger layer moves by more than the share `of_the_layer` is taken for one
/// of the layer's own. Up to `surely_of_the_layer` it may also be a poorly resolved resonance, and
/// gets a warning.
constexpr double of_the_layer = 1e-3, surely_of_the_layer = 2e-2;

/// The shifted and inverted operator, on inner vectors that are scaled to make it symmetric if the
/// problem is.
template <typename Number>
class ShiftedInverse {
public:
  /// `solver` is for `equation`. The inverse is multiplied by `unit`, a typical eigenvalue, so
  /// that no square of an entry overflows.
  ShiftedInverse(ProblemSolver<Number> given, const Equation<Number> &equation, const double unit)
      : shift(equation.shift), solver(std::move(given)), mesh(solver.mesh()), unit(unit),
        offsets(1) {
    mesh.communicator.together([&] {
      for (std::size_t leaf = 0; leaf < mesh.size(); ++leaf) {
        const Leaf<Number> &own = solver.problem->op(leaf);
        const std::vector<double> rule = own.weights();
        auto share = rule.begin();
        for (const Number w : sample_stretched(
                 equation.mass,
                 {mesh, leaf, cell_grid(mesh.dim, own.reference->inner_basis.nodes)})) {
          scales.push_back(std::sqrt(*share++ * std::abs(w)));
          weights.push_back(w == Number(0) ? w : unit * w / scales.back());
        }
        offsets.push_back(scales.size());
      }
    });
    n_weighted = mesh.communicator.sum(
        double(std::count_if(scales.begin(), scales.end(), [](double s) { return s > 0; })));
    arnoldi.emplace(mesh.communicator, scales.size(), [this](Matrix<Number> &x) {
      const Matrix<Number> given = x;
      NodalLoads<Number> loads = loads_of(given);
      loads.take = [&](const std::size_t leaf, const std::size_t k, const auto &u) {
        for (std::size_t i = offsets[leaf]; i < offsets[leaf + 1]; ++i)
          x(i, k) = scales[i] * u.inner[i - offsets[leaf]];
      };
      solver.linear->solve(loads);
    });
  }

  std::vector<Complex> eigenvalues() const {
    std::vector<Complex> all;
    for (const Complex value : arnoldi->values)
      all.push_back(shift + unit / value);
    return all;
  }

  /// Goes on until it has the `count` eigenvalues nearest to `near`. With `makes_sure`, it checks
  /// that none is missing. Returns the distance of the farthest.
  double find(const unsigned count, const Number near, const bool makes_sure) try {
    if (n_weighted < std::min(3. * count + 30, double(arnoldi->size)))
      fail("The weight is zero at all but ", n_weighted,
           " nodes, which cannot hold so many modes. Refine the mesh where it is not zero.");
    if (const std::size_t n = arnoldi->values.size(); n < count)
      arnoldi->extend(unsigned(count - n + 2));
    for (;; arnoldi->extend(2 + count / 8)) {
      if (arnoldi->values.size() > 2 * count + 30)
        throw NoConvergence();
      std::vector<double> distances;
      for (const Complex value : eigenvalues())
        distances.push_back(std::abs(value - near));
      std::sort(distances.begin(), distances.end());
      if (!makes_sure || unit / arnoldi->largest_left() * (1 + repeated) >
                             distances[count - 1] + std::abs(near - shift))
        return distances[count - 1];
    }
  } catch (const NoConvergence &) {
    fail("The search cannot tell the eigenvalues apart, as they lie far closer to each other than "
         "to ",
         near, ". Search from ", std::setprecision(10),
         from_complex<Number>(shift + unit * (1 - Arnoldi<Number>::loose) / arnoldi->next()),
         " instead, which is just short of them.");
  }

  /// Each eigenvalue, and a function that forms its mode. They come from one more solve for the
  /// whole subspace, which also gives the values on the faces.
  std::vector<std::pair<Complex, std::function<SolutionPointer<Number>()>>> modes() const {
    const Matrix<Number> &basis = arnoldi->basis;
    const auto images = std::make_shared<std::vector<typename ProblemSolver<Number>::Solved>>(
        solver.solve(loads_of(basis)));
    Matrix<Number> scaled(basis.rows(), basis.columns());
    parallel_for(basis.columns(), [&](const std::size_t j) {
      for (std::size_t leaf = 0, i = 0; leaf < mesh.size(); ++leaf)
        for (const unsigned node : solver.problem->op(leaf).reference->inner_nodes) {
          scaled(i, j) = scales[i] * (*images)[j].data->values[leaf][node];
          ++i;
        }
    });
    Matrix<Number> small = inner_products(basis, scaled, 'C');
    mesh.communicator.sum(small.data(), small.size());
    const std::vector<Complex> values = internal::eigenvalues(small);
    orthogonalize(values, small);

    std::vector<std::pair<Complex, std::function<SolutionPointer<Number>()>>> result;
    for (std::size_t k = 0; k < values.size(); ++k)
      result.emplace_back(shift + unit / values[k],
                          [images, factors = std::vector(small.column(k), small.column(k + 1))] {
                            auto sum = std::make_shared<SolutionData<Number>>(*(*images)[0].data);
                            parallel_for(sum->values.size(), [&](const std::size_t leaf) {
                              std::vector<Number> &own = sum->values[leaf];
                              std::fill(own.begin(), own.end(), Number(0));
                              for (std::size_t j = 0; j < factors.size(); ++j)
                                for (std::size_t i = 0; i < own.size(); ++i)
                                  own[i] += factors[j] * (*images)[j].data->values[leaf][i];
                            });
                            return sum;
                          });
    return result;
  }

  const Number shift;
  const ProblemSolver<Number> solver;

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

  NodalLoads<Number> loads_of(const Matrix<Number> &vectors) const {
    NodalLoads<Number> loads;
    loads.count = vectors.columns();
    loads.has_dirichlet_data = false;
    loads.fill = [&](const std::size_t leaf, const std::size_t k, const NodalVector<Number> &load) {
      for (std::size_t i = offsets[leaf]; i < offsets[leaf + 1]; ++i)
        load.inner[i - offsets[leaf]] = weights[i] * vectors(i, k);
    };
    return loads;
  }

  const LeafMesh &mesh;
  const double unit;
  double n_weighted = 0;            ///< The nodes with a weight, on all ranks.
  std::vector<std::size_t> offsets; ///< Where each leaf's entries start, and where the last end.
  std::vector<double> scales;
  std::vector<Number> weights; ///< The weight at each node, times `unit` over the node's scale.
  std::optional<Arnoldi<Number>> arnoldi;
};

/// What eigenvalues are measured against.
struct Scale {
  /// The usual distance between the lowest ones: the diffusion a, over the weight and the diameter
  /// squared. The mean of a is harmonic, as the lowest modes bend where it is small.
  double gap;
  Complex threshold; ///< From this eigenvalue on, waves travel in the layer: c over the weight.
};

template <typename Number>
Scale scale_of(const Setup &setup, const Equation<Number> &equation) {
  LeafMesh mesh = setup.leaves;
  mesh.layers = equation.layers;
  mesh.place_nodes(setup.shaper, NodeFamily::legendre);
  const unsigned dim = mesh.dim;
  double compliance = 0, mass = 0, count = 0;
  std::array<Complex, 2> in_layer{}; // The sums of c and of the weight.
  mesh.communicator.together([&] {
    for (std::size_t leaf = 0; leaf < mesh.size(); ++leaf) {
      const SamplePoints points{mesh, leaf,
                                cell_grid(dim, sampling_basis(mesh.geometry[leaf].basis()).nodes)};
      const auto a = equation.diffusion.entries(points);
      const std::vector<Number> w = equation.mass(points);
      if (mesh.in_layer[leaf]) {
        const std::vector<Number> c = equation.reaction(points);
        in_layer = {std::accumulate(c.begin(), c.end(), in_layer[0]),
                    std::accumulate(w.begin(), w.end(), in_layer[1])};
        continue;
      }
      for (std::size_t i = 0; i < w.size(); ++i) {
        for (unsigned m = 0; m < dim; ++m)
          if (const double size = std::abs(a[m * dim + m][i]); size > 0)
            compliance += 1 / size / dim;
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
  mesh.communicator.sum(in_layer.data(), in_layer.size());
  // An a of zero gets its own message later.
  return {is_finite(gap) ? gap : 1, in_layer[1] == 0. ? 0 : in_layer[0] / in_layer[1]};
}

/// Scales a mode to unit norm, with its largest value positive.
template <typename Number>
SolutionPointer<Number> normalized(const SolutionData<Number> &u, const Sampler<Number> &weight) {
  Number own = 0;
  for (const std::vector<Number> &values : u.values)
    for (const Number value : values)
      own = std::abs(value) > std::abs(own) ? value : own;
  const auto all = u.mesh->communicator.all_gather(std::vector{own});
  const Number peak = *std::max_element(all.begin(), all.end(),
                                        [](auto x, auto y) { return std::abs(x) < std::abs(y); });
  Sampler<Number> density = weight;
  density.evaluate = [&](const SamplePoints &points) {
    std::vector<Number> values = weight.unchecked(points);
    const std::vector<Number> mode = u.values_on(points.leaf, points.grid);
    for (std::size_t i = 0; i < values.size(); ++i)
      values[i] = std::abs(values[i]) * std::norm(mode[i] / peak);
    return values;
  };
  return combine<Number>(1. / peak / std::sqrt(std::real(Norms(u).integral_of(density))), u);
}

template <typename Number>
class EigenSearch {
public:
  EigenSearch(Setup given, Equation<Number> unshifted, const unsigned n_wanted, const Number near)
      : setup(std::move(given)), equation(std::move(unshifted)), n_wanted(n_wanted), near(near),
        has_layer(!equation.layers.empty()), scale(scale_of(setup, equation)) {
    setup.options.n_solves = 60 + 7. * n_wanted;
    setup.options.n_at_once = Arnoldi<Number>::width_for(n_wanted);
    setup.options.tolerance.reset();
    setup.checks_conditioning = false;
  }

  FoundModes<Number> run() {
    start();
    const Communicator &communicator = setup.leaves.communicator;
    FoundModes<Number> result{{}, plain->solver.statistics};
    for (unsigned count = n_wanted; result.modes.size() < n_wanted; count = 2 * count + 4) {
      if (count > 8 * n_wanted + 100)
        fail("Only ", result.modes.size(), " of the eigenvalues near ", near,
             " stay in place when the matched layer is made stronger. "
             "The others are its own, or are not resolved. Move the shift nearer to a resonance, "
             "or raise p.");
      const double reach = count == n_wanted ? first_reach : plain->find(count, near, true);
      Stopwatch watch;
      const std::vector<Complex> others = has_layer ? find_richer(count) : std::vector<Complex>();
      result.statistics.estimate_seconds += communicator.max(watch.lap());
      result.modes = select(reach, others);
    }
    if (setup.estimate != Estimate::never) {
      Stopwatch watch;
      try {
        estimate(result.modes);
      } catch (const TooLarge &error) {
        plain->solver.warnings->add(concat("The error could not be estimated. ", error.what()));
      }
      result.statistics.estimate_seconds += communicator.max(watch.lap());
    }
    for (const Mode &mode : result.modes)
      if (mode.estimated_error >= 0.01)
        plain->solver.warnings->add(
            concat("The eigenvalue ", mode.value, " is inaccurate: its estimated error is ",
                   std::setprecision(3), 100 * *mode.estimated_error,
                   "%. Its mode is not resolved. Raise p or refine the mesh."));
    return result;
  }

private:
  using Mode = typename FoundModes<Number>::Mode;

  double unit() const { return std::max(scale.gap, std::abs(near)); }

  /// The shift keeps a little away from `near`, which may be an eigenvalue.
  void start() {
    double offset = std::max(0.31 * scale.gap, 1e-7 * std::abs(near));
    for (unsigned attempt = 0;; ++attempt) {
      equation.shift = near - offset;
      plain.reset();
      plain.emplace(ProblemSolver<Number>(setup, equation), equation, unit());
      first_reach = plain->find(n_wanted, near, true);
      double nearest = HUGE_VAL;
      for (const Complex value : plain->eigenvalues())
        nearest = std::min(nearest, std::abs(value - plain->shift));
      if (nearest > too_near * first_reach || attempt == 2)
        return;
      offset = 2.3 * offset + 30 * too_near * first_reach;
    }
  }

  const RicherProblem<Number> &richer_problem() {
    if (!problem)
      problem.emplace(plain->solver, setup, equation, RicherLayer::stronger);
    return *problem;
  }

  /// The eigenvalues of the richer problem.
  std::vector<Complex> find_richer(const unsigned count) {
    if (!richer) {
      const RicherProblem<Number> &own = richer_problem();
      richer.emplace(own.solver(setup.options.n_solves), own.equation, unit());
    }
    richer->find(count + count / 8, near, has_layer);
    return richer->eigenvalues();
  }

  /// The relative distance from an eigenvalue to the nearest of the `others`, if there are any.
  std::optional<double> error_of(const Complex value, const std::vector<Complex> &others) const {
    std::optional<double> error;
    for (const Complex other : others)
      error =
          std::min(error.value_or(HUGE_VAL),
                   std::max(std::abs(other - value) / std::max(std::abs(value), scale.gap), 1e-15));
    return error;
  }

  void estimate(std::vector<Mode> &modes) {
    if (std::all_of(modes.begin(), modes.end(), [&](const Mode &mode) {
          return is_stationary(*plain->solver.problem, mode.value);
        })) {
      const ProblemSolver<Number> improver = richer_problem().improver(double(modes.size()));
      for (Mode &mode : modes)
        mode.estimated_error = error_of(
            mode.value, {check_by_one_solve(*problem, improver, mode.value, mode.function)});
      return;
    }
    const std::vector<Complex> others = has_layer ? richer->eigenvalues() : find_richer(n_wanted);
    const auto all = richer->modes();
    for (Mode &mode : modes) {
      mode.estimated_error = error_of(mode.value, others);
      // The discretization may have split a repeated eigenvalue by about its error.
      std::vector<SolutionPointer<Number>> alike;
      for (const auto &[value, make] : all)
        if (*error_of(mode.value, {value}) < 10 * *mode.estimated_error + repeated)
          alike.push_back(make());
      if (!alike.empty())
        check_by_modes(*problem, alike, *mode.function);
    }
  }

  std::vector<Mode> select(const double reach, const std::vector<Complex> &others) const {
    auto all = plain->modes();
    const auto distance = [&](const Complex value) { return std::abs(value - near); };
    std::stable_sort(all.begin(), all.end(),
                     [&](auto &x, auto &y) { return distance(x.first) < distance(y.first); });
    std::vector<Mode> modes;
    for (const auto &[value, make] : all) {
      const double size = std::max(std::abs(value), scale.gap);
      if (modes.size() == n_wanted || (has_layer && distance(value) > reach + repeated * size))
        break;
      const std::optional<double> error = error_of(value, others);
      // A constant that is added to c must not change which eigenvalues are the layer's.
      const double move =
          error.value_or(0) * size / std::max(std::abs(value - scale.threshold), scale.gap);
      if (has_layer && move > of_the_layer) {
        if (move < surely_of_the_layer)
          plain->solver.warnings->add(
              concat("The eigenvalue ", value,
                     " is left out, as it moves with two more nodes and a stronger layer. "
                     "But it moves little, so it may be a resonance. To tell, raise p, and lower "
                     "the layer's reflection."));
        continue;
      }
      if (!is_complex<Number> && std::abs(value.imag()) > real_enough * size)
        throw NeedsComplexNumbers(concat("The problem has the complex eigenvalue ", value,
                                         ". State it with complex numbers."));
      modes.push_back({from_complex<Number>(value), error, normalized(*make(), equation.mass)});
    }
    return modes;
  }

  Setup setup;
  Equation<Number> equation;
  const unsigned n_wanted;
  const Number near;
  const bool has_layer;
  const Scale scale;
  double first_reach = 0;
  std::optional<RicherProblem<Number>> problem; ///< The richer one.
  std::optional<ShiftedInverse<Number>> plain, richer;
};

} // namespace

template <typename Number>
FoundModes<Number> search_modes(Setup setup, Equation<Number> equation, const unsigned count,
                                const Number near) {
  if (count == 0 || count > most_modes || !is_finite(near))
    fail("An eigenproblem needs a count from 1 to ", most_modes, ", and a finite shift.");
  if (!equation.ports.empty())
    fail("An eigenproblem takes no ports, as their condition depends on the eigenvalue. End the "
         "guides in a matched layer.");
  return EigenSearch<Number>(std::move(setup), std::move(equation), count, near).run();
}

STEKLOV_FOR_NUMBERS(search_modes);

} // namespace steklov::internal
