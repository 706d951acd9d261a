#include "command/mesh/generator_arguments.h"
#include "command/mesh/mesh.h"

#include "support/scaled_manifold.h"

#include <deal.II/base/exceptions.h>
#include <deal.II/grid/grid_generator.h>
#include <deal.II/grid/grid_tools.h>

#include <numeric>

namespace steklov::command {
namespace {

constexpr double sum_tolerance = 1e-12; ///< deal.II asserts this of the widths, in Debug builds.

namespace grid = dealii::GridGenerator;

double product(const std::vector<unsigned> &counts) {
  return std::accumulate(counts.begin(), counts.end(), 1., std::multiplies<>());
}

/// Calls deal.II's generators directly. Its generate_from_name_and_arguments lacks some, and lets
/// through arguments that crash them or exhaust the memory. Lengths are divided by a
/// unit that suits the mesh's radius, as generate_in_unit() explains.
template <int dim>
class Generator {
public:
  using Point = dealii::Point<dim>;

  Generator(dealii::Triangulation<dim> &triangulation, const GeneratorArguments &arguments,
            const SizeCheck &size_check)
      : tria(triangulation), in(arguments), name(arguments.name), check_size(size_check),
        unit(unit_for(arguments.radius)) {}

  void run() {
    const auto has = [&](const char *part) { return name.find(part) != std::string::npos; };
    if (has("simplices"))
      make_simplices(has("cube"));
    else if (has("hole") || has("channel"))
      make_body_with_hole();
    else if (has("hyper_cube") || name == "hyper_L")
      make_cube();
    else if (has("rectangle") || has("hyper_L"))
      make_rectangle();
    else if (has("parallel") || name == "simplex" || name == "general_cell")
      make_from_points();
    else if (name == "cheese" || name == "hyper_cross")
      make_blocks();
    else if (has("ball"))
      make_ball();
    else if (has("hyper_shell"))
      make_shell();
    else if (name == "cylinder" || name == "truncated_cone")
      make_cone();
    else if constexpr (dim == 3)
      make_pipe();
  }

private:
  Point point(const char *argument) const { return to_point<dim>(in[argument].point(dim)) / unit; }
  double size(const char *argument) const { return in[argument].positive() / unit; }
  bool colorize() const { return in["colorize"].flag(); }

  std::vector<Point> points(const char *argument, const unsigned n) const {
    std::vector<Point> result;
    for (const Value &x : in[argument].list(';', n, concat(n, " points, separated by ';'")))
      result.push_back(to_point<dim>(x.point(dim)));
    return result;
  }

  std::pair<double, double> radii() const {
    in["inner_radius"].positive();
    const auto [inner, outer] = in.rising("inner_radius", "outer_radius");
    return {inner / unit, outer / unit};
  }

  void make_cube() {
    const auto [left, right] = in.rising("left", "right");
    if (name == "hyper_cube")
      grid::hyper_cube(tria, left, right, colorize());
    else if (name == "hyper_cube_slit")
      grid::hyper_cube_slit(tria, left, right, colorize());
    else if (name == "enclosed_hyper_cube")
      grid::enclosed_hyper_cube(tria, left, right, in["thickness"].positive(), colorize());
    else if (name == "hyper_L") {
      in.require(dim == 2 || !colorize(), "deal.II cannot colorize this mesh in 3D");
      grid::hyper_L(tria, left, right, colorize());
    } else {
      const unsigned n = in.count("repetitions", 1);
      check_size(std::pow(n, dim));
      grid::subdivided_hyper_cube(tria, n, left, right, colorize());
    }
  }

  void make_rectangle() {
    const Point p1 = point("p1"), p2 = point("p2");
    for (unsigned a = 0; a < dim; ++a)
      in.require(p1[a] != p2[a], "p1 and p2 must differ in every coordinate");
    if (name == "hyper_rectangle")
      return grid::hyper_rectangle(tria, p1, p2, colorize());
    if (name != "subdivided_hyper_L" && in["repetitions"].list(';').size() > 1)
      return make_graded_rectangle(p1, p2);

    const std::vector<unsigned> n = in.counts("repetitions", dim, 1);
    check_size(product(n));
    if (name != "subdivided_hyper_L")
      return grid::subdivided_hyper_rectangle(tria, n, p1, p2, colorize());
    std::vector<int> removed;
    bool all = true;
    for (const Value &count : in["n_cells_to_remove"].list(',', dim, concat(dim, " numbers"))) {
      const long most = n[removed.size()];
      removed.push_back(int(count.whole(-most, most)));
      all = all && removed.back() % most == 0;
    }
    in.require(!all, "n_cells_to_remove would leave no cell");
    grid::subdivided_hyper_L(tria, n, p1, p2, removed);
  }

  void make_simplices(const bool is_cube) {
    Point p1, p2;
    if (is_cube) {
      const auto [left, right] = in.rising("left", "right");
      for (unsigned a = 0; a < dim; ++a) {
        p1[a] = left;
        p2[a] = right;
      }
    } else {
      p1 = point("p1");
      p2 = point("p2");
    }
    for (unsigned a = 0; a < dim; ++a)
      in.require(p1[a] < p2[a], "p1 must be below p2 in every coordinate");
    const std::vector<unsigned> n =
        is_cube ? std::vector(dim, in.count("repetitions", 1)) : in.counts("repetitions", dim, 1);
    check_size(product(n) * (dim == 2 ? 2 : 5));
    grid::subdivided_hyper_rectangle_with_simplices(tria, n, p1, p2);

    // deal.II 9.4 has no colorize here. These are the ids of subdivided_hyper_rectangle.
    for (const auto &face : tria.active_face_iterators())
      for (unsigned side = 0, a = 0; side < 2 * dim && face->at_boundary() && colorize();
           a = ++side / 2)
        if (std::abs(face->center()[a] - (side % 2 == 0 ? p1 : p2)[a]) <
            (p2[a] - p1[a]) / n[a] / 10)
          face->set_boundary_id(side);
  }

  void make_graded_rectangle(const Point &p1, const Point &p2) {
    std::vector<std::vector<double>> steps;
    double n_cells = 1;
    for (const Value &list : in["repetitions"].list(';', dim, concat(dim, " lists of widths"))) {
      const double length = std::abs(p2[steps.size()] - p1[steps.size()]);
      const std::vector<double> &widths = steps.emplace_back(list.numbers());
      const double sum = std::accumulate(widths.begin(), widths.end(), 0.);
      if (std::abs(sum - length) > sum_tolerance * length ||
          *std::min_element(widths.begin(), widths.end()) <= 0)
        list.reject("the widths ", quote(list.text), " must be positive and add up to ", length,
                    '.');
      n_cells *= double(widths.size());
    }
    check_size(n_cells);
    grid::subdivided_hyper_rectangle(tria, steps, p1, p2, colorize());
  }

  void make_from_points() {
    if (name == "general_cell")
      return grid::general_cell(tria, points("vertices", 1U << dim), colorize());
    const bool simplex = name == "simplex";
    const std::vector<Point> x = simplex ? points("vertices", dim + 1) : points("corners", dim);
    dealii::Tensor<2, dim> matrix;
    std::array<dealii::Tensor<1, dim>, dim> edges;
    for (unsigned a = 0; a < dim; ++a)
      matrix[a] = edges[a] = simplex ? x[a + 1] - x[0] : x[a] - Point();
    in.require(determinant(matrix) > 0, "the points must span a volume, in right-handed order");
    if (simplex)
      return grid::simplex(tria, x);

    std::vector<unsigned> n(dim, 1);
    if (name == "subdivided_parallelepiped")
      n = in["repetitions"].list(',').size() == 1
              ? std::vector<unsigned>(dim, in.count("repetitions", 1))
              : in.counts("repetitions", dim, 1);
    check_size(product(n));
    grid::subdivided_parallelepiped<dim, dim>(tria, Point(), edges, n, colorize());
  }

  void make_blocks() {
    if (name == "cheese") {
      const std::vector<unsigned> holes = in.counts("holes", dim, 1);
      check_size(product(holes) * ((1 << dim) - 1));
      return grid::cheese(tria, holes);
    }
    const std::vector<unsigned> sizes = in.counts("sizes", 2 * dim, 0);
    check_size(std::accumulate(sizes.begin(), sizes.end(), 1.));
    grid::hyper_cross(tria, sizes, colorize());
  }

  void make_ball() {
    const Point centre = point("center");
    const double radius = size("radius");
    if (name == "hyper_ball")
      grid::hyper_ball(tria, centre, radius, in["spherical_boundary_cells"].flag());
    else if (name == "hyper_ball_balanced")
      grid::hyper_ball_balanced(tria, centre, radius);
    else if (name == "half_hyper_ball")
      grid::half_hyper_ball(tria, centre, radius);
    else
      grid::quarter_hyper_ball(tria, centre, radius);
  }

  void make_shell() {
    const auto [inner, outer] = radii();
    const unsigned n = in.count("n_cells", 0);
    const double share = name == "half_hyper_shell" ? 2 : (name == "quarter_hyper_shell" ? 4 : 1);
    if (dim == 2)
      in.require(n == 0 || n * share > 2, "n_cells is too small");
    else if (share == 4)
      in.require(n == 0 || n == 3, "n_cells must be 0 or 3");
    else if (share == 1)
      in.require(n == 0 || (n % 6 == 0 && ((n / 6) & (n / 6 - 1)) == 0),
                 "n_cells must be 0, or 6 times a power of two");
    const unsigned n_shells = name == "concentric_hyper_shells" ? in.count("n_shells", 1) : 1;
    in.require(n_shells <= max_shells, concat("n_shells must be at most ", max_shells));
    if (name == "concentric_hyper_shells" || dim == 3)
      check_size(double(n_shells) * std::max(n, 3U));
    else
      check_size(n > 0 ? n : std::ceil(M_PI * (outer + inner) / (outer - inner) / share));

    const bool flat_colours = dim == 2 && name != "eccentric_hyper_shell" && colorize();
    if (name == "hyper_shell")
      grid::hyper_shell(tria, point("center"), inner, outer, n, flat_colours);
    else if (name == "half_hyper_shell")
      grid::half_hyper_shell(tria, point("center"), inner, outer, n, flat_colours);
    else if (name == "quarter_hyper_shell")
      grid::quarter_hyper_shell(tria, point("center"), inner, outer, n, flat_colours);
    else if (name == "concentric_hyper_shells")
      grid::concentric_hyper_shells(tria, point("center"), inner, outer, n_shells,
                                    in["skewness"].not_negative(), n, flat_colours);
    else {
      const Point inside = point("inner_center"), outside = point("outer_center");
      in.require(inside.distance(outside) < outer - inner, "the hole must lie within the shell");
      return grid::eccentric_hyper_shell(tria, inside, outside, inner, outer, n);
    }
    if (dim == 3 && colorize())
      colour_shell(point("center"), inner, outer);
  }

  /// In 3D, deal.II's own ids are wrong for most radii, centres and numbers of cells.
  void colour_shell(const Point &centre, const double inner, const double outer) {
    for (const auto &cell : tria.cell_iterators())
      for (const auto &face : cell->face_iterators()) {
        if (!face->at_boundary())
          continue;
        const auto lies_at = [&](const double radius) {
          for (const unsigned v : face->vertex_indices())
            if (std::abs(face->vertex(v).distance(centre) - radius) >
                typed_digits * (outer - inner))
              return false;
          return true;
        };
        const auto offset = face->center() - centre;
        unsigned normal = 0;
        for (unsigned a = 1; a < dim && name == "quarter_hyper_shell"; ++a)
          if (std::abs(offset[a]) < std::abs(offset[normal]))
            normal = a;
        face->set_boundary_id(lies_at(inner) ? 0 : (lies_at(outer) ? 1 : 2 + normal));
      }
  }

  void make_cone() {
    const double half_length = size("half_length");
    if (name == "cylinder")
      return grid::cylinder(tria, size("radius"), half_length);
    const double r0 = size("radius_0"), r1 = size("radius_1");
    check_size(dim == 2 ? 1 : 5 * std::ceil(half_length / std::max(r0, r1)));
    grid::truncated_cone(tria, r0, r1, half_length);
  }

  void make_body_with_hole() {
    if (name == "channel_with_cylinder") {
      const double width = in["shell_region_width"].not_negative();
      const unsigned n_shells = in.count("n_shells", width > 0 ? 1 : 0);
      in.require(width < 0.05, "shell_region_width must be less than 0.05");
      in.require(n_shells <= max_shells, concat("n_shells must be at most ", max_shells));
      return grid::channel_with_cylinder(tria, width, n_shells, in["skewness"].not_negative(),
                                         colorize());
    }
    const auto [inner, outer] = radii();
    const double length = dim == 3 ? size("length") : 1;
    if (name != "plate_with_a_hole") {
      const unsigned n = dim == 3 ? in.count("repetitions", 1) : 1;
      check_size(8. * n);
      return grid::hyper_cube_with_cylindrical_hole(tria, inner, outer, length, n, colorize());
    }
    const double bottom = in["pad_bottom"].not_negative() / unit,
                 top = in["pad_top"].not_negative() / unit,
                 left = in["pad_left"].not_negative() / unit,
                 right = in["pad_right"].not_negative() / unit;
    const unsigned n_slices = dim == 3 ? in.count("n_slices", 2) : 2;
    const unsigned polar = in["polar_manifold_id"].id(), blended = in["tfi_manifold_id"].id();
    in.require(polar != blended, "the two manifold ids must differ");
    check_size(std::ceil((2 + (bottom + top) / outer) * (2 + (left + right) / outer)) *
               (n_slices - 1));
    grid::plate_with_a_hole(tria, inner, outer, bottom, top, left, right, point("center"), polar,
                            blended, length, n_slices, colorize());
  }

  void make_pipe() {
    if (name == "subdivided_cylinder") {
      const unsigned n = in.count("repetitions", 1);
      check_size(5. * n);
      grid::subdivided_cylinder(tria, n, size("radius"), size("half_length"));
    } else if (name == "cylinder_shell")
      make_cylinder_shell();
    else if (name == "pipe_junction")
      make_pipe_junction();
    else {
      in["r"].positive();
      const auto [minor, major] = in.rising("r", "R");
      const unsigned n = in.count("n_cells", name == "torus" ? 3 : 5);
      check_size(name == "torus" ? 5. * n : n);
      if (name == "torus")
        grid::torus(tria, major / unit, minor / unit, n, in["phi"].positive());
      else
        grid::moebius(tria, n, in.count("n_rotations", 0), major / unit, minor / unit);
    }
  }

  void make_cylinder_shell() {
    const auto [inner, outer] = radii();
    const double length = size("length"), circumference = M_PI * (inner + outer);
    const unsigned n_radial = in.count("n_radial_cells", 0), n_axial = in.count("n_axial_cells", 0);
    in.require(n_radial == 0 || n_radial > 2, "n_radial_cells is too small");
    const double around = n_radial > 0 ? n_radial : std::ceil(circumference / (outer - inner));
    const double along = n_axial > 0 ? n_axial : std::ceil(length * around / circumference);
    check_size(around * along);
    grid::cylinder_shell(tria, length, inner, outer, n_radial, n_axial);

    // deal.II 9.4 has no colorize here. These are the ids of later versions.
    if (colorize())
      for (const auto &face : tria.active_face_iterators())
        if (face->at_boundary()) {
          const Point corner = face->vertex(0);
          const bool is_end = std::abs(corner[2] - face->center()[2]) < length / along / 4;
          const bool is_far = is_end ? corner[2] > length / 2
                                     : 2 * std::hypot(corner[0], corner[1]) > inner + outer;
          face->set_boundary_id(2 * int(is_end) + int(is_far));
        }
  }

  void make_pipe_junction() {
    const std::pair fork(point("bifurcation"), size("bifurcation_radius"));
    const double aspect_ratio = in["aspect_ratio"].not_negative();
    std::vector<std::pair<Point, double>> openings;
    double n_slices = 0;
    for (const Value &opening : in["openings"].list(';', 3, "three of 'point : radius'")) {
      const std::vector<Value> parts = opening.list(':', 2, "'point : radius'");
      const auto &[x, r] = openings.emplace_back(to_point<dim>(parts[0].point(dim)) / unit,
                                                 parts[1].positive() / unit);
      in.require(x != fork.first, "an opening lies on the bifurcation");
      n_slices += std::ceil(aspect_ratio * x.distance(fork.first) / std::max(r, fork.second));
    }
    const auto normal = cross_product_3d(openings[1].first - openings[0].first,
                                         openings[2].first - openings[0].first);
    in.require(normal.norm() > 0, "the openings lie on one line");
    check_size(12 * n_slices);
    grid::pipe_junction(tria, openings, fork, aspect_ratio);
  }

  static constexpr unsigned max_shells = 100; // deal.II merges them in quadratic time.

  dealii::Triangulation<dim> &tria;
  const GeneratorArguments &in;
  const std::string &name;
  const SizeCheck &check_size;
  const double unit;
};

/// deal.II's round meshes and their manifolds have absolute tolerances, which fail on a tiny or a
/// huge one. Such a mesh is therefore made at a usual size, and scaled.
template <int dim>
void generate_in_unit(dealii::Triangulation<dim> &triangulation,
                      const GeneratorArguments &arguments, const SizeCheck &check_size) {
  Generator<dim>(triangulation, arguments, check_size).run();
  const double unit = unit_for(arguments.radius);
  if (unit == 1)
    return;
  // A transfinite manifold refers to the mesh that it was made for.
  const auto twin = std::make_shared<dealii::Triangulation<dim>>();
  Generator<dim>(*twin, arguments, check_size).run();
  dealii::GridTools::scale(unit, triangulation);
  for (const auto id : twin->get_manifold_ids())
    if (id != dealii::numbers::flat_manifold_id)
      triangulation.set_manifold(id, ScaledManifold<dim>({twin, &twin->get_manifold(id)}, unit));
}

} // namespace

template <int dim>
void generate_mesh(dealii::Triangulation<dim> &triangulation, const MeshDescription &description,
                   const SizeCheck &check_size) {
  const GeneratorArguments arguments(description.generator, description.arguments, dim);
  try {
    if (arguments.is_known())
      generate_in_unit(triangulation, arguments, check_size);
    else
      grid::generate_from_name_and_arguments(triangulation, arguments.name,
                                             description.arguments.text);
  } catch (const dealii::ExceptionBase &error) {
    std::ostringstream cause;
    error.print_info(cause);
    if (!arguments.is_known() && cause.str().find("implemented") != std::string::npos)
      arguments.reject_name();
    description.arguments.reject(arguments.name, " cannot make a mesh of ",
                                 quote(description.arguments.text), ": ", trim(cause.str()));
  }
}

STEKLOV_FOR_DIMENSIONS(generate_mesh);

} // namespace steklov::command
