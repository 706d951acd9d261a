#include "geometry/inner_faces.h"

namespace steklov::internal {
namespace {

template <typename Face>
void add_descendants(const Face &face, const std::size_t entry, std::map<int, std::size_t> &all) {
  all[face->index()] = entry;
  for (unsigned k = 0; k < face->n_children(); ++k)
    add_descendants<Face>(face->child(k), entry, all);
}

} // namespace

template <int dim>
InnerFaces<dim>::InnerFaces(const dealii::Triangulation<dim> &triangulation,
                            const Settings<dim> &settings) {
  if (settings.inner_faces.empty())
    return;
  const auto place = [&](const dealii::Point<dim> &x) {
    return to_vec3(settings.map ? settings.map(x) : x);
  };
  for (const AnyCell<dim> &cell : triangulation.cell_iterators())
    for (const unsigned f : cell->face_indices()) {
      const auto face = cell->face(f);
      const auto given = settings.inner_faces.find(face->index());
      if (given == settings.inner_faces.end() || by_face.count(face->index()) > 0)
        continue;
      if (face->at_boundary())
        fail("Settings::inner_faces names a face at the boundary, near ",
             describe(place(face->center()), dim), '.');
      const auto corner = [&](const unsigned v) { return place(face->vertex(v)); };
      const unsigned last = face->n_vertices() - 1;
      const Vec3 centre = place(face->center()), outward = centre - place(cell->center());
      Vec3 normal = dim == 2 ? cross(corner(1) - corner(0), {0, 0, 1})
                             : 0.5 * cross(corner(last) - corner(0), corner(2) - corner(1));
      normal = (dot(normal, outward) < 0 ? -1 : 1) * normal;
      auto &own = joints_of.emplace_back();
      if constexpr (dim == 2)
        for (const unsigned v : {0, 1})
          own.emplace_back(face->vertex_index(v),
                           cross(normal, corner(v) - centre)[2] > 0 ? 1 : -1);
      else
        for (const unsigned k : face->line_indices()) {
          const Vec3 from = place(face->line(k)->vertex(0)), to = place(face->line(k)->vertex(1));
          own.emplace_back(face->line(k)->index(),
                           dot(cross(normal, from - centre), to - from) > 0 ? 1 : -1);
        }
      for (const auto &[joint, sense] : own)
        joints[joint].emplace_back(entries.size(), sense);
      add_descendants(face, entries.size(), by_face);
      entries.push_back({cell, f, given->second, centre, normal});
    }
  for (std::size_t k = 0; k < entries.size(); ++k)
    if (entries[k].sign == 0)
      orient(k);
}

// Two faces with matching normals pass their common edge in opposite senses.
template <int dim>
void InnerFaces<dim>::orient(const std::size_t first) {
  const unsigned id = entries[first].id;
  entries[first].sign = 1;
  std::vector<std::size_t> found{first};
  Vec3 sum{};
  double area = 0, enclosed = 0;
  for (std::size_t next = 0; next < found.size(); ++next) {
    const Entry &entry = entries[found[next]];
    sum = sum + entry.sign * entry.normal;
    area += norm(entry.normal);
    enclosed += entry.sign * dot(entry.normal, entry.centre - entries[first].centre);
    for (const auto &[joint, sense] : joints_of[found[next]]) {
      const auto &meeting = joints.at(joint);
      const auto has_id = [&](const auto &other) { return entries[other.first].id == id; };
      if (std::count_if(meeting.begin(), meeting.end(), has_id) != 2)
        continue;
      for (const auto &other : meeting)
        if (has_id(other) && entries[other.first].sign == 0)
          entries[found.emplace_back(other.first)].sign = -entry.sign * sense * other.second;
    }
  }
  constexpr double closed = 1e-8, tie = 1 + 1e-6;
  double lead = 0;
  for (const double part : sum)
    lead = std::abs(part) > tie * std::abs(lead) ? part : lead;
  if ((norm(sum) < closed * area ? enclosed : lead) < 0)
    for (const std::size_t k : found)
      entries[k].sign *= -1;
}

template <int dim>
void InnerFaces<dim>::mark(const AnyCell<dim> &cell, const unsigned face, Side &side) const {
  const auto found = by_face.find(cell->face_index(face));
  if (found == by_face.end() || side.at_boundary)
    return;
  const Entry &entry = entries[found->second];
  AnyCell<dim> ancestor = cell;
  while (ancestor->level() > entry.cell->level())
    ancestor = ancestor->parent();
  side.boundary_id = entry.id;
  side.facing = static_cast<signed char>(ancestor == entry.cell ? entry.sign : -entry.sign);
}

STEKLOV_CLASS_FOR_DIMENSIONS(InnerFaces);

} // namespace steklov::internal
