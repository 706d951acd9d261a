#pragma once

// Seeded problems on which the methods are compared with each other.

#include "scrambled_box.h"

namespace steklov::tests {

template <typename Number>
Number draw_number(Random &random) {
  if constexpr (internal::is_complex<Number>)
    return {draw(random), draw(random)};
  else
    return draw(random);
}

/// Each bit of `features` turns one on: variable a, its cross terms, b, variable c, and Robin.
template <int dim, typename Number>
Operator<dim, Number> random_operator(Random &random, const unsigned features) {
  Tensor<2, dim, Number> a;
  Tensor<1, dim, Number> b;
  for (unsigned i = 0; i < dim; ++i) {
    b[i] = features & 4 ? draw_number<Number>(random) : 0;
    for (unsigned j = 0; j < dim; ++j)
      if (i == j || features & 2)
        a[i][j] = double(i == j) + 0.15 * draw_number<Number>(random);
  }
  const Number c = 3. * draw_number<Number>(random);
  Operator<dim, Number> op;
  op.diffusion = a;
  op.convection = b;
  op.reaction = c;
  if (features & 1)
    op.diffusion = [a](const Point<dim> &x) { return a * Number(1 + x[0] * x[dim - 1]); };
  if (features & 8)
    op.reaction = [c](const Point<dim> &x) { return c * std::sin(5 * x[1]); };
  if (features & 16)
    op.robin[3] = [](const Point<dim> &x) { return 1 + x[0]; };
  return op;
}

/// Makes a scrambled box that, by the seed, is distorted or periodic, or has hanging faces. The
/// settings may give each cell its own order.
template <int dim>
Settings<dim> make_random_mesh(Triangulation<dim> &mesh, const unsigned seed, Random &random) {
  make_scrambled_box(mesh, 5 - dim, seed % 3 == 0 ? 0 : 0.2, random);
  if (seed % 4 == 1)
    make_periodic(mesh, 0);
  for (unsigned round = 0; round < seed % (5 - dim); ++round) {
    const unsigned chosen = random() % mesh.n_active_cells();
    refine_where(mesh, [&](const auto &cell) { return cell->active_cell_index() == chosen; });
  }
  Settings<dim> settings(dim == 2 ? 11 + seed % 2 : 7 + seed % 2);
  if (seed % 5 > 1)
    settings.nodes_of_cell = [seed, nodes = settings.nodes](const auto &cell) {
      return nodes - Random(seed + 50 * cell->active_cell_index())() % (dim == 2 ? 8 : 4);
    };
  return settings;
}

} // namespace steklov::tests
