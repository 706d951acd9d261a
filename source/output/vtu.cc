#include "base/threads.h"
#include "output/output_source.h"
#include "output/vtu_piece.h"
#include "support/atomic_file.h"
#include "support/resources.h"

#include <deal.II/base/exceptions.h>
#include <deal.II/base/geometry_info.h>
#include <deal.II/base/quadrature.h>
#include <deal.II/fe/mapping_q.h>
#include <deal.II/grid/grid_generator.h>

#include <boost/algorithm/string/predicate.hpp>
#include <boost/algorithm/string/replace.hpp>

#include <filesystem>
#include <list>

namespace steklov::internal {
namespace {

/// deal.II counts an array's bytes in 32 bits, and a linear cell's corners take 32 bytes.
constexpr double most_points = 1e8;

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

double points_of_leaf(const unsigned dim, const unsigned p, const OutputOptions &options) {
  const Tiling tiling(p, options);
  return std::pow(tiling.patches * (tiling.order + 1.), dim);
}

/// The bytes that writing one file takes. Throws if it cannot hold so many points.
double bytes_to_write(const double n_points, const std::size_t n_fields) {
  if (n_points > most_points)
    throw TooLarge(concat("The output would have ", n_points,
                          " points in one file, but the limit is ", most_points,
                          ". Use fewer subdivisions or more ranks, or write a uniform grid."));
  return 128 * n_points * double(n_fields + 9) / 12;
}

/// The tiles, by their intervals per direction.
std::map<unsigned, std::vector<Tile>> cut_into_tiles(const std::vector<LeafGeometry> &leaves,
                                                     const OutputOptions &options) {
  std::map<unsigned, std::vector<Tile>> tiles;
  for (std::size_t leaf = 0; leaf < leaves.size(); ++leaf) {
    const auto [order, n] = Tiling(leaves[leaf].p(), options);
    const unsigned dim = leaves[leaf].dim();
    const bool mirrored = leaves[leaf].metrics(point_grid({}))[0].determinant < 0;
    for (std::size_t index = 0; index < power(n, dim); ++index) {
      TensorGrid grid = point_grid({});
      for (unsigned a = 0; a < dim; ++a)
        grid[a] = equispaced(unravel(index, cube(dim, n))[a] * order, order, n * order);
      if (mirrored) // VTK wants cells of positive volume.
        std::reverse(grid[0].begin(), grid[0].end());
      tiles[order].push_back({leaf, std::move(grid)});
    }
  }
  return tiles;
}

/// Maps cell i of a row of cells to tile i. It implements only what a DataOut calls. A MappingQ of
/// the tiles' degree would store p^(2 dim) numbers.
template <int dim>
class TileMapping : public dealii::MappingQ<dim> {
  using Base = dealii::Mapping<dim>;
  using Cell = typename dealii::Triangulation<dim>::cell_iterator;
  using Vertices = decltype(std::declval<Base>().get_vertices(Cell()));

public:
  TileMapping(const std::vector<LeafGeometry> &leaves, const std::vector<Tile> &tiles)
      : dealii::MappingQ<dim>(1), leaves(leaves), tiles(tiles) {}

  std::unique_ptr<Base> clone() const override { return std::make_unique<TileMapping>(*this); }
  bool preserves_vertex_locations() const override { return false; }

  dealii::Point<dim> transform_unit_to_real_cell(const Cell &cell,
                                                 const dealii::Point<dim> &unit) const override {
    const auto &[leaf, grid] = tiles[cell->index()];
    Vec3 r{};
    for (unsigned a = 0; a < dim; ++a)
      r[a] = grid[a].front() + unit[a] * (grid[a].back() - grid[a].front());
    return to_point<dim>(leaves[leaf].point(r));
  }

  Vertices get_vertices(const Cell &cell) const override {
    Vertices vertices;
    for (const unsigned v : cell->vertex_indices())
      vertices.push_back(
          transform_unit_to_real_cell(cell, dealii::GeometryInfo<dim>::unit_cell_vertex(v)));
    return vertices;
  }

protected:
  dealii::CellSimilarity::Similarity fill_fe_values(
      const Cell &cell, dealii::CellSimilarity::Similarity, const dealii::Quadrature<dim> &,
      const typename Base::InternalDataBase &,
      dealii::internal::FEValuesImplementation::MappingRelatedData<dim, dim> &out) const override {
    const Coordinates points = leaves[tiles[cell->index()].leaf].points(tiles[cell->index()].grid);
    for (std::size_t i = 0; i < out.quadrature_points.size(); ++i)
      for (unsigned a = 0; a < dim; ++a)
        out.quadrature_points[i][a] = points[a][i];
    return dealii::CellSimilarity::none;
  }

private:
  const std::vector<LeafGeometry> &leaves;
  const std::vector<Tile> &tiles;
};

/// A DataOut of the tiles. It has a mesh of its own, as the solution may have outlived the user's.
template <int dim>
class TileOutput : public dealii::DataOut<dim> {
public:
  TileOutput(const std::vector<OutputField> &solutions, const std::vector<Tile> &tiles,
             const unsigned intervals, std::vector<std::string> field_names)
      : names(std::move(field_names)) {
    std::vector<unsigned> counts(dim, 1);
    counts[0] = tiles.size();
    dealii::Triangulation<dim> row;
    dealii::GridGenerator::subdivided_hyper_rectangle(row, counts, {}, to_point<dim>({1, 1, 1}));
    const DataOutSource<dim> source(row, MPI_COMM_SELF);
    std::list<LeafPostprocessor<dim>> fields;
    for (const OutputField &solution : solutions)
      this->add_data_vector(source.dofs, source.zeros,
                            fields.emplace_back(solution, concat('u', fields.size()),
                                                [&](const auto &cell, std::size_t) {
                                                  return solution.values(tiles[cell->index()].leaf,
                                                                         tiles[cell->index()].grid);
                                                }));
    const BlasThreads blas(1); // The DataOut's threads would wait for each other within BLAS.
    this->build_patches(TileMapping<dim>(solutions[0].mesh.geometry, tiles), intervals,
                        this->curved_inner_cells);
    this->clear_input_data_references();
    for (const auto &patch : this->patches)
      if (!std::all_of(&patch.data(0, 0), &patch.data(0, 0) + patch.data.n_elements(),
                       is_finite<float>))
        fail(beyond_single_precision);
  }

  /// merge_patches() asserts that all have one size, which the VTU writer does not need.
  void append(const TileOutput &other) {
    this->patches.insert(this->patches.end(), other.patches.begin(), other.patches.end());
  }

  /// The names may hold characters that a DataOut would refuse.
  std::vector<std::string> get_dataset_names() const override { return names; }

private:
  std::vector<std::string> names;
};

template <int dim>
void write_piece(const std::vector<OutputField> &data, const std::vector<std::string> &names,
                 const OutputOptions &options, const double memory,
                 const dealii::DataOutBase::VtkFlags &flags, std::ostream &out) {
  double n_points = 0;
  for (const LeafGeometry &leaf : data[0].mesh.geometry)
    n_points += leaf.simplex() ? points_of_simplex(dim, leaf.degree(), options)
                               : points_of_leaf(dim, leaf.p(), options);
  require_memory("The output", bytes_to_write(n_points, names.size()), memory);
  if (data[0].mesh.has_simplices)
    return piece_of_simplices(data, options)
        .write(names, data[0].time, options.double_precision, out);
  const auto by_size = cut_into_tiles(data[0].mesh.geometry, options);
  if (options.double_precision)
    return piece_of_tiles(data, by_size, options.high_order).write(names, data[0].time, true, out);
  std::optional<TileOutput<dim>> all; // A DataOut builds patches of one size at a time.
  for (const auto &[intervals, tiles] : by_size)
    if (all)
      all->append(TileOutput<dim>(data, tiles, intervals, names));
    else
      all.emplace(data, tiles, intervals, names);
  all->set_flags(flags);
  all->write_vtu(out);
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

  /// A piece's name, as the .pvtu file refers to it.
  std::string reference(const unsigned rank) const {
    return escape_xml(std::filesystem::path(piece(rank)).filename().string(),
                      "The output file's name");
  }

  std::string stem, main;
};

} // namespace

template <int dim>
std::string write_fields(const std::vector<OutputField> &solutions,
                         const std::vector<std::string> &stems, const std::string &path,
                         const OutputOptions &options) {
  const OutputField &first = solutions[0];
  const Communicator &communicator = first.mesh.communicator;
  const bool in_pieces = communicator.size() > 1;
  const FileNames files(path, communicator.size());
  std::vector<std::string> names;
  for (const std::string &stem : stems)
    for (const std::string &name : first.part_names(escape_xml(stem, "The output field's name")))
      names.push_back(name);
  const auto n_leaves = communicator.all_gather(std::vector{first.mesh.size()});
  const double memory = communicator.available_memory();

  dealii::DataOutBase::VtkFlags flags;
  flags.print_date_and_time = false;
  flags.compression_level = decltype(flags.compression_level)::best_speed;
  flags.write_higher_order_cells = options.high_order;
  if (first.time)
    flags.time = *first.time;

  // Nothing is put in place until every rank has written its part.
  std::optional<AtomicFile> piece, record;
  communicator.together([&] {
    if (in_pieces && communicator.rank() == 0) {
      std::vector<std::string> pieces;
      for (unsigned rank = 0; rank < communicator.size(); ++rank)
        if (n_leaves[rank] > 0)
          pieces.push_back(files.reference(rank));
      write_into(record.emplace(files.main), [&](std::ostream &out) {
        std::ostringstream text;
        dealii::DataOutBase::write_pvtu_record(text, pieces, names, {}, flags);
        out << boost::replace_all_copy(text.str(), R"(<PDataArray type="Float32")",
                                       options.double_precision ? R"(<PDataArray type="Float64")"
                                                                : R"(<PDataArray type="Float32")");
      });
    }
    if (first.mesh.size() > 0)
      write_into(piece.emplace(in_pieces ? files.piece(communicator.rank()) : files.main),
                 [&](std::ostream &out) {
                   write_piece<dim>(solutions, names, options, memory, flags, out);
                 });
  });
  for (std::optional<AtomicFile> *file : {&piece, &record})
    communicator.together([&] {
      if (*file)
        (*file)->commit();
    });
  return files.main;
}

STEKLOV_FOR_DIMENSIONS(write_fields);

} // namespace steklov::internal

double steklov::vtu_memory(const unsigned dim, const double n_cells, const unsigned nodes,
                           const unsigned n_fields, const OutputOptions &options,
                           const bool of_simplices) {
  using namespace internal;
  return bytes_to_write(
      n_cells * (of_simplices ? points_of_simplex(
                                    dim, simplex_degree(dim, raised_nodes(dim, nodes)), options)
                              : points_of_leaf(dim, nodes, options)),
      n_fields);
}
