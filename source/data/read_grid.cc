#include "data/grid_data.h"
#include "support/binary.h"
#include "support/column_names.h"
#include "support/resources.h"
#include "support/table.h"

#ifdef STEKLOV_WITH_SEGYIO
#include <segyio/segy.h>
#endif

#include <fstream>
#include <memory>
#include <numeric>
#include <set>

namespace steklov::internal {
namespace {

constexpr double max_file_bytes = 8e9;

/// A file's values, and the shape that the file itself gives.
struct Array {
  std::vector<double> values;
  std::vector<std::size_t> shape = {};
  bool has_traces = false; ///< If so, the last size is surely that of the grid's last axis.
  std::vector<std::string> remarks = {};
};

/// The shape without the axes that have one point.
std::vector<std::size_t> squeezed(std::vector<std::size_t> shape) {
  shape.erase(std::remove(shape.begin(), shape.end(), 1), shape.end());
  return shape;
}

Array read_npy(const std::string_view bytes) {
  const std::size_t start = bytes.size() > 6 && bytes[6] == 1 ? 10 : 12;
  const auto length =
      bytes.size() < start ? 0 : std::size_t(decode_numbers(bytes.substr(8, 2), {'u', 2})[0]);
  if (start + length > bytes.size() || length == 0)
    fail("its header is cut short.");
  const std::string header(bytes.substr(start, length));
  const auto entry = [&](const std::string &key, const char *open, const char *close) {
    const std::size_t at = header.find(key),
                      from = at == std::string::npos
                                 ? at
                                 : header.find_first_of(open, at + key.size() + 1);
    if (from == std::string::npos)
      fail("its header has no ", key, '.');
    return trim(header.substr(from + 1, header.find_first_of(close, from + 1) - from - 1));
  };

  Array array;
  double count = 1;
  for (const std::string &size : split(entry("shape", "(", ")"), ','))
    count *= double(array.shape.emplace_back(std::strtoul(size.c_str(), nullptr, 10)));
  const std::string type = entry("descr", "'\"", "'\""),
                    kind = type.substr(std::min<std::size_t>(type.size(), 1));
  if (std::set<std::string>{"f4", "f8", "i8", "i4", "i2", "u1"}.count(kind) == 0)
    fail("its values have the type ", quote(type), ". Save them as float32 or float64.");
  array.values = decode_numbers(bytes.substr(start + length),
                                {kind[0], std::size_t(kind[1] - '0'), type[0] == '>'});
  if (count != double(array.values.size()))
    fail("it has ", array.values.size(), " values, and its header counts ", count,
         ". It is truncated or corrupt.");
  if (const auto axes = squeezed(array.shape);
      entry("fortran_order", ":", ",}") == "True" && axes.size() <= 3) {
    Extents n{1, 1, 1};
    std::copy(axes.begin(), axes.end(), n.begin());
    const std::vector<double> given = array.values;
    for (std::size_t i = 0; i < given.size(); ++i) {
      const Extents at = unravel(i, n);
      array.values[(at[0] * n[1] + at[1]) * n[2] + at[2]] = given[i];
    }
  }
  return array;
}

/// Traces whose inline and crossline numbers form a lattice are a cube, whose first axis counts
/// the inlines. Others stay one line.
[[maybe_unused]] void arrange_cube(const std::array<std::vector<std::int32_t>, 2> &numbers,
                                   Array &array) {
  const std::size_t n_traces = array.shape[0], n_samples = array.shape[1];
  for (const unsigned slow : {0, 1}) {
    const std::vector<std::int32_t> &lines = numbers[slow], &along = numbers[1 - slow];
    const std::size_t run =
        std::find_if(lines.begin(), lines.end(), [&](auto n) { return n != lines[0]; }) -
        lines.begin();
    if (run == 1 || run == n_traces || n_traces % run != 0 ||
        !std::equal(along.begin() + run, along.end(), along.begin()))
      continue;
    array.shape = {n_traces / run, run, n_samples};
    if (slow == 1) {
      const std::vector<double> given = array.values;
      for (std::size_t t = 0; t < n_traces; ++t)
        std::copy_n(&given[t * n_samples], n_samples,
                    &array.values[(t % run * array.shape[0] + t / run) * n_samples]);
      std::swap(array.shape[0], array.shape[1]);
    }
    return;
  }
}

/// A count of -1 means that the extended headers go on up to one that says "EndText", in ASCII or
/// in EBCDIC. segyio 1 does not look for it.
[[maybe_unused]] long end_of_extended_headers(const Path &path) {
  constexpr long first = 3600, size = 3200, most_headers = 32767;
  std::ifstream in(path, std::ios::binary);
  std::string block(size, ' ');
  in.seekg(first);
  for (long n = 1; n <= most_headers && in.read(block.data(), size); ++n)
    if (lower(block).find("endtext") != std::string::npos ||
        block.find("\xc5\x95\x84\xe3\x85\xa7\xa3") != std::string::npos ||
        block.find("\xc5\xd5\xc4\xe3\xc5\xe7\xe3") != std::string::npos)
      return first + n * size;
  fail("it announces extended headers up to one with ((SEG: EndText)), and has none such. Save "
       "it with their count.");
}

/// Each trace is a line along the last axis.
Array read_segy([[maybe_unused]] const Path &path) {
#ifdef STEKLOV_WITH_SEGYIO
  const std::unique_ptr<segy_file, int (*)(segy_file *)> file(segy_open(path.c_str(), "rb"),
                                                              segy_close);
  const auto check = [](const bool is_sound) {
    if (!is_sound)
      fail("it is no whole SEG-Y file with traces of one length.");
  };
  std::array<char, SEGY_BINARY_HEADER_SIZE> header{};
  check(file && segy_binheader(file.get(), header.data()) == SEGY_OK);
  if (segy_format(header.data()) % 256 == 0) // Its bytes are the other way round.
    check(segy_set_format(file.get(), SEGY_LSB) == SEGY_OK &&
          segy_binheader(file.get(), header.data()) == SEGY_OK);
  const int format = segy_format(header.data());
  const int n_samples = std::uint16_t(segy_samples(header.data()));
  std::int32_t n_extended = 0;
  segy_get_bfield(header.data(), SEGY_BIN_EXT_HEADERS, &n_extended);
  const long first =
      std::int16_t(n_extended) == -1 ? end_of_extended_headers(path) : segy_trace0(header.data());
  if (format != SEGY_IBM_FLOAT_4_BYTE && format != SEGY_IEEE_FLOAT_4_BYTE)
    fail("its samples have the format ", format, ". Save them as IBM or IEEE floats.");
  int n_traces = 0;
  check(n_samples > 0 && first > 0 &&
        segy_traces(file.get(), &n_traces, first, 4 * n_samples) == SEGY_OK && n_traces > 0);
  require_memory("a grid", 8. * n_traces * n_samples);

  Array array;
  std::vector<float> trace(n_samples);
  std::array<std::vector<std::int32_t>, 2> lines;
  for (int t = 0; t < n_traces; ++t) {
    check(segy_readtrace(file.get(), t, trace.data(), first, 4 * n_samples) == SEGY_OK &&
          segy_to_native(format, n_samples, trace.data()) == SEGY_OK &&
          segy_traceheader(file.get(), t, header.data(), first, 4 * n_samples) == SEGY_OK);
    array.values.insert(array.values.end(), trace.begin(), trace.end());
    segy_get_field(header.data(), SEGY_TR_INLINE, &lines[0].emplace_back());
    segy_get_field(header.data(), SEGY_TR_CROSSLINE, &lines[1].emplace_back());
  }
  array.shape = {std::size_t(n_traces), trace.size()};
  array.has_traces = true;
  arrange_cube(lines, array);
  return array;
#else
  fail("this build of Steklov has no segyio, which SEG-Y needs (on Debian: libsegyio-dev).");
#endif
}

/// pandas adds a header 0,1,2 and a column of row numbers unless it is told not to. A stated count
/// of values tells whether it has, and otherwise the way in which the numbers are written does.
Array read_text(const std::string &text, const double stated_count) {
  using Counters = Table::Counters;
  std::optional<Table> table;
  std::vector<std::size_t> columns;
  const auto fits = [&] { return double(table->n_rows() * columns.size()) == stated_count; };
  const auto may_have_index = [&] {
    return columns.size() > 1 && columns[0] == 0 && table->counts_rows();
  };
  for (const Counters counters : {Counters::data, Counters::labels, Counters::guess}) {
    if (stated_count == 0 && counters != Counters::guess)
      continue;
    columns = table.emplace(text, counters).columns;
    if (stated_count > 0 && !fits() && may_have_index())
      columns.erase(columns.begin());
    if (fits())
      break;
    columns = table->columns;
  }
  if (table->header.size() <= 5 && std::any_of(columns.begin(), columns.end(), [&](auto j) {
        return starts_with(table->name(j), "x") && axis_named(table->name(j));
      }))
    fail("it has a column x, so it is a list of points. Save the values alone.");
  if (stated_count == 0 && table->n_rows() > 2 && may_have_index() &&
      (table->has_only_decimals(1) || lower(table->name(0)) == "index")) {
    columns.erase(columns.begin());
    table->remarks.emplace_back("Its first column is taken for the rows' numbers. If it holds "
                                "data, state the grid's shape.");
  }
  Array array{table->values(columns), {table->n_rows(), columns.size()}, false, table->remarks};
  if (table->line_with_gaps > 0 && stated_count == 0)
    fail("line ", table->line_with_gaps,
         " has cells with no number, which may be NaNs. If they lie outside the grid, state its "
         "shape.");
  return array;
}

Array read_array(const Path &path, const double stated_count) {
  const std::string extension = lower(path.extension().string());
  const bool is_segy = extension == ".segy" || extension == ".sgy";
  if (std::error_code unknown; is_segy && is_regular_file(path, unknown))
    return read_segy(path);
  const std::string bytes =
      read_bytes(path, "file", std::min(max_file_bytes, available_memory() / 6));
  if (starts_with(bytes, "\x93NUMPY"))
    return read_npy(bytes);
  if (starts_with(bytes, "PK\3\4"))
    fail("it is a zip archive, as .npz and .xlsx are. Save the array alone, as .npy or CSV.");
  const auto is_text = [](const std::string &text) {
    return std::none_of(text.begin(), text.end(), [](const unsigned char c) { return c < 9; }) &&
           2 * std::count_if(text.begin(), text.end(),
                             [](const unsigned char c) { return c < 'A'; }) >=
               std::ptrdiff_t(text.size()) - 200;
  };
  const bool says_raw = extension == ".bin" || extension == ".raw" || extension == ".f32";
  if (const std::string text = says_raw ? "" : as_text(bytes); !says_raw && is_text(text))
    return read_text(text, stated_count);
  if (4 * stated_count != double(bytes.size()))
    fail("it has ", bytes.size(), " bytes, and is taken for raw float32",
         stated_count == 0 ? ", whose shape must be stated."
                           : concat(", but its stated shape needs ", 4 * stated_count, '.'));
  return {decode_numbers(bytes, {'f', 4})};
}

/// Reads the values, and reconciles the file's shape with the one that the user has stated.
GridValues read_with_shape(const Path &path, const unsigned dim, const Extents &shape) {
  const std::vector<std::size_t> stated(shape.begin(), shape.begin() + dim);
  const double count = std::accumulate(stated.begin(), stated.end(), 1., std::multiplies<>());
  Array array = read_array(path, count);
  const bool is_flat = squeezed(array.shape).size() < squeezed(stated).size() &&
                       (!array.has_traces || array.shape.back() == stated.back());
  if (count > 0 ? count != double(array.values.size()) ||
                      (!is_flat && squeezed(array.shape) != squeezed(stated))
                : array.shape.size() != dim)
    fail("its shape is ", join(array.shape, " by "),
         count > 0 ? ", but is stated as " + join(stated, " by ")
                   : concat(", and the mesh has ", dim, " dimensions. State the shape"),
         '.');
  GridValues grid{std::move(array.values), {1, 1, 1}};
  for (const std::string &remark : array.remarks)
    grid.warnings.push_back(concat(path.filename().string(), ": ", remark));
  std::copy_n((count > 0 ? stated : array.shape).begin(), dim, grid.shape.begin());
  return grid;
}

} // namespace

GridValues read_grid(const Path &path, const unsigned dim, const Extents &shape) {
  return with_context("Cannot use the grid '" + path.string() + "': ",
                      [&] { return read_with_shape(path, dim, shape); });
}

} // namespace steklov::internal
