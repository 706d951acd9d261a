#include <steklov/base/atomic_file.h>
#include <steklov/base/resources.h>
#include <steklov/base/threads.h>
#include <steklov/solution/output_fields.h>
#include <steklov/solution/solution_data.h>

#include <deal.II/base/data_out_base.h>

#include <boost/algorithm/string/predicate.hpp>

#include <filesystem>

namespace steklov {
namespace internal {
namespace {

template <int dim>
using Patch = dealii::DataOutBase::Patch<dim, dim>;

/**
 * How a leaf is cut into patches. VTK's Lagrange cells have equispaced nodes and deal.II writes
 * single precision, so interpolation magnifies rounding: in 3D by up to 6e3 at order 9, but 1e8 at
 * order 15. A leaf of high order therefore becomes several cells of moderate order.
 */
struct Tiling {
  Tiling(const unsigned p, const OutputOptions &options)
      : order(options.subdivisions > 0 ? options.subdivisions : p - 1) {
    constexpr unsigned highest_order = 9, split_order = 8;
    if (options.high_order && order > highest_order) {
      patches = (order - 1) / split_order + 1;
      order = split_order;
    }
  }

  unsigned order;       ///< The intervals per direction in a patch.
  unsigned patches = 1; ///< Per direction.
};

/// Each leaf's first patch, and the number of all at the end. Refuses what is too much to write.
std::vector<std::size_t> count_patches(const std::vector<LeafGeometry> &leaves,
                                       const OutputOptions &options, const double memory) {
  std::vector<std::size_t> first{0};
  double points = 0;
  for (const LeafGeometry &leaf : leaves) {
    const Tiling tiling(leaf.p(), options);
    points += std::pow(tiling.patches * (tiling.order + 1.), leaf.dim());
    first.push_back(first.back() + power(tiling.patches, leaf.dim()));
  }
  // deal.II counts an array's bytes in 32 bits, and a linear cell's corners take 32 bytes.
  if (points > 1e8)
    throw TooLarge(concat("The output would have ", points,
                          " points in one file, but the limit is "
                          "1e+08. Use fewer subdivisions, or more ranks."));
  require_memory("The output", 128 * points, memory);
  return first;
}

float to_float(const double x) {
  if (!(std::abs(x) <= std::numeric_limits<float>::max()))
    fail("The number ", x, " cannot be written in the single precision of a VTU file.");
  return static_cast<float>(x);
}

template <int dim, typename Number>
void fill_patch(const SolutionData<dim, Number> &data, const std::size_t leaf,
                const TensorGrid &grid, Patch<dim> &patch) {
  const auto values = data.evaluator(leaf, grid).values(data.values[leaf].data());
  const Coordinates points = data.mesh->geometry[leaf].points(grid);
  const std::size_t n_fields = output_values(Number()).size(), order = grid[0].size() - 1;

  patch.reference_cell = dealii::ReferenceCells::get_hypercube<dim>();
  patch.n_subdivisions = order;
  patch.points_are_available = true;
  patch.data.reinit(n_fields + dim, values.size());
  for (std::size_t i = 0; i < values.size(); ++i) {
    const auto fields = output_values(values[i]);
    for (std::size_t field = 0; field < n_fields; ++field)
      patch.data(field, i) = to_float(fields[field]);
    for (unsigned a = 0; a < dim; ++a)
      patch.data(n_fields + a, i) = to_float(points[a][i]);
  }
  for (unsigned vertex = 0; vertex < power(2, dim); ++vertex) {
    const Extents end = unravel(vertex, cube(dim, 2));
    const std::size_t i =
        ravel({end[0] * order, end[1] * order, end[2] * order}, cube(dim, order + 1));
    for (unsigned a = 0; a < dim; ++a)
      patch.vertices[vertex][a] = points[a][i];
  }
}

template <int dim, typename Number>
std::vector<Patch<dim>> make_patches(const SolutionData<dim, Number> &data,
                                     const OutputOptions &options, const double memory) {
  const std::vector<LeafGeometry> &leaves = data.mesh->geometry;
  const std::vector<std::size_t> first = count_patches(leaves, options, memory);
  std::vector<Patch<dim>> patches(first.back());
  parallel_for(leaves.size(), [&](const std::size_t leaf) {
    const Tiling tiling(leaves[leaf].p(), options);
    const bool mirrored = leaves[leaf].metrics(point_grid({}))[0].determinant < 0;
    for (std::size_t index = first[leaf]; index < first[leaf + 1]; ++index) {
      const Extents place = unravel(index - first[leaf], cube(dim, tiling.patches));
      TensorGrid grid = point_grid({});
      for (unsigned a = 0; a < dim; ++a)
        grid[a] = equispaced(place[a] * tiling.order, tiling.order, tiling.patches * tiling.order);
      if (mirrored) // VTK wants cells of positive volume.
        std::reverse(grid[0].begin(), grid[0].end());
      fill_patch(data, leaf, grid, patches[index]);
      patches[index].patch_index = index;
    }
  });
  return patches;
}

/// Runs one of deal.II's writers, whose own error for a failed stream tells nothing of the cause.
void write_into(AtomicFile &file, const std::function<void(std::ostream &)> &write) {
  file.stream().precision(std::numeric_limits<float>::max_digits10); // For the time stamp.
  try {
    write(file.stream());
  } catch (const dealii::ExceptionBase &) {
    file.close();
    throw;
  }
  file.close();
}

/// The files that stand for `path`.
class FileNames {
public:
  FileNames(const std::string &path, const unsigned n_ranks) : stem(path), main(path) {
    const bool is_pvtu = boost::iends_with(path, ".pvtu");
    if (is_pvtu || boost::iends_with(path, ".vtu"))
      stem.erase(path.rfind('.'));
    if (!std::filesystem::path(path).has_filename())
      fail("Cannot write \"", path, "\": it has no file name.");
    if (n_ranks > 1 || is_pvtu)
      main = stem + (n_ranks > 1 ? ".pvtu" : ".vtu");
  }

  std::string piece(const unsigned rank) const {
    return stem + '.' + std::to_string(rank) + ".vtu";
  }

  /// As the .pvtu file refers to it.
  std::string reference(const unsigned rank) const {
    return escape_xml(std::filesystem::path(piece(rank)).filename().string(),
                      "The output file's name");
  }

  std::string stem, main;
};

} // namespace
} // namespace internal

using namespace internal;

template <int dim, typename Number>
std::string Solution<dim, Number>::write_vtu(const std::string &path,
                                             const OutputOptions &options) const {
  const Communicator &communicator = state->mesh->communicator;
  const bool in_pieces = communicator.size() > 1;
  const FileNames files(path, communicator.size());
  const auto names = output_names<Number>(escape_xml(options.name, "The output field's name"));
  const auto n_leaves = communicator.all_gather(std::vector{state->mesh->size()});
  const double memory = communicator.available_memory();

  dealii::DataOutBase::VtkFlags flags;
  flags.print_date_and_time = false;
  flags.compression_level = decltype(flags.compression_level)::best_speed;
  flags.write_higher_order_cells = options.high_order;
  if (state->time)
    flags.time = *state->time;

  // Nothing is put in place until every rank has written its part.
  std::optional<AtomicFile> piece, record;
  communicator.together([&] {
    if (in_pieces && communicator.rank() == 0) {
      std::vector<std::string> pieces;
      for (unsigned rank = 0; rank < communicator.size(); ++rank)
        if (n_leaves[rank] > 0)
          pieces.push_back(files.reference(rank));
      write_into(record.emplace(files.main), [&](std::ostream &out) {
        dealii::DataOutBase::write_pvtu_record(out, pieces, names, {}, flags);
      });
    }
    if (state->mesh->size() > 0)
      write_into(piece.emplace(in_pieces ? files.piece(communicator.rank()) : files.main),
                 [&](std::ostream &out) {
                   dealii::DataOutBase::write_vtu(make_patches(*state, options, memory), names, {},
                                                  flags, out);
                 });
  });
  for (std::optional<AtomicFile> *file : {&piece, &record})
    communicator.together([&] {
      if (*file)
        (*file)->commit();
    });
  return files.main;
}

#define INSTANTIATE(dim, Number)                                                                   \
  template std::string Solution<dim, Number>::write_vtu(const std::string &,                       \
                                                        const OutputOptions &) const;
STEKLOV_FOR_EACH_SOLUTION(INSTANTIATE)
#undef INSTANTIATE

} // namespace steklov
