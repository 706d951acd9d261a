#include "leaf/simplex/simplex_backend.h"

#include "base/threads.h"
#include "leaf/simplex/assembly.h"

#include <map>
#include <mutex>
#include <unordered_map>
#include <variant>

namespace steklov::internal {
namespace {

using std::size_t;

constexpr double batch_bytes = 5e8; ///< Of the matrices that go to a BatchEliminator together.

/// Adds `factor` times A x, where each row of x and of the sum is one vector.
template <typename Entry, typename Number>
void add_times(const double factor, const Matrix<Entry> &a, const Number *x, Matrix<Number> &sum) {
  const size_t n = sum.rows() * sizeof(Number) / sizeof(Entry);
  if constexpr (is_complex<Entry>)
    gemm<Entry>('N', 'T', n, a.rows(), a.columns(), factor, x, n, a.data(), a.rows(), 1.,
                sum.data(), n);
  else
    add_product(factor, sum.rows(), x, a, sum.data());
}

/// What an elimination leaves for the later solves.
template <typename Entry>
struct Condensed {
  Condensed(const Elimination<Entry> &done, const bool stores_solutions) {
    const size_t n = done.n_inner, m = done.matrix.rows() - n;
    const auto block = [&](const size_t row, const size_t column, const size_t rows,
                           const size_t columns) {
      Matrix<Entry> part(rows, columns);
      for (size_t j = 0; j < columns; ++j)
        std::copy_n(&done.matrix(row, column + j), rows, part.column(j));
      return part;
    };
    inverse = block(0, 0, n, n);
    solutions = block(0, n, n, stores_solutions ? m : 0);
    map = block(n, n, m, m);
  }

  double bytes() const {
    return double((inverse.size() + solutions.size() + map.size()) * sizeof(Entry));
  }

  Matrix<Entry> inverse;
  Matrix<Entry> solutions; ///< K_ii^-1 K_ib, or nothing.
  Matrix<Entry> map;       ///< The DtN map on all faces, until it has been asked for.
};

template <typename Number>
class SimplexBackend final : public LeafBackend<Number> {
public:
  SimplexBackend(const LeafPlan &plan, std::optional<BatchEliminator> eliminator)
      : budget(plan.factor_budget), eliminator(std::move(eliminator)) {}

  void solve(const std::vector<LeafRequest<Number>> &requests) override {
    std::vector<Job> jobs;
    for (size_t i = 0; i < requests.size(); ++i)
      if (requests[i].n_columns > 0)
        jobs.push_back({requests[i], i, as_simplex(*requests[i].leaf), entries[requests[i].leaf]});
    for (size_t begin = 0, end = 0; begin < jobs.size(); begin = end) {
      end = eliminator ? eliminate_batch(jobs, begin) : jobs.size();
      parallel_for(end - begin, [&](const size_t k) { run(jobs[begin + k]); });
    }
  }

  void forget(const LeafPointer<Number> &leaf) override {
    if (const auto known = entries.find(leaf); known != entries.end()) {
      kept_bytes -= known->second.bytes;
      entries.erase(known);
    }
  }

  bool needs_dense_lu(const LeafPointer<Number> &) override { return true; }
  Device device() const override { return eliminator ? Device::cuda : Device::cpu; }
  LeafWork work() const override { return done; }

private:
  using Modes = Matrix<Number>;

  template <template <typename> class Kind>
  using Either = std::conditional_t<is_complex<Number>,
                                    std::variant<std::monostate, Kind<double>, Kind<Complex>>,
                                    std::variant<std::monostate, Kind<double>>>;

  struct Entry {
    std::mutex mutex; ///< A batch may name a leaf twice.
    Either<Condensed> condensed;
    double bytes = 0; ///< What it counts for in the budget.
    bool has_map = false, gave_map = false;
  };

  struct Job : LeafRequest<Number> {
    size_t index;
    const SimplexLeaf<Number> &op;
    Entry &entry;
    Either<Elimination> elimination = {}; ///< Set if a batch has done it.

    bool needs_elimination() const {
      return entry.condensed.index() == 0 || (this->unit_boundary && !entry.has_map);
    }
  };

  /// Calls `work` with what a variant holds, if anything.
  template <typename Variant, typename Work>
  static void with(Variant &variant, const Work &work) {
    std::visit(
        [&](auto &held) {
          if constexpr (!std::is_same_v<std::decay_t<decltype(held)>, std::monostate>)
            work(held);
        },
        variant);
  }

  static Either<Elimination> assembled(const SimplexLeaf<Number> &op) {
    if (op.is_real())
      return Elimination<double>{assemble_simplex<double>(op), op.shape->n_inner};
    return Elimination<Number>{assemble_simplex<Number>(op), op.shape->n_inner};
  }

  /// Eliminates for the jobs from `begin` on, as far as one batch holds them, and returns that end.
  size_t eliminate_batch(std::vector<Job> &jobs, const size_t begin) {
    size_t end = begin;
    for (double bytes = 0; end < jobs.size() && bytes < batch_bytes; ++end)
      if (jobs[end].needs_elimination())
        bytes += std::pow(jobs[end].op.shape->n_unknowns, 2) * sizeof(Number);
    parallel_for(end - begin, [&](const size_t k) {
      if (Job &job = jobs[begin + k]; job.needs_elimination())
        job.elimination = assembled(job.op);
    });
    const auto run_all = [&](auto entry) {
      using Kind = Elimination<decltype(entry)>;
      std::map<const ReferenceSimplex *, std::vector<Kind *>> batches;
      for (size_t k = begin; k < end; ++k)
        if (Kind *own = std::get_if<Kind>(&jobs[k].elimination))
          batches[jobs[k].op.shape].push_back(own);
      for (const auto &[shape, batch] : batches)
        std::get<BatchEliminator::Run<decltype(entry)>>(eliminator->runs)(batch);
    };
    run_all(0.);
    if constexpr (is_complex<Number>)
      run_all(Complex());
    return end;
  }

  void run(Job &job) {
    Entry &entry = job.entry;
    const std::lock_guard lock(entry.mutex);
    if (job.needs_elimination())
      condense(job);
    with(entry.condensed, [&](auto &condensed) {
      if (job.unit_boundary) {
        write_map(job, condensed.map);
        entry.gave_map = true;
      }
      if (!job.unit_boundary || job.inner)
        solve_columns(job, condensed);
      if (entry.gave_map) {
        condensed.map = {};
        entry.has_map = false;
      }

      const std::lock_guard shared(mutex);
      done.n_dense += job.unit_boundary ? 1 : 0;
      kept_bytes -= entry.bytes;
      entry.bytes = kept_bytes + condensed.bytes() <= budget ? condensed.bytes() : 0;
      kept_bytes += entry.bytes;
    });
    if (entry.bytes == 0)
      entry.condensed = {};
  }

  void condense(Job &job) {
    const bool is_done = job.elimination.index() > 0;
    Either<Elimination> own = is_done ? std::exchange(job.elimination, {}) : assembled(job.op);
    with(own, [&](auto &elimination) {
      if (!is_done)
        elimination.run();
      if (elimination.is_singular)
        throw SingularLeaf(job.index);
      job.entry.condensed = Condensed(elimination, job.op.shape->degree <= highest_stored_degree);
      job.entry.has_map = true;

      const auto n = double(elimination.n_inner), all = double(elimination.matrix.rows());
      const std::lock_guard shared(mutex);
      ++done.n_factorizations;
      done.flops += (job.op.is_real() ? 2 : 8) * n * (n * all + (all - n) * (all - n));
    });
  }

  /// The first row of each open face, among those of all faces.
  static std::vector<size_t> open_starts(const SimplexLeaf<Number> &op) {
    std::vector<size_t> starts;
    for (const unsigned face : op.open_faces.list())
      starts.push_back(op.first_mode(face) - op.shape->n_inner);
    return starts;
  }

  static void require_finite(const Job &job, const Number *values, const size_t n) {
    if (!std::all_of(values, values + n, [](const Number x) { return is_finite(x); }))
      throw SingularLeaf(job.index);
  }

  template <typename Stored>
  static void write_map(const Job &job, const Matrix<Stored> &map) {
    const std::vector<size_t> starts = open_starts(job.op);
    const size_t n = job.op.shape->n_on_face;
    Number *next = job.flux;
    for (const size_t column : starts)
      for (size_t j = column; j < column + n; ++j)
        for (const size_t row : starts)
          next = std::copy_n(&map(row, j), n, next);
    require_finite(job, job.flux, next - job.flux);
  }

  template <typename Stored>
  static void solve_columns(const Job &job, const Condensed<Stored> &condensed) {
    const SimplexLeaf<Number> &op = job.op;
    const size_t n = job.n_columns, n_inner = op.shape->n_inner;
    const bool has_boundary =
        job.unit_boundary ||
        (job.boundary && std::any_of(job.boundary, job.boundary + n * op.n_boundary(),
                                     [](const Number x) { return x != Number(0); }));
    Modes x = op.to_unknowns(n, nullptr, has_boundary ? job.boundary : nullptr);
    if (job.unit_boundary)
      for (size_t i = 0, m = op.shape->n_on_face; i < n; ++i)
        x(i, n_inner + open_starts(op)[i / m] + i % m) = 1;

    Modes moments = job.source ? op.to_moments(n, job.source) : Modes(n, n_inner), u(n, n_inner);
    const bool acts = has_boundary && condensed.solutions.empty();
    if (acts)
      std::transform(moments.data(), moments.data() + moments.size(), op.act(x).data(),
                     moments.data(), std::minus<>());
    else if (has_boundary)
      add_times(-1, condensed.solutions, x.column(n_inner), u);
    if (acts || job.source)
      add_times(1, condensed.inverse, moments.data(), u);
    std::copy_n(u.data(), u.size(), x.data());
    require_finite(job, u.data(), u.size());

    if (job.flux && !job.unit_boundary) {
      // Without boundary data, the flux is K_bi K_ii^-1 times the moments.
      if (has_boundary || condensed.solutions.empty() || !op.is_symmetric())
        op.write_flux(op.act(x), job.flux);
      else {
        Modes rows(n, op.shape->n_unknowns);
        const size_t height = n * sizeof(Number) / sizeof(Stored);
        gemm<Stored>('N', 'N', height, condensed.solutions.columns(), n_inner, 1.,
                     reinterpret_cast<const Stored *>(moments.data()), height,
                     condensed.solutions.data(), n_inner, 0.,
                     reinterpret_cast<Stored *>(rows.column(n_inner)), height);
        op.write_flux(rows, job.flux);
      }
    }
    if (job.inner_rows) {
      Matrix<Number> inner(op.n_inner(), n);
      op.write_inner(u, inner.data());
      for (size_t j = 0, k = 0; j < n; ++j)
        for (const unsigned row : *job.inner_rows)
          job.inner[k++] = inner(row, j);
    } else if (job.inner)
      op.write_inner(u, job.inner);
  }

  const double budget;
  const std::optional<BatchEliminator> eliminator;
  std::unordered_map<LeafPointer<Number>, Entry> entries;

  std::mutex mutex; ///< Guards the members below.
  double kept_bytes = 0;
  LeafWork done;
};

} // namespace

template <typename Number>
std::unique_ptr<LeafBackend<Number>>
make_simplex_backend(const LeafPlan &plan, std::optional<BatchEliminator> eliminator) {
  return std::make_unique<SimplexBackend<Number>>(plan, std::move(eliminator));
}

STEKLOV_FOR_NUMBERS(make_simplex_backend);

} // namespace steklov::internal
