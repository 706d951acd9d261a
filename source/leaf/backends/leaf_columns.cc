#include "leaf/backends/leaf_columns.h"

namespace steklov::internal {

template <typename Number>
Outcome solve_columns(const LeafRequest<Number> &request, const LeafAction &action,
                      const InteriorSolver &solver, const double allowance, const std::size_t begin,
                      const std::size_t end) {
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
    return Outcome::unconverged;

  for (std::size_t column = begin; column < end; ++column) {
    const Planar &u = inner[column - begin];
    if (request.flux) {
      load_boundary(column);
      action.flux(u, g, face_set, q);
    }
    if (!std::isfinite(norm(u) + norm(q[0]) + norm(q[1]) + norm(q[2])))
      return Outcome::not_finite;
    for (std::size_t i = 0; i < faces.size() && request.flux; ++i)
      q[faces[i] / 2].store(request.flux + (column * faces.size() + i) * n, faces[i] % 2 * n, n);
    if (const std::vector<unsigned> *rows = request.inner_rows)
      for (std::size_t i = 0; i < rows->size(); ++i)
        u.store(request.inner + column * rows->size() + i, (*rows)[i], 1);
    else if (request.inner)
      u.store(request.inner + column * u.size(), 0, u.size());
  }
  return Outcome::solved;
}

STEKLOV_FOR_NUMBERS(solve_columns);

} // namespace steklov::internal
