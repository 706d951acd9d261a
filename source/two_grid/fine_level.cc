#include "two_grid/fine_level.h"

#include "base/kernels.h"
#include "base/threads.h"

#include <numeric>

namespace steklov::internal {
namespace {

using std::size_t;

constexpr double exhausted = 1e-6; ///< So short a new vector ends Lanczos's iteration.

/// The smoother's polynomial damps the eigenvalues from the largest down to this share of it, over
/// its degree squared. The coarse level and GMRES do better on the rest than a wider one would.
constexpr double damped_share = 16. / 6;

/// Skewed cells, as cut from tetrahedra, are far from their boxes and spread the eigenvalues.
unsigned degree_for(const double largest) {
  return largest < 3.5 ? 4 : unsigned(std::min(2 * largest, 12.));
}

/// Lanczos's iteration stops early, and so falls a little short.
constexpr unsigned n_lanczos_steps = 10;
constexpr double eigenvalue_margin = 1.06;

/// A thread's job is a run of packs with at least this many entries.
constexpr size_t job_size = 8192;

/// The leaves in packs. Those that need the same kernels go together, in the order of the
/// dissection, which keeps neighbours near in the memory.
template <typename Number>
std::vector<std::vector<size_t>> form_packs(const Skeleton &skeleton,
                                            const std::vector<LeafPointer<Number>> &operators,
                                            const std::vector<std::vector<Number>> &robin) {
  const auto kind = [&](const size_t leaf) {
    const TensorLeaf<Number> &op = operators[leaf]->as_tensor();
    bool is_real = true;
    for (unsigned a = 0; a < 3; ++a)
      is_real = is_real && std::imag(op.second[a][a][op.reference->inner_nodes[0]]) == 0;
    return std::tuple(op.reference->p, op.is_box(), is_real, op.zeroth.is_constant(),
                      robin[leaf].empty(),
                      *std::min_element(skeleton.blocks[leaf].begin(),
                                        skeleton.blocks[leaf].begin() + op.reference->n_faces(),
                                        [](const unsigned a, const unsigned b) { return a < b; }));
  };
  std::vector<decltype(kind(0))> kinds(operators.size());
  for (size_t leaf = 0; leaf < kinds.size(); ++leaf)
    kinds[leaf] = kind(leaf);
  std::vector<size_t> order(operators.size());
  std::iota(order.begin(), order.end(), 0);
  std::stable_sort(order.begin(), order.end(),
                   [&](size_t a, size_t b) { return kinds[a] < kinds[b]; });
  std::vector<std::vector<size_t>> packs;
  for (const size_t leaf : order) {
    if (packs.empty() || packs.back().size() == n_lanes ||
        operators[packs.back()[0]]->reference != operators[leaf]->reference)
      packs.emplace_back();
    packs.back().push_back(leaf);
  }
  return packs;
}

/// A step of Chebyshev's recurrence, where `work` holds the local solve of the residual. Unless r
/// is null, `work` is then reset to r for the next step.
STEKLOV_VECTORIZED void advance(const size_t n, const double keep, const double take,
                                const Lanes *r, Lanes *work, Lanes *step, Lanes *u) {
  for (size_t i = 0; i < n; ++i) {
    const Lanes change = keep == 0 ? take * work[i] : take * work[i] + keep * step[i];
    u[i] = keep == 0 ? change : u[i] + change;
    if (r) {
      step[i] = change;
      work[i] = r[i];
    }
  }
}

} // namespace

template <typename Number>
FineLevel::FineLevel(const Communicator &communicator, const Skeleton &skeleton,
                     const std::vector<LeafTopology> &topology,
                     const std::vector<LeafPointer<Number>> &operators,
                     const std::vector<std::vector<Number>> &robin)
    : communicator(communicator), n_parts(is_complex<Number> ? 2 : 1) {
  communicator.together([&] {
    const auto members = form_packs(skeleton, operators, robin);
    std::vector<std::optional<LeafPack>> made(members.size());
    parallel_for(made.size(),
                 [&](const size_t k) { made[k].emplace(members[k], operators, robin); });
    for (auto &pack : made) {
      pack->offset = size;
      is_turned = is_turned || pack->angles != std::array<double, n_lanes>{};
      size += pack->modes->size() * n_lanes;
      packs.push_back(std::move(*pack));
      if (size >= packs[first_packs.back()].offset + job_size || packs.size() == made.size())
        first_packs.push_back(packs.size());
    }
    exchange.emplace(communicator, skeleton, topology, packs);
    weights.resize(size);
  });
  set_weights();
  estimate_largest_eigenvalue();
}

template FineLevel::FineLevel(const Communicator &, const Skeleton &,
                              const std::vector<LeafTopology> &,
                              const std::vector<LeafPointer<double>> &,
                              const std::vector<std::vector<double>> &);
template FineLevel::FineLevel(const Communicator &, const Skeleton &,
                              const std::vector<LeafTopology> &,
                              const std::vector<LeafPointer<Complex>> &,
                              const std::vector<std::vector<Complex>> &);

void FineLevel::for_packs(const size_t count,
                          const std::function<void(const LeafPack &, size_t)> &work) const {
  parallel_for((first_packs.size() - 1) * count, [&](const size_t job) {
    for (size_t k = first_packs[job / count]; k < first_packs[job / count + 1]; ++k)
      work(packs[k], job % count);
  });
}

Vectors FineLevel::parts_of(const Vectors &whole) const {
  Vectors parts;
  for (double *vector : whole)
    for (unsigned part = 0; part < n_parts; ++part)
      parts.push_back(vector + part * size);
  return parts;
}

void FineLevel::set_weights() {
  for_packs(1,
            [&](const LeafPack &pack, size_t) { pack.diagonal(as_lanes(&weights[pack.offset])); });
  exchange->set_diagonal(weights.data());
  for_packs(1, [&](const LeafPack &pack, size_t) {
    const Modes &modes = *pack.modes;
    for (size_t begin = 0, n = modes.n_inner; begin < modes.size();
         begin += n, n = modes.n_per_face)
      for (size_t lane = 0; lane < n_lanes; ++lane) {
        double *entries = &weights[pack.offset + begin * n_lanes + lane], least = HUGE_VAL;
        for (size_t i = 0; i < n; ++i)
          least = std::min(least, std::abs(entries[i * n_lanes]));
        for (size_t i = 0; i < n; ++i)
          entries[i * n_lanes] =
              least > 0 ? std::sqrt(least / std::abs(entries[i * n_lanes])) / least : 0;
      }
  });
}

// Lanczos's method, in the product that the local solve defines. With the loads split and the
// values repeated, the plain product of two vectors is the energy.
void FineLevel::estimate_largest_eigenvalue() {
  Doubles u, load, previous;
  communicator.together([&] {
    u.resize(size);
    load.assign(size, 0.);
    previous.assign(size, 0.);
  });
  const auto part = [](const LeafPack &pack, Doubles &x) { return as_lanes(&x[pack.offset]); };
  for_packs(1, [&](const LeafPack &pack, size_t) {
    const size_t n = pack.modes->size() * n_lanes;
    fill_with_noise(&u[pack.offset], n, pack.offset + communicator.rank());
    for (size_t i = pack.offset; i < pack.offset + n; ++i)
      if (weights[i] > 0 && i % n_lanes < pack.leaves.size())
        load[i] = u[i] / std::sqrt(weights[i]);
  });

  const Kernels &kernels = Kernels::get();
  const auto energy = [&](const Doubles &x) {
    const BlasThreads blas(1); // The sum must not depend on the number of threads.
    return communicator.sum(dot_product(size, u.data(), x.data()));
  };
  std::vector<double> diagonal, lengths;
  while (diagonal.size() < n_lanczos_steps) {
    for_packs(1, [&](const LeafPack &pack, size_t) {
      std::copy_n(&load[pack.offset], pack.modes->size() * n_lanes, &u[pack.offset]);
      pack.reduce(part(pack, u));
    });
    exchange->solve({u.data()});
    for_packs(1, [&](const LeafPack &pack, size_t) { pack.reconstruct(part(pack, u)); });
    const double length = std::sqrt(energy(load));
    if (!lengths.empty() && !(length > exhausted * diagonal.back()))
      break;
    for_packs(1, [&](const LeafPack &pack, size_t) {
      const size_t n = pack.modes->size() * n_lanes;
      double *next = &previous[pack.offset];
      kernels.multiply(n, lengths.empty() ? 0 : -length / lengths.back(), nullptr, next, next,
                       false);
      pack.definite.add_product(*pack.modes, 1 / length, part(pack, u), part(pack, previous));
    });
    lengths.push_back(length);
    diagonal.push_back(energy(previous) / length);
    kernels.multiply(size, -diagonal.back() / length, nullptr, load.data(), previous.data(), true);
    std::swap(load, previous);
  }
  lengths.erase(lengths.begin());
  largest = eigenvalue_margin * tridiagonal_eigenvalues(diagonal, lengths).back();
}

void FineLevel::multiply(const Vectors &b, const double scale, const Vectors &x,
                         const Vectors &out) const {
  for_packs(x.size() * n_parts, [&](const LeafPack &pack, const size_t k) {
    const size_t v = k / n_parts, part = k % n_parts, own = part * size + pack.offset;
    const size_t n = pack.modes->size() * n_lanes;
    if (b.empty())
      std::fill_n(out[v] + own, n, 0.);
    else
      std::copy_n(b[v] + own, n, out[v] + own);
    pack.real.add_product(*pack.modes, scale, as_lanes(x[v] + own), as_lanes(out[v] + own),
                          exchange->is_transposed);
    if (n_parts == 2)
      pack.imaginary.add_product(*pack.modes, part == 0 ? -scale : scale,
                                 as_lanes(x[v] + (1 - part) * size + pack.offset),
                                 as_lanes(out[v] + own), exchange->is_transposed);
  });
}

// Each stage is preconditioned by the local solve. That inverts each leaf's nearest box, and each
// face's diagonal block of those boxes' DtN maps.
void FineLevel::smooth(const Vectors &whole_r, const Vectors &whole_u, const Vectors &whole_work,
                       const Vectors &more_work) const {
  const Vectors r = parts_of(whole_r), u = parts_of(whole_u);
  const Vectors work = parts_of(whole_work), step = parts_of(more_work);
  const auto turn = [&](const bool back) {
    if (is_turned)
      for_packs(whole_r.size(), [&](const LeafPack &pack, const size_t k) {
        pack.turn(as_lanes(r[2 * k] + pack.offset), as_lanes(r[2 * k + 1] + pack.offset), back);
      });
  };
  turn(true);
  for_packs(r.size(), [&](const LeafPack &pack, const size_t k) {
    std::copy_n(r[k] + pack.offset, pack.modes->size() * n_lanes, work[k] + pack.offset);
    pack.reduce(as_lanes(work[k] + pack.offset));
  });

  const unsigned degree = degree_for(largest);
  const double lowest = damped_share / (degree * degree) * largest;
  const double centre = (largest + lowest) / 2, radius = (largest - lowest) / 2;
  double rho = radius / centre, keep = 0, take = 1 / centre;
  for (unsigned stage = 1; stage <= degree; ++stage) {
    exchange->solve(work);
    for_packs(r.size(), [&](const LeafPack &pack, const size_t k) {
      const auto part = [&](const Vectors &vectors) { return as_lanes(vectors[k] + pack.offset); };
      pack.reconstruct(part(work));
      advance(pack.modes->size(), keep, take, stage < degree ? part(r) : nullptr, part(work),
              part(step), part(u));
      if (stage < degree) {
        pack.definite.add_product(*pack.modes, -1, part(u), part(work));
        pack.reduce(part(work));
      }
    });
    const double next = 1 / (2 * centre / radius - rho);
    keep = next * rho;
    take = 2 * next / radius;
    rho = next;
  }
  turn(false);
}

} // namespace steklov::internal
