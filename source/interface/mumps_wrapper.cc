#include "base/threads.h"
#include "interface/interface_matrix.h"
#include "interface/mumps_common.h"

#include <deal.II/lac/petsc_solver.h>
#include <deal.II/lac/petsc_sparse_matrix.h>
#include <deal.II/lac/petsc_vector.h>
#include <deal.II/lac/solver_control.h>

#include <csignal>
#include <numeric>
#include <utility>

namespace steklov::internal {
namespace {

/// Keeps our options apart from those of the user's own PETSc solvers.
const std::string prefix = "steklov_";

void check(const PetscErrorCode code) {
  if (code == PETSC_ERR_MEM)
    throw std::bad_alloc();
  if (code != 0)
    fail("PETSc failed with error code ", int(code), " in the interface solver.");
}

/// False if that would take all ranks, as the others may never come here.
bool start_petsc() {
  const LibraryScope scope;
  ensure_mpi();
  if (PetscInitializeCalled || Communicator(MPI_COMM_WORLD).size() > 1)
    return PetscInitializeCalled;
  MPI_Errhandler handler = MPI_ERRHANDLER_NULL;
  MPI_Comm_get_errhandler(MPI_COMM_WORLD, &handler);
  // PETSc takes over many signals, and would leave them at their defaults and not as the host had.
  std::array<struct sigaction, 32> actions{};
  for (unsigned number = 1; number < actions.size(); ++number)
    sigaction(int(number), nullptr, &actions[number]);
  check(PetscInitializeNoArguments());
  check(PetscPopSignalHandler());
  for (unsigned number = 1; number < actions.size(); ++number)
    sigaction(int(number), &actions[number], nullptr);
  MPI_Comm_set_errhandler(MPI_COMM_WORLD, handler);
  MPI_Errhandler_free(&handler);
  std::atexit([] {
    if (mpi_is_running() && !PetscFinalizeCalled)
      static_cast<void>(PetscFinalize());
  });
  return true;
}

/// PETSc can tell MUMPS of blocks only if they have one size.
std::size_t common_block_size(const InterfaceMatrix<double> &matrix) {
  return std::accumulate(matrix.offsets.begin(), matrix.offsets.end(), std::size_t(0),
                         [](const std::size_t a, const std::size_t b) { return std::gcd(a, b); });
}

bool suits_wrapper(const InterfaceMatrix<double> &matrix, const FactorOptions &options) {
#if defined(DEBUG) && !DEAL_II_VERSION_GTE(9, 5, 0)
  return false; // That library aborts if a PETSc vector is made in a program that allows threads.
#endif
  // A pin or a mixed p leaves the analysis with the single entries, which slows all but a small
  // run.
  constexpr std::size_t few_entries = 1e5;
  const bool keeps_blocks = 2 * common_block_size(matrix) * matrix.offsets.size() > matrix.size();
  return (keeps_blocks || matrix.n_entries() < few_entries) &&
         (!matrix.symmetric || options.wrap_symmetric.value_or(false)) && !options.analysis_only &&
         !options.single_precision.value_or(false) &&
         matrix.n_entries() < std::size_t(std::numeric_limits<PetscInt>::max());
}

/// PETSc's view of our matrix. It shares the values.
class SharedMatrix : public dealii::PETScWrappers::SparseMatrix {
public:
  explicit SharedMatrix(InterfaceMatrix<double> &source) {
    starts.push_back(0);
    columns.reserve(source.n_entries());
    source.for_rows([&](int, const std::vector<int> &in_row) {
      columns.insert(columns.end(), in_row.begin(), in_row.end());
      starts.push_back(static_cast<PetscInt>(columns.size()));
    });
    const auto n = static_cast<PetscInt>(source.size());
    check(MatDestroy(&matrix));
    check(source.symmetric
              ? MatCreateSeqSBAIJWithArrays(PETSC_COMM_SELF, 1, n, n, starts.data(), columns.data(),
                                            source.values.data(), &matrix)
              : MatCreateSeqAIJWithArrays(PETSC_COMM_SELF, n, n, starts.data(), columns.data(),
                                          source.values.data(), &matrix));
    // The wrapper's set_prefix() comes too late for the factor's options.
#if PETSC_VERSION_GE(3, 18, 0)
    check(MatSetOptionsPrefixFactor(matrix, prefix.c_str()));
#else
    check(MatSetOptionsPrefix(matrix, prefix.c_str()));
#endif
  }

private:
  std::vector<PetscInt> starts, columns;
};

/// The wrapper, opened up: by itself it orders by AMF, and hides MUMPS's errors.
class OpenWrapper : public dealii::PETScWrappers::SparseDirectMUMPS {
public:
  OpenWrapper(dealii::SolverControl &control, const bool symmetric)
      : SparseDirectMUMPS(control), type(symmetric ? PCCHOLESKY : PCLU) {
    set_symmetric_mode(symmetric);
    set_prefix(prefix);
  }

  Mat factors() const {
    Mat result = nullptr;
    check(PCFactorGetMatrix(preconditioner, &result));
    return result;
  }

  int info(const int index) const {
    PetscInt value = 0;
    check(MatMumpsGetInfog(factors(), index, &value));
    return static_cast<int>(value);
  }

protected:
  void set_solver_type(KSP &solver) const override {
    SparseDirectMUMPS::set_solver_type(solver);
    check(KSPGetPC(solver, &preconditioner));
    check(PCSetType(preconditioner, type));
    check(PCFactorSetMatOrderingType(preconditioner, MATORDERINGNATURAL));
  }

private:
  PCType type;
  mutable PC preconditioner = nullptr;
};

/// MUMPS's controls, in PETSc's options database for a scope.
class ScopedControls {
public:
  explicit ScopedControls(const std::map<int, int> &controls) {
    for (const auto &[index, value] : controls) {
      names.push_back(concat('-', prefix, "mat_mumps_icntl_", index));
      check(PetscOptionsSetValue(nullptr, names.back().c_str(), std::to_string(value).c_str()));
    }
  }
  ScopedControls(const ScopedControls &) = delete;
  ScopedControls &operator=(const ScopedControls &) = delete;
  ~ScopedControls() {
    for (const std::string &name : names)
      static_cast<void>(PetscOptionsClearValue(nullptr, name.c_str()));
  }

private:
  std::vector<std::string> names;
};

/// MUMPS's ICNTL(7). PETSc passes our order on only for LU, and if the choice is left to it. PORD
/// beats AMF only on large planar graphs, and may end the process on a small one.
int ordering_for(const InterfaceMatrix<double> &matrix) {
  constexpr int amf = 2, pord = 4, given = 7;
  constexpr std::size_t many_blocks = 2000;
  return !matrix.symmetric                                        ? given
         : matrix.dim == 2 && matrix.offsets.size() > many_blocks ? pord
                                                                  : amf;
}

class WrappedMumps final : public Factorization<double> {
public:
  ~WrappedMumps() override {
    const std::lock_guard lock(mumps_mutex);
    if (mpi_is_running() && !PetscFinalizeCalled)
      petsc.reset();
    else
      static_cast<void>(petsc.release());
  }

  void build(InterfaceMatrix<double> &matrix, const FactorOptions &options) {
    const LibraryScope scope;
    const WatchedBlasThreads threads(n_blas_threads = mumps_threads(matrix.dim, matrix.size()));
    n = static_cast<PetscInt>(matrix.size());
    petsc = std::make_unique<Objects>(matrix);

    std::map<int, int> controls = mumps_controls();
    controls[7] = ordering_for(matrix);
    if (const std::size_t block_size = common_block_size(matrix);
        block_size > 1 && mumps_knows_blocks())
      controls[15] = -static_cast<int>(block_size);

    dealii::PETScWrappers::MPI::Vector x(PETSC_COMM_SELF, n, n), b(PETSC_COMM_SELF, n, n);
    report.n_retries = factor_with_retries(options.extra_workspace, [&](const int extra) {
      controls[14] = extra;
      const ScopedControls in_database(controls);
      petsc->wrapper.emplace(petsc->control, matrix.symmetric);
      petsc->wrapper->solve(petsc->matrix, x, b); // The wrapper factors at its first solve.
      return std::pair(petsc->wrapper->info(1), petsc->wrapper->info(2));
    });
    report.through_wrapper = true;
    report.symmetric = matrix.symmetric;
    check(MatMumpsGetRinfog(petsc->wrapper->factors(), 3, &report.flops));
    report.entries = mumps_count(petsc->wrapper->info(29));
    report.bytes = 1e6 * petsc->wrapper->info(22);
  }

  void retire(InterfaceMatrix<double> &matrix) override { values.swap(matrix.values); }

  // PETSc and MUMPS have kept the address of the first matrix's values.
  void refactor(InterfaceMatrix<double> &matrix, const FactorOptions &options) override {
    const LibraryScope scope;
    const WatchedBlasThreads threads(n_blas_threads);
    std::copy(matrix.values.begin(), matrix.values.end(), values.begin());
    matrix.values = std::exchange(values, {});
    Mat factors = petsc->wrapper->factors();
    MatFactorInfo info;
    check(MatFactorInfoInitialize(&info));
    report.n_retries = factor_with_retries(options.extra_workspace, [&](const int extra) {
      check(MatFactorClearError(factors));
      check(MatMumpsSetIcntl(factors, 14, extra));
      check(matrix.symmetric ? MatCholeskyFactorNumeric(factors, petsc->matrix, &info)
                             : MatLUFactorNumeric(factors, petsc->matrix, &info));
      return std::pair(petsc->wrapper->info(1), petsc->wrapper->info(2));
    });
  }

  void solve(double *columns, const std::size_t n_columns, const bool transposed) override {
    const std::lock_guard lock(mumps_mutex);
    ensure_mpi();
    const WatchedBlasThreads threads(n_columns < threaded_columns ? 1 : n_blas_threads);
    std::vector<double> right_side(columns, columns + n * n_columns);
    for (std::size_t j = 0; transposed && j < n_columns; ++j) { // PETSc 3.18 takes one at a time.
      Vec b = nullptr, x = nullptr;
      check(VecCreateSeqWithArray(PETSC_COMM_SELF, 1, n, &right_side[j * n], &b));
      check(VecCreateSeqWithArray(PETSC_COMM_SELF, 1, n, columns + j * n, &x));
      const PetscErrorCode code = MatSolveTranspose(petsc->wrapper->factors(), b, x);
      check(VecDestroy(&b));
      check(VecDestroy(&x));
      check(code);
    }
    if (transposed)
      return;
    const auto m = static_cast<PetscInt>(n_columns);
    Mat b = nullptr, x = nullptr;
    check(MatCreateSeqDense(PETSC_COMM_SELF, n, m, right_side.data(), &b));
    check(MatCreateSeqDense(PETSC_COMM_SELF, n, m, columns, &x));
    const PetscErrorCode code = MatMatSolve(petsc->wrapper->factors(), b, x);
    check(MatDestroy(&b));
    check(MatDestroy(&x));
    check_mumps(petsc->wrapper->info(1), petsc->wrapper->info(2));
    check(code);
  }

private:
  struct Objects {
    explicit Objects(InterfaceMatrix<double> &source) : matrix(source) {}

    SharedMatrix matrix;
    dealii::SolverControl control{1, 1., false, false};
    std::optional<OpenWrapper> wrapper;
  };

  std::vector<double> values; ///< Between two matrices.
  std::unique_ptr<Objects> petsc;
  PetscInt n = 0;
  unsigned n_blas_threads = 1;
};

} // namespace

std::unique_ptr<Factorization<double>> factor_with_wrapper(InterfaceMatrix<double> &matrix,
                                                           const FactorOptions &options) {
  if (!suits_wrapper(matrix, options) || !start_petsc())
    return nullptr;
  auto factors = std::make_unique<WrappedMumps>();
  factors->build(matrix, options);
  return factors;
}

} // namespace steklov::internal
