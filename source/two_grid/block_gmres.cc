#include "two_grid/block_gmres.h"

#include <limits>

namespace steklov::internal {
namespace {

using std::size_t;

/// The residual to reach, relative to the solution. Rounding raises it with p^2.
constexpr double good_residual = 2e-14, good_residual_per_p2 = 1e-16;

/// The true residual may exceed its target by `slack`, or by `slack_at_rest` once it has stopped
/// falling.
constexpr double slack = 4, slack_at_rest = 300;

/// The first steps can cut a residual without finding the smooth part of the error.
constexpr unsigned fewest_steps = 4;

/// The steps over which the rate of convergence is taken.
constexpr size_t window = 10;

template <typename Loads, typename Pick>
Vectors vectors_of(const Loads &loads, const Pick &pick) {
  Vectors result;
  for (auto *load : loads)
    result.push_back(pick(*load).data());
  return result;
}

Vectors first_of(std::vector<Doubles> &vectors, const size_t n) {
  Vectors result;
  for (size_t j = 0; j < n; ++j)
    result.push_back(vectors[j].data());
  return result;
}

} // namespace

BlockGmres::BlockGmres(const FineLevel &level, Preconditioner precondition,
                       const unsigned cycle_length)
    : level(level), algebra(level), precondition(std::move(precondition)),
      cycle_length(cycle_length) {
  for (const LeafPack &pack : level.packs)
    rounding = std::max(rounding, good_residual_per_p2 * double(power(pack.modes->n + 2, 2)));
  rounding = good_residual + level.communicator.max(rounding);
}

std::pair<Vectors, Vectors> BlockGmres::start(const size_t n) {
  std::pair<Vectors, Vectors> result;
  level.communicator.together([&] {
    loads.resize(n);
    for (Load &load : loads) {
      load.basis.resize(cycle_length + 1);
      load.images.resize(cycle_length);
      for (Doubles *vector : {&load.b, &load.x, &load.work, &load.basis[0]})
        vector->resize(level.n_parts * level.size);
      result.first.push_back(load.b.data());
      result.second.push_back(load.x.data());
    }
  });
  return result;
}

double BlockGmres::target(const Load &load) const {
  return std::max(load.enough, rounding * load.size);
}

// Data of unit size keep the squares in the norms from overflowing. A power of two loses no digit.
void BlockGmres::normalize(const Loads &all) {
  level.collect(vectors_of(all, [](Load &load) -> Doubles & { return load.b; }));
  for (Load *load : all) {
    const double largest = level.communicator.max(
        std::max(algebra.largest(load->b.data(), true), algebra.largest(load->x.data(), false)));
    if (!std::isfinite(largest))
      fail("The solution overflows: the data are too large.");
    load->scale =
        largest > std::numeric_limits<double>::min() ? std::ldexp(1., std::ilogb(largest)) : 1;
    algebra.combine(load->b.data(), 1 / load->scale, {}, {}, true);
    algebra.combine(load->x.data(), 1 / load->scale, {}, {}, false);
    load->history.clear();
  }
}

bool BlockGmres::restart(Loads &active, const double reduction) {
  const Vectors r = vectors_of(active, [](Load &load) -> Doubles & { return load.basis[0]; });
  const Vectors x = vectors_of(active, [](Load &load) -> Doubles & { return load.x; });
  level.multiply(vectors_of(active, [](Load &load) -> Doubles & { return load.b; }), -1, x, r);
  level.collect(r);
  std::vector<double> squares;
  for (size_t k = 0; k < active.size(); ++k)
    squares.insert(squares.end(), {algebra.square(r[k], true), algebra.square(x[k], false)});
  level.communicator.sum(squares.data(), squares.size());

  Loads left;
  for (size_t k = 0; k < active.size(); ++k) {
    Load &load = *active[k];
    const double residual = std::sqrt(squares[2 * k]);
    load.size = std::sqrt(squares[2 * k + 1]);
    if (load.history.empty())
      load.enough = reduction * residual;
    const bool at_rest = !load.history.empty() && !(residual < load.last_true_residual / 2);
    if (std::isfinite(load.size) &&
        residual <=
            std::max(slack * target(load), at_rest ? slack_at_rest * rounding * load.size : 0))
      continue;
    if (at_rest || !std::isfinite(residual))
      return false;
    load.history.push_back(load.last_true_residual = residual);
    load.lengths = {residual};
    load.overlaps.clear();
    load.small.restart(residual);
    left.push_back(&load);
  }
  active = std::move(left);
  return true;
}

// Gram and Schmidt's classical method reads the basis only twice. Allowing for the overlaps that
// rounding has left among its vectors makes it as stable as the modified one.
bool BlockGmres::step(const Loads &active, const size_t j) {
  level.communicator.together([&] {
    for (Load *load : active)
      for (Doubles *vector : {&load->basis[j + 1], &load->images[j]})
        vector->resize(level.n_parts * level.size);
  });
  const Vectors v = vectors_of(active, [j](Load &load) -> Doubles & { return load.basis[j]; });
  const Vectors z = vectors_of(active, [j](Load &load) -> Doubles & { return load.images[j]; });
  const Vectors w = vectors_of(active, [j](Load &load) -> Doubles & { return load.basis[j + 1]; });
  precondition(v, z, w, vectors_of(active, [](Load &load) -> Doubles & { return load.work; }));
  level.multiply({}, 1, z, w);
  level.collect(w);

  for (size_t k = 0; k < active.size(); ++k) {
    Load &load = *active[k];
    const Vectors basis = first_of(load.basis, j + 1);
    std::vector<Complex> products = algebra.products(basis, w[k], v[k]);
    level.communicator.sum(products.data(), products.size());
    std::vector<Complex> column(j + 1), factors(j + 1);
    load.overlaps.emplace_back();
    for (size_t i = 0; i <= j; ++i) {
      const double lengths = load.lengths[i] * load.lengths[j];
      load.overlaps[j].push_back(std::conj(products[2 * i + 1]) / lengths);
      column[i] = products[2 * i] / lengths;
      for (size_t l = 0; l < i; ++l)
        column[i] -= load.overlaps[i][l] * column[l];
      factors[i] = -column[i] * load.lengths[j] / load.lengths[i];
    }
    std::array<double, 2> squares{algebra.combine(w[k], 1, basis, factors, true),
                                  j == 0 ? algebra.square(z[k], false) : 0};
    level.communicator.sum(squares.data(), squares.size());
    load.lengths.push_back(std::sqrt(squares[0]));
    if (!load.small.add_column(column.data(), load.lengths[j + 1] / load.lengths[j]))
      return false;
    load.size = std::max(load.size, std::sqrt(squares[1])); // z_0 is about the whole correction.
    load.history.push_back(load.small.residual());
  }
  return true;
}

void BlockGmres::finish_cycle(Load &load) const {
  std::vector<Complex> factors = load.small.solution();
  for (size_t j = 0; j < factors.size(); ++j)
    factors[j] /= load.lengths[j];
  algebra.combine(load.x.data(), 1, first_of(load.images, factors.size()), factors, false);
}

double BlockGmres::steps_left(const Load &load) const {
  const size_t n = std::min(window, load.history.size() - 1);
  const double now = load.history.back(), gain = std::log(*(load.history.end() - 1 - n) / now);
  return gain > 0 ? double(n) * std::log(now / target(load)) / gain : HUGE_VAL;
}

bool BlockGmres::solve(const double reduction, const Patience &patience) {
  Loads active;
  for (Load &load : loads)
    active.push_back(&load);
  normalize(active);
  steps = 0;
  while (!active.empty()) {
    if (!restart(active, reduction))
      return false;
    Loads stepping = active;
    for (size_t j = 0; !stepping.empty(); ++j) {
      if (!step(stepping, j))
        return false;
      ++steps;
      double left = 0;
      for (auto load = stepping.begin(); load != stepping.end();) {
        const double left_over = (*load)->small.residual();
        const bool done =
            left_over <= (steps < fewest_steps ? rounding * (*load)->size : target(**load));
        left = done ? left : std::max(left, steps_left(**load));
        if (done || j + 1 == cycle_length) {
          finish_cycle(**load);
          load = stepping.erase(load);
        } else
          ++load;
      }
      if (left > 0 && !patience(steps, left))
        return false;
    }
  }
  for (Load &load : loads)
    algebra.combine(load.x.data(), load.scale, {}, {}, false);
  return true;
}

} // namespace steklov::internal
