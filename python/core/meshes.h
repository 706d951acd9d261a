#pragma once

#include "objects.h"

#include "command/mesh/mesh.h"

#include <steklov/open_box.h>

namespace steklov::python {

/// Text that a user wrote for the argument `name`, as the command's parsers take it.
command::Value as_value(const std::string &text, const std::string &name);

template <int dim>
class MeshOf : public AnyMesh {
public:
  MeshOf(const MeshArguments &arguments, OpenFile *source, const ProblemArguments &medium);

  std::pair<Vec3, Vec3> bounds() const override;

  /// The ids of these groups of faces. An error names the argument.
  std::set<unsigned> boundary_ids(const Names &groups, const std::string &argument) const;

  Communicator world;
  std::unique_ptr<dealii::Triangulation<dim>> triangulation;
  std::vector<command::Formula> map;
  std::set<unsigned> outer_ids; ///< Those of the boundary that are not periodic.

private:
  void fill_box(const OpenMesh<dim> &box);
  OpenMesh<dim> choose_cells(const MeshArguments &arguments, const ProblemArguments &medium);
};

} // namespace steklov::python
