// The readers as C++ users get them. tests/command/ tries the formats and their faults.

#include "problems.h"

#include <steklov/mesh.h>

#include <deal.II/distributed/tria.h>

namespace steklov::tests {
namespace {

template <int dim>
void solve_on(const std::string &file, const unsigned n_cells) {
  dealii::parallel::distributed::Triangulation<dim> mesh(MPI_COMM_WORLD);
  EXPECT_TRUE(read_mesh(mesh, EXAMPLES + file).warnings.empty());
  EXPECT_EQ(mesh.n_global_active_cells(), n_cells);
  EXPECT_LT(helmholtz_error(mesh, 1, standing_wave<dim>(1), {10}), 1e-9);
}

TEST(ReadMesh, GivesAMeshToSolveOn) {
  solve_on<2>("step-7/plate.msh", 16);
  solve_on<3>("two_materials.msh", 24);
}

TEST(ReadMesh, NamesWhatIsWrong) {
  Triangulation<2> mesh;
  EXPECT_TRUE(says(error_of([&] { read_mesh(mesh, "absent.msh"); }), {"absent.msh"}));
  make_box(mesh, 1);
  EXPECT_TRUE(says(error_of([&] { read_mesh(mesh, EXAMPLES "step-7/plate.msh"); }), {"empty"}));
}

} // namespace
} // namespace steklov::tests
