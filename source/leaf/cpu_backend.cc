#include <steklov/base/resources.h>
#include <steklov/base/threads.h>
#include <steklov/leaf/leaf_columns.h>

#include <map>
#include <mutex>
#include <numeric>

namespace steklov::internal {
namespace {

using Kind = InteriorSolver::Kind;
using Outcome = LeafColumns::Outcome;
using SolverPointer = std::shared_ptr<const InteriorSolver>;

/// Asking the system for its free memory takes longer than a small leaf does.
void require_if_large(const char *what, const double bytes) {
  if (bytes > 16e6)
    require_memory(what, bytes);
}

/// Calls `work(i, n_side_by_side)` for each job. A job that is a large share of the batch runs
/// alone, with all threads for its columns; the others get one thread each.
void run_batch(const std::vector<double> &costs,
               const std::function<void(std::size_t, unsigned)> &work) {
  const unsigned threads = n_threads();
  const double total = std::accumulate(costs.begin(), costs.end(), 0.);
  const double least_to_split = std::max(1e7, 0.6 * total / threads);
  std::vector<std::size_t> small;
  for (std::size_t i = 0; i < costs.size(); ++i)
    if (costs[i] > least_to_split) {
      const BlasThreads blas;
      work(i, 1);
    } else if (costs[i] > 0)
      small.push_back(i);
  const auto n_workers = static_cast<unsigned>(std::min<std::size_t>(threads, small.size()));
  parallel_for(small.size(), [&](const std::size_t i) { work(small[i], n_workers); });
}

/// A rough count of operations, good enough to compare jobs.
double job_cost(const ReferenceLeaf &reference, const std::size_t n_columns) {
  return 100. * double(n_columns * reference.n_inner() * reference.p);
}

template <typename Number>
class CpuBackend final : public LeafBackend<Number> {
public:
  CpuBackend(const double factor_budget, const LeafMethod method)
      : budget(factor_budget), method(method) {}

  void condense(const std::vector<LeafPointer<Number>> &leaves,
                const typename LeafBackend<Number>::DtnSink &sink) override {
    std::vector<double> costs;
    for (const auto &leaf : leaves)
      costs.push_back(job_cost(*leaf->reference, leaf->n_open()));
    run_batch(costs, [&](const std::size_t i, const unsigned n_side_by_side) {
      const std::size_t n = leaves[i]->n_open();
      require_if_large("a leaf's DtN map", double(n_side_by_side * n * n * sizeof(Number)));
      Matrix<Number> t(n, n);
      const Job job{leaves[i], LeafAction(*leaves[i]), i, n_side_by_side};
      const Kind kind = run(job, *dtn_columns(*job.leaf, t.data()));
      {
        const std::lock_guard lock(mutex);
        ++(kind == Kind::separable   ? done.n_separable
           : kind == Kind::iterative ? done.n_iterative
                                     : done.n_dense);
      }
      sink(i, t.data());
    });
  }

  void solve(const std::vector<LeafSolve<Number>> &requests) override {
    std::vector<double> costs;
    for (const auto &request : requests)
      costs.push_back(job_cost(*request.leaf->reference, request.n_columns));
    run_batch(costs, [&](const std::size_t i, const unsigned n_side_by_side) {
      const Job job{requests[i].leaf, LeafAction(*requests[i].leaf), i, n_side_by_side};
      run(job, *solve_columns(requests[i]));
    });
  }

  void forget(const LeafPointer<Number> &leaf) override {
    if (const auto known = entries.find(leaf); known != entries.end()) {
      keep(known->second, nullptr);
      entries.erase(known);
    }
  }

  Device device() const override { return Device::cpu; }
  LeafWork work() const override { return done; }

private:
  struct Job {
    const LeafPointer<Number> &leaf;
    LeafAction action;
    std::size_t index;
    unsigned n_side_by_side;
  };

  struct Entry {
    std::mutex mutex;     ///< A batch may name a leaf twice.
    SolverPointer solver; ///< Null if it did not fit the budget.
  };

  /// Calls `work`, and adds its operations to the sum.
  template <typename Work>
  void counted(const Work &work) {
    const double before = thread_flops();
    work();
    const std::lock_guard lock(mutex);
    done.flops += thread_flops() - before;
  }

  void keep(Entry &entry, const SolverPointer &solver) {
    const std::lock_guard lock(mutex);
    if (entry.solver)
      kept_bytes -= entry.solver->bytes();
    entry.solver = solver && kept_bytes + solver->bytes() <= budget ? solver : nullptr;
    if (entry.solver)
      kept_bytes += entry.solver->bytes();
  }

  SolverPointer factor(const Job &job) {
    require_if_large("a leaf's dense matrix", job.n_side_by_side * dense_bytes(job.action));
    SolverPointer solver = make_dense_solver(job.action);
    if (!solver)
      throw SingularLeaf(job.index);
    const std::lock_guard lock(mutex);
    ++done.n_factorizations;
    return solver;
  }

  SolverPointer solver_for(const Job &job) {
    std::unique_lock lock(mutex);
    Entry &entry = entries[job.leaf];
    lock.unlock();
    const std::lock_guard entry_lock(entry.mutex);
    SolverPointer solver = entry.solver;
    if (!solver) {
      counted([&] { solver = factor(job); });
      keep(entry, solver);
    }
    return solver;
  }

  /// Solves all columns, in blocks, and says by which method.
  Kind run(const Job &job, const LeafColumns &columns) {
    const SolverPointer solver = solver_for(job);
    const std::size_t n = columns.size();
    const std::size_t n_blocks = std::min(n, (1 + n / 256 / n_threads()) * n_threads());
    parallel_for(n_blocks, [&](const std::size_t b) {
      counted([&] {
        if (columns.solve(job.action, *solver, b * n / n_blocks, (b + 1) * n / n_blocks) !=
            Outcome::solved)
          throw SingularLeaf(job.index);
      });
    });
    return solver->kind();
  }

  const double budget;
  [[maybe_unused]] const LeafMethod method;

  std::mutex mutex; ///< Guards the members below.
  std::map<LeafPointer<Number>, Entry> entries;
  double kept_bytes = 0;
  LeafWork done;
};

} // namespace

template <typename Number>
std::unique_ptr<LeafBackend<Number>> make_cpu_backend(const double factor_budget,
                                                      const LeafMethod method) {
  return std::make_unique<CpuBackend<Number>>(factor_budget, method);
}

template std::unique_ptr<LeafBackend<double>> make_cpu_backend(double, LeafMethod);
template std::unique_ptr<LeafBackend<Complex>> make_cpu_backend(double, LeafMethod);

} // namespace steklov::internal
