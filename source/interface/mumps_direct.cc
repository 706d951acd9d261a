#include "base/threads.h"
#include "interface/interface_matrix.h"
#include "interface/mumps_common.h"

#include <cmumps_c.h>
#include <dmumps_c.h>
#include <smumps_c.h>
#include <zmumps_c.h>

#include <numeric>
#include <utility>

namespace steklov::internal {
namespace {

enum Job { initialize = -1, finish = -2, analyse = 1, factor = 2, substitute = 3 };

/// Factors a matrix of Numbers as one of `Entry`s, by the MUMPS routine `call`.
template <typename Number, typename Entry, typename Data, void (*call)(Data *)>
class DirectMumps final : public Factorization<Number> {
public:
  DirectMumps(InterfaceMatrix<Number> &matrix, const Communicator &communicator,
              const FactorOptions &options)
      : DirectMumps(communicator) {
    const LibraryScope scope;
    ensure_mpi();
    n_blas_threads = mumps_threads(matrix.dim, matrix.size());
    data.comm_fortran = MPI_Comm_c2f(communicator.get());
    data.par = 1;
    data.sym = matrix.symmetric ? 2 : 0;
    run(initialize);
    check_mumps(data.infog[0], data.infog[1]);
    started = true;
    for (const auto &[index, value] : mumps_controls())
      control(index) = value;
    refactor(matrix, options);
  }

  DirectMumps(const DirectMumps &) = delete;
  DirectMumps &operator=(const DirectMumps &) = delete;

  ~DirectMumps() override {
    const std::lock_guard lock(mumps_mutex);
    if (started && mpi_is_running())
      run(finish);
  }

  void refactor(InterfaceMatrix<Number> &matrix, const FactorOptions &options) override {
    const LibraryScope scope;
    const WatchedBlasThreads threads(n_blas_threads);

    // MUMPS needs these arrays only until it has factored.
    std::vector<MUMPS_INT> rows, columns, order, blocks;
    std::vector<Entry> rounded;
    communicator.together([&] {
      rows.reserve(matrix.n_entries() + 1);
      columns.reserve(matrix.n_entries() + 1);
      matrix.for_rows([&](const int row, const std::vector<int> &in_row) {
        rows.insert(rows.end(), in_row.size(), row + 1);
        for (const int column : in_row)
          columns.push_back(column + 1);
      });
      if constexpr (!std::is_same_v<Entry, Number>)
        rounded = std::vector<Entry>(matrix.values.begin(), matrix.values.end());
      order.resize(matrix.size());
      std::iota(order.begin(), order.end(), 1);
      for (const std::size_t offset : matrix.offsets)
        if (blocks.empty() || blocks.back() != MUMPS_INT(offset + 1))
          blocks.push_back(MUMPS_INT(offset + 1));
    });

    auto *entries = reinterpret_cast<decltype(data.a)>(
        rounded.empty() ? static_cast<void *>(matrix.values.data()) : rounded.data());
    data.n = static_cast<MUMPS_INT>(matrix.size());
    if (communicator.size() == 1) {
      data.nnz = MUMPS_INT8(matrix.n_entries());
      std::tie(data.irn, data.jcn, data.a) = std::tuple(rows.data(), columns.data(), entries);
    } else {
      control(18) = 3; // Each rank gives its own entries.
      data.nnz_loc = MUMPS_INT8(matrix.n_entries());
      std::tie(data.irn_loc, data.jcn_loc, data.a_loc) =
          std::tuple(rows.data(), columns.data(), entries);
    }
    control(7) = 1; // The order is ours.
    control(28) = 1;
    data.perm_in = order.data();
    control(15) = mumps_knows_blocks() ? 1 : 0;
    data.nblk = static_cast<MUMPS_INT>(blocks.size() - 1);
    data.blkptr = blocks.data();
    control(14) = options.extra_workspace;
    if (!std::exchange(is_analysed, true)) {
      run(analyse);
      check_mumps(data.infog[0], data.infog[1]);
    }

    FactorReport &report = this->report;
    report.symmetric = matrix.symmetric;
    report.single_precision = !std::is_same_v<Entry, Number>;
    if (!options.analysis_only)
      report.n_retries = factor_with_retries(options.extra_workspace, [&](const int extra) {
        control(14) = extra;
        run(factor);
        return std::pair(data.infog[0], data.infog[1]);
      });
    report.flops = data.rinfog[options.analysis_only ? 0 : 2];
    report.entries = mumps_count(data.infog[options.analysis_only ? 19 : 28]);
    report.bytes = 1e6 * data.infog[options.analysis_only ? 16 : 21];
    data.irn = data.jcn = data.irn_loc = data.jcn_loc = data.perm_in = data.blkptr = nullptr;
    data.a = data.a_loc = nullptr;
  }

  void solve(Number *columns, const std::size_t n_columns, const bool transposed) override {
    const std::lock_guard lock(mumps_mutex);
    ensure_mpi();
    const WatchedBlasThreads threads(n_columns < threaded_columns ? 1 : n_blas_threads);
    const std::size_t n = data.n * n_columns;
    std::vector<Entry> work;
    communicator.together([&] {
      if (communicator.rank() == 0)
        work = std::vector<Entry>(columns, columns + n);
    });
    data.rhs = reinterpret_cast<decltype(data.rhs)>(work.data());
    data.nrhs = static_cast<MUMPS_INT>(n_columns);
    data.lrhs = data.n;
    control(9) = transposed ? 0 : 1;
    run(substitute);
    check_mumps(data.infog[0], data.infog[1]);
    std::copy(work.begin(), work.end(), columns);
    communicator.broadcast(columns, n * sizeof(Number));
  }

private:
  /// The public constructor delegates to this one, so that the destructor runs if MUMPS fails.
  explicit DirectMumps(const Communicator &communicator) : communicator(communicator) {}

  MUMPS_INT &control(const int index) { return data.icntl[index - 1]; }

  void run(const Job job) {
    data.job = job;
    call(&data);
  }

  const Communicator communicator;
  Data data{};
  bool started = false, is_analysed = false;
  unsigned n_blas_threads = 1;
};

template <typename Number>
using SingleMumps =
    std::conditional_t<is_complex<Number>,
                       DirectMumps<Complex, std::complex<float>, CMUMPS_STRUC_C, cmumps_c>,
                       DirectMumps<double, float, SMUMPS_STRUC_C, smumps_c>>;
template <typename Number>
using DoubleMumps =
    std::conditional_t<is_complex<Number>, DirectMumps<Complex, Complex, ZMUMPS_STRUC_C, zmumps_c>,
                       DirectMumps<double, double, DMUMPS_STRUC_C, dmumps_c>>;

} // namespace

template <typename Number>
std::unique_ptr<Factorization<Number>> factor_directly(InterfaceMatrix<Number> &matrix,
                                                       const Communicator &communicator,
                                                       const FactorOptions &options) {
  if (options.single_precision.value_or(false))
    return std::make_unique<SingleMumps<Number>>(matrix, communicator, options);
  return std::make_unique<DoubleMumps<Number>>(matrix, communicator, options);
}

STEKLOV_FOR_NUMBERS(factor_directly);

} // namespace steklov::internal
