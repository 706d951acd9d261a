#include "output/grid_file.h"

#include "support/atomic_file.h"
#include "support/text.h"

#include <boost/algorithm/string/predicate.hpp>
#include <boost/endian/conversion.hpp>

#include <iomanip>

namespace steklov::internal {
namespace {

using std::size_t;

constexpr size_t points_a_block = 1 << 19;
constexpr bool is_little_endian = boost::endian::order::native == boost::endian::order::little;

template <typename Entry>
void write_raw(std::ostream &out, const std::vector<Entry> &entries) {
  out.write(reinterpret_cast<const char *>(entries.data()),
            std::streamsize(entries.size() * sizeof(Entry)));
}

/// The blocks that cover a lattice in a file's order. `axes` run from the fastest to the slowest.
std::vector<LatticeBlock> blocks_of(const Lattice &lattice, const std::array<unsigned, 3> &axes) {
  LatticeBlock block{};
  size_t n = 1;
  for (const unsigned a : axes) {
    block.strides[a] = n;
    n *= block.extents[a] = std::clamp<size_t>(points_a_block / n, 1, lattice.counts[a]);
  }
  const Extents steps = block.extents;
  std::vector<LatticeBlock> blocks;
  const auto for_starts = [&](const unsigned a, const auto &work) {
    for (block.start[a] = 0; block.start[a] < lattice.counts[a]; block.start[a] += steps[a]) {
      block.extents[a] = std::min(steps[a], lattice.counts[a] - block.start[a]);
      work();
    }
  };
  for_starts(axes[2], [&] {
    for_starts(axes[1], [&] { for_starts(axes[0], [&] { blocks.push_back(block); }); });
  });
  return blocks;
}

/// NumPy's header has its own length in two bytes, and is padded to a multiple of 64.
std::string npy_header(const Lattice &lattice, const bool is_complex) {
  std::string text = concat(
      "{'descr': '", is_little_endian ? '<' : '>', is_complex ? "c16" : "f8",
      "', 'fortran_order': False, 'shape': (",
      join(std::vector(lattice.counts.begin(), lattice.counts.begin() + lattice.dim)), "), }");
  text += std::string(63 - (text.size() + 10) % 64, ' ') + '\n';
  return std::string("\x93NUMPY\x01\x00", 8) + char(text.size() % 256) + char(text.size() / 256) +
         text;
}

/// VTK's image, with its fields as raw bytes after the XML, each behind its length.
class VtiWriter {
public:
  VtiWriter(std::ostream &out, const Lattice &lattice, const std::vector<std::string> &names,
            const bool is_double, const std::optional<double> time)
      : out(out), n_fields(names.size()), is_double(is_double),
        field_bytes(lattice.counts[0] * lattice.counts[1] * lattice.counts[2] *
                    (is_double ? 8 : 4)) {
    const std::string extent = concat("0 ", lattice.counts[0] - 1, " 0 ", lattice.counts[1] - 1,
                                      " 0 ", lattice.counts[2] - 1);
    out << std::setprecision(17) << "<?xml version=\"1.0\"?>\n"
        << R"(<VTKFile type="ImageData" version="1.0" header_type="UInt64" byte_order=")"
        << (is_little_endian ? "Little" : "Big") << "Endian\">\n<ImageData WholeExtent=\"" << extent
        << "\" Origin=\"" << lattice.first[0] << ' ' << lattice.first[1] << ' ' << lattice.first[2]
        << "\" Spacing=\"" << lattice.spacing(0) << ' ' << lattice.spacing(1) << ' '
        << lattice.spacing(2) << "\">\n";
    if (time)
      out << R"(<FieldData><DataArray type="Float64" Name="TimeValue" NumberOfTuples="1" )"
          << R"(format="ascii">)" << *time << "</DataArray></FieldData>\n";
    out << "<Piece Extent=\"" << extent << "\">\n<PointData Scalars=\"" << names[0] << "\">\n";
    for (size_t k = 0; k < n_fields; ++k)
      out << "<DataArray type=\"Float" << (is_double ? 64 : 32) << "\" Name=\"" << names[k]
          << R"(" format="appended" offset=")" << offset(k) << "\"/>\n";
    out << "</PointData>\n</Piece>\n</ImageData>\n<AppendedData encoding=\"raw\">\n_";
    start = out.tellp();
    for (size_t k = 0; k < n_fields; ++k)
      write_raw(out.seekp(start + offset(k)), std::vector<std::uint64_t>{field_bytes});
    out.seekp(start + offset(n_fields)) << "\n</AppendedData>\n</VTKFile>\n";
  }

  template <typename Number>
  void append(const std::vector<Number> &values) {
    std::vector<double> field(values.size());
    for (size_t k = 0; k < n_fields; ++k) {
      for (size_t i = 0; i < values.size(); ++i)
        field[i] = k == 0   ? std::real(values[i])
                   : k == 1 ? std::imag(values[i])
                            : std::abs(values[i]);
      out.seekp(start + offset(k) + std::streamoff(8 + written));
      if (is_double)
        write_raw(out, field);
      else if (max_norm(field.size(), field.data()) > std::numeric_limits<float>::max())
        fail("A value cannot be written in the single precision of a .vti file.");
      else
        write_raw(out, std::vector<float>(field.begin(), field.end()));
    }
    written += values.size() * (is_double ? 8 : 4);
  }

private:
  std::streamoff offset(const size_t field) const {
    return std::streamoff(field * (8 + field_bytes));
  }

  std::ostream &out;
  const size_t n_fields;
  const bool is_double;
  const std::uint64_t field_bytes;
  std::streampos start;
  size_t written = 0; ///< The bytes of each field so far.
};

} // namespace

template <typename Number>
size_t write_grid_file(const SolutionData<Number> &solution, const std::string &path,
                       const Lattice &lattice, const std::vector<std::string> &names,
                       const bool double_precision) {
  lattice.check();
  const bool is_npy = boost::iends_with(path, ".npy");
  if (!is_npy && !boost::iends_with(path, ".vti"))
    fail("Cannot write a grid to \"", path, "\": the name must end in .npy or .vti.");
  const Communicator &communicator = solution.mesh->communicator;
  const auto on_first_rank = [&](const std::function<void()> &work) {
    communicator.together([&] {
      if (communicator.rank() == 0)
        work();
    });
  };

  std::optional<AtomicFile> file;
  std::optional<VtiWriter> image;
  on_first_rank([&] {
    std::ostream &out = file.emplace(path).stream();
    if (is_npy)
      out << npy_header(lattice, is_complex<Number>);
    else
      image.emplace(out, lattice, names, double_precision, solution.time);
  });
  double n_missing = 0;
  for (const LatticeBlock &block :
       blocks_of(lattice, is_npy ? std::array{2U, 1U, 0U} : std::array{0U, 1U, 2U})) {
    const std::vector<Number> values = values_on_block(solution, lattice, block);
    on_first_rank([&] {
      n_missing +=
          double(std::count_if(values.begin(), values.end(), [](auto x) { return !is_finite(x); }));
      is_npy ? write_raw(file->stream(), values) : image->append(values);
      if (!file->stream())
        file->close(); // It names the cause, such as a full disk.
    });
  }
  on_first_rank([&] { file->commit(); });
  return size_t(communicator.sum(n_missing));
}

STEKLOV_FOR_NUMBERS(write_grid_file);

} // namespace steklov::internal
