#include "base/threads.h"
#include "leaf/interior/leaf_method.h"
#include "leaf/interior/separable_leaf.h"
#include "leaf/simplex/simplex_backend.h"
#include "support/resources.h"

#include <atomic>
#include <mutex>
#include <unordered_map>

namespace steklov::internal {
namespace {

using Kind = InteriorSolver::Kind;
using SolverPointer = std::shared_ptr<const InteriorSolver>;

/// The operations below which a request is not worth sharing among threads.
constexpr double small_request = 1e7;

/// The columns that a thread takes at once: LAPACK wants many, an iteration few.
constexpr std::size_t dense_block = 384, iterated_block = 16;

/// Calls `work(i, n_side_by_side)` for each request that has a column. A request that costs more
/// than one thread's share of the batch runs alone, with its columns spread over all threads. The
/// others get one thread each.
template <typename Number>
void run_batch(const std::vector<LeafRequest<Number>> &requests,
               const std::function<void(std::size_t, unsigned)> &work) {
  const auto cost = [](const LeafRequest<Number> &request) {
    const ReferenceLeaf &shape = *request.leaf->as_tensor().reference;
    return 100. * double(request.n_columns * shape.n_inner() * shape.p);
  };
  const unsigned threads = n_threads();
  double total = 0;
  for (const auto &request : requests)
    total += cost(request);
  std::vector<std::size_t> small;
  for (std::size_t i = 0; i < requests.size(); ++i)
    if (requests[i].n_columns >= threads &&
        cost(requests[i]) > std::max(small_request, std::ceil(total / threads))) {
      const BlasThreads blas;
      work(i, 1);
    } else if (requests[i].n_columns > 0)
      small.push_back(i);
  const auto n_workers = static_cast<unsigned>(std::min<std::size_t>(threads, small.size()));
  parallel_for(small.size(), [&](const std::size_t i) { work(small[i], n_workers); });
}

/// Solves a request's columns in [begin, end), with about `allowance` operations for each. Returns
/// false, and writes nothing, if the solver does not converge. `index` is for SingularLeaf.
template <typename Number>
bool solve_columns(const LeafRequest<Number> &request, const std::size_t index,
                   const LeafAction &action, const InteriorSolver &solver, const double allowance,
                   const std::size_t begin, const std::size_t end) {
  const ReferenceLeaf &shape = action.reference;
  const FaceSet face_set =
      request.unit_boundary ? request.leaf->open_faces : request.leaf->all_faces();
  const std::vector<unsigned> faces = face_set.list();
  const std::size_t n = shape.n_per_face();
  FacePairs g, q;
  const auto load_boundary = [&](const std::size_t column) {
    for (unsigned a = 0; a < shape.dim; ++a)
      if (request.boundary)
        g[a].load(request.boundary + (column * shape.dim + a) * 2 * n, action.pair_extents());
      else if (request.unit_boundary && faces[column / n] / 2 == a) {
        g[a].set_zero(action.pair_extents());
        g[a].set(faces[column / n] % 2 * n + column % n, 1);
      } else
        g[a].reshape({}, 1);
  };

  std::vector<Planar> inner(end - begin);
  for (std::size_t column = begin; column < end; ++column) {
    Planar &f = inner[column - begin];
    if (request.source)
      f.load(request.source + column * shape.n_inner(), action.inner_extents());
    else
      f.set_zero(action.inner_extents());
    load_boundary(column);
    action.subtract_boundary(g, f);
  }
  if (!solver.solve(action, inner, allowance))
    return false;

  for (std::size_t column = begin; column < end; ++column) {
    const Planar &u = inner[column - begin];
    if (request.flux) {
      load_boundary(column);
      action.flux(u, g, face_set, q);
    }
    if (!std::isfinite(norm(u) + norm(q[0]) + norm(q[1]) + norm(q[2])))
      throw SingularLeaf(index);
    for (std::size_t i = 0; i < faces.size() && request.flux; ++i)
      q[faces[i] / 2].store(request.flux + (column * faces.size() + i) * n, faces[i] % 2 * n, n);
    if (const std::vector<unsigned> *rows = request.inner_rows)
      for (std::size_t i = 0; i < rows->size(); ++i)
        u.store(request.inner + column * rows->size() + i, (*rows)[i], 1);
    else if (request.inner)
      u.store(request.inner + column * u.size(), 0, u.size());
  }
  return true;
}

template <typename Number>
class CpuBackend final : public LeafBackend<Number> {
public:
  explicit CpuBackend(const LeafPlan &plan) : plan(plan) {}

  void solve(const std::vector<LeafRequest<Number>> &requests) override {
    std::vector<Entry *> own(requests.size());
    for (std::size_t i = 0; i < requests.size(); ++i)
      own[i] = &entries[requests[i].leaf];
    run_batch(requests, [&](const std::size_t i, const unsigned n_side_by_side) {
      const Job job{requests[i], i, *own[i], action_of(*own[i], *requests[i].leaf), n_side_by_side};
      const SolverPointer solver = solver_for(job);
      const Kind kind = run_closed_form(job, *solver) ? Kind::separable : run(job, *solver);
      if (!job.unit_boundary)
        return;
      const std::lock_guard lock(mutex);
      ++(kind == Kind::separable   ? done.n_separable
         : kind == Kind::iterative ? done.n_iterative
                                   : done.n_dense);
    });
  }

  void forget(const LeafPointer<Number> &leaf) override {
    if (const auto known = entries.find(leaf); known != entries.end()) {
      keep(known->second, nullptr);
      entries.erase(known);
    }
  }

  bool needs_dense_lu(const LeafPointer<Number> &leaf) override {
    Entry &entry = entry_of(leaf);
    if (!entry.needs_dense)
      entry.needs_dense = !LeafCosts(action_of(entry, *leaf), plan)
                               .make_fast_solver(std::max<std::size_t>(leaf->n_open(), 1));
    return *entry.needs_dense;
  }

  Device device() const override { return Device::cpu; }
  LeafWork work() const override {
    LeafWork all = done;
    all.flops = double(flops);
    return all;
  }

private:
  struct Entry {
    std::mutex mutex; ///< A batch may name a leaf twice.
    std::optional<LeafAction> action;
    SolverPointer solver;    ///< Null if it did not fit the budget.
    unsigned n_failures = 0; ///< How often the fast solver has given up.
    std::optional<bool> needs_dense;
    bool condensed = false;
  };

  /// A request and its place in the caller's list.
  struct Job : LeafRequest<Number> {
    std::size_t index;
    Entry &entry;
    const LeafAction &action;
    unsigned n_side_by_side;
  };

  /// Calls `work`, and adds its operations to the sum.
  template <typename Work>
  void counted(const Work &work) {
    const double before = thread_flops();
    work();
    flops += std::uint64_t(thread_flops() - before);
  }

  /// Replaces the entry's solver, if the budget allows.
  void keep(Entry &entry, const SolverPointer &solver) {
    const auto bytes = [](const SolverPointer &kept) { return kept ? kept->bytes() : 0; };
    const std::lock_guard lock(mutex);
    const double total = kept_bytes - bytes(entry.solver) + bytes(solver);
    if (!solver || total <= plan.factor_budget) {
      entry.solver = solver;
      kept_bytes = total;
    }
  }

  Entry &entry_of(const LeafPointer<Number> &leaf) {
    const std::lock_guard lock(mutex);
    return entries[leaf];
  }

  static const LeafAction &action_of(Entry &entry, const Leaf<Number> &leaf) {
    const std::lock_guard lock(entry.mutex);
    return entry.action ? *entry.action : entry.action.emplace(leaf.as_tensor());
  }

  SolverPointer factor(const Job &job) {
    require_memory("a leaf's dense matrix", job.n_side_by_side * dense_bytes(job.action));
    SolverPointer solver;
    counted([&] { solver = make_dense_solver(job.action); });
    if (solver->is_singular())
      throw SingularLeaf(job.index);
    const std::lock_guard lock(mutex);
    ++done.n_factorizations;
    return solver;
  }

  SolverPointer solver_for(const Job &job) {
    Entry &entry = job.entry;
    const std::lock_guard lock(entry.mutex);
    // The check for resonance comes first and has few columns, but the solver chosen for it must
    // suit the DtN map too.
    const std::size_t n_columns = std::max(job.n_columns, entry.condensed ? 0 : job.leaf->n_open());
    entry.condensed = entry.condensed || job.unit_boundary;
    SolverPointer solver = entry.solver;
    if (solver)
      return solver;
    if (!entry.needs_dense.value_or(false))
      counted([&] { solver = LeafCosts(job.action, plan).make_fast_solver(n_columns); });
    if (!solver)
      solver = factor(job);
    else if (solver->is_singular())
      throw SingularLeaf(job.index);
    keep(entry, solver);
    return solver;
  }

  /// The dense factors that stand in for `failed`. An iteration that was only too slow for a whole
  /// DtN map may still be the best for single columns, and then stays.
  SolverPointer fall_back(const Job &job, const InteriorSolver &failed) {
    Entry &entry = job.entry;
    const std::lock_guard lock(entry.mutex);
    if (entry.solver && entry.solver->kind() == Kind::dense)
      return entry.solver;
    const LeafCosts costs(job.action, plan);
    double cost = HUGE_VAL;
    if (++entry.n_failures == 1)
      counted([&] { cost = costs.trial_solve(failed); });
    entry.needs_dense = std::isinf(cost);
    if (*entry.needs_dense)
      keep(entry, nullptr);
    SolverPointer dense = factor(job);
    if (cost > costs.dense_solve())
      keep(entry, dense);
    return dense;
  }

  /// Solves all columns, in blocks, and says by which method.
  Kind run(const Job &job, const InteriorSolver &solver) {
    const bool dense = solver.kind() == Kind::dense;
    const std::size_t n = job.n_columns, threads = n > 1 ? n_threads() : 1;
    const std::size_t n_blocks =
        std::min(n, (1 + n / (dense ? dense_block : iterated_block) / threads) * threads);
    const double allowance = LeafCosts(job.action, plan).allowance(n);
    std::atomic<bool> converged{true};
    parallel_for(n_blocks, [&](const std::size_t b) {
      counted([&] {
        if (converged && !solve_columns(job, job.index, job.action, solver, allowance,
                                        b * n / n_blocks, (b + 1) * n / n_blocks))
          converged = false;
      });
    });
    return converged ? solver.kind() : run(job, *fall_back(job, solver));
  }

  /// Forms a separable leaf's DtN map in closed form. Returns false for any other request.
  bool run_closed_form(const Job &job, const InteriorSolver &solver) {
    const auto *separable = dynamic_cast<const SeparableSolver *>(&solver);
    if (!job.unit_boundary || job.inner || !separable ||
        !SeparableDtn::is_possible(job.action, *separable))
      return false;

    std::optional<SeparableDtn> dtn;
    counted([&] { dtn.emplace(job.action, *separable); });
    const auto faces = job.leaf->open_faces.list();
    const std::size_t n = job.action.reference.n_per_face();
    parallel_for(faces.size(), [&](const std::size_t j) {
      Number *const columns = job.flux + j * n * job.n_columns;
      counted([&] {
        for (std::size_t i = 0; i < faces.size(); ++i)
          dtn->block(faces[i], faces[j], columns + i * n, job.n_columns);
      });
      if (!std::all_of(columns, columns + n * job.n_columns,
                       [](const Number x) { return is_finite(x); }))
        throw SingularLeaf(job.index);
    });
    return true;
  }

  const LeafPlan plan;
  std::atomic<std::uint64_t> flops{0};

  std::mutex mutex; ///< Guards the members below.
  std::unordered_map<LeafPointer<Number>, Entry> entries;
  double kept_bytes = 0;
  LeafWork done;
};

} // namespace

template <typename Number>
std::unique_ptr<LeafBackend<Number>> make_cpu_backend(const LeafPlan &plan) {
  if (plan.has_simplices)
    return make_simplex_backend<Number>(plan);
  return std::make_unique<CpuBackend<Number>>(plan);
}

STEKLOV_FOR_NUMBERS(make_cpu_backend);

} // namespace steklov::internal
