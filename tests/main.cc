// The main() of every test program: starts MPI, with or without mpiexec.
#include "support/communicator.h"

#include <deal.II/base/mpi.h>

#include <gtest/gtest.h>

int main(int argc, char **argv) {
  const steklov::internal::QuickMpiStart quick;
  testing::InitGoogleTest(&argc, argv);
  const dealii::Utilities::MPI::MPI_InitFinalize mpi(argc, argv,
                                                     dealii::numbers::invalid_unsigned_int);
  return RUN_ALL_TESTS();
}
