#include <steklov/touchstone.h>

#include "support/atomic_file.h"
#include "support/text.h"

#include <algorithm>
#include <iomanip>
#include <map>

namespace steklov {

using namespace internal;

namespace {

/// What a mode is called at all frequencies: its port, its diffraction order, and its place among
/// the modes that share those.
using ModeName = std::tuple<unsigned, std::vector<int>, std::size_t>;

std::vector<ModeName> names_of(const std::vector<PortMode> &modes) {
  std::vector<ModeName> names;
  for (const PortMode &mode : modes) {
    ModeName name{mode.port, mode.order, 0};
    while (std::count(names.begin(), names.end(), name) > 0)
      ++std::get<2>(name);
    names.push_back(name);
  }
  return names;
}

/// A row of the matrix starts a line, with four entries on each. Two ports go by columns instead.
void write_matrix(std::ostream &out, const std::vector<Complex> &by_rows, const std::size_t n) {
  for (std::size_t k = 0; k < n * n; ++k) {
    const Complex value = std::conj(by_rows[n == 2 ? k % 2 * 2 + k / 2 : k]);
    out << (n > 2 && k > 0 && k % n % 4 == 0 ? "\n " : " ") << value.real() << ' ' << value.imag();
  }
  out << '\n';
}

} // namespace

std::string write_touchstone(const std::string &path, const std::vector<double> &frequencies,
                             const std::vector<std::vector<Measurements<Complex>>> &columns) {
  if (frequencies.size() != columns.size())
    fail("There are S-parameters for ", columns.size(), " of ", frequencies.size(),
         " frequencies.");
  std::map<double, std::size_t> sorted;
  std::vector<ModeName> all;
  for (std::size_t k = 0; k < columns.size(); ++k) {
    if (!(frequencies[k] >= 0) || !is_finite(frequencies[k]))
      fail("A Touchstone file needs frequencies in Hz, and ", frequencies[k], " is none.");
    sorted.emplace(frequencies[k], k);
    for (const Measurements<Complex> &column : columns[k])
      if (column.leaving.size() != columns[k].size() ||
          column.port_modes.size() != columns[k].size())
        fail("A Touchstone file needs one load for each port mode.");
  }
  for (const auto &[frequency, k] : sorted)
    for (const ModeName &name :
         names_of(columns[k].empty() ? std::vector<PortMode>() : columns[k][0].port_modes))
      if (std::count(all.begin(), all.end(), name) == 0) {
        const auto is_of_port = [&](const ModeName &other) {
          return std::get<0>(other) == std::get<0>(name);
        };
        const auto last = std::find_if(all.rbegin(), all.rend(), is_of_port);
        all.insert(last == all.rend() ? all.end() : last.base(), name);
      }
  const std::size_t n = all.size();
  if (n == 0)
    fail("No port mode propagates, so there are no S-parameters to write.");

  Path file = path;
  const std::string extension = lower(file.extension().string()), wanted = concat(".s", n, 'p');
  if (extension == ".snp")
    file.replace_extension(wanted);
  else if (extension != wanted)
    fail("The Touchstone file ", quote(path), " must end in ", wanted, ", as ", n,
         " modes propagate. A name that ends in .snp gets the right number.");

  AtomicFile atomic(file.string());
  std::ostream &out = atomic.stream();
  out << "! S-parameters from Steklov, scaled to each mode's power. Time goes as exp(i omega t).\n";
  for (std::size_t m = 0; m < n; ++m) {
    const auto &[port, order, place] = all[m];
    out << "! Number " << m + 1 << " is "
        << (order.empty() ? concat("mode ", place) : "the order " + join(order)) << " of boundary "
        << port << ".\n";
  }
  out << "# Hz S RI R 50\n" << std::setprecision(16);
  for (const auto &[frequency, k] : sorted) {
    std::vector<std::size_t> places;
    for (const ModeName &name :
         names_of(columns[k].empty() ? std::vector<PortMode>() : columns[k][0].port_modes))
      places.push_back(std::find(all.begin(), all.end(), name) - all.begin());
    std::vector<Complex> matrix(n * n);
    for (std::size_t j = 0; j < places.size(); ++j)
      for (std::size_t i = 0; i < places.size(); ++i)
        matrix[places[i] * n + places[j]] = columns[k][j].leaving[i];
    out << frequency;
    write_matrix(out, matrix, n);
  }
  atomic.commit();
  return file.string();
}

} // namespace steklov
