#include "sweep/sweep_piece.h"

#include "base/threads.h"

#include <boost/math/interpolators/barycentric_rational.hpp>

#include <iomanip>

namespace steklov::internal {
namespace {

/// Up to this many loads are the columns of one matrix. More share a single column.
constexpr std::size_t most_columns = 4;

/// A number under this share of the largest of its kind gets the accuracy of one of that size.
constexpr double floor_share = 1e-3;

/// The whole solution is fitted at least this well, so that a weak resonance shows in it.
constexpr double loosest_field = 1e-3;

/// Within this factor of the tolerance, the fit's changes show best where it is still wrong.
constexpr double nearly_done = 10;

/// A resonance is sharp if the sensitivity at its top is this many times the usual one.
constexpr double sharp = 20;

} // namespace

template <typename Number>
void SweepPiece<Number>::add(const std::size_t i, const Loads &loads) {
  if (samples.count(i) > 0)
    return;
  const std::size_t width = loads.size() <= most_columns ? loads.size() : 1,
                    n_sums = loads[0].fingerprint.size();
  kinds.clear();
  for (std::size_t k = 0; k < loads.size() / width; ++k)
    for_numbers(loads[0], [&](const unsigned kind, auto &&...) { kinds.push_back(kind); });
  n_numbers = kinds.size();
  kinds.resize(n_numbers + n_sums);

  Matrix<Complex> &entries = (samples[i] = {&loads, {kinds.size(), width}}).entries;
  std::vector<std::size_t> rows(width);
  for (std::size_t k = 0; k < loads.size(); ++k) {
    const std::size_t c = k % width;
    for_numbers(loads[k],
                [&](unsigned, const Complex x, auto &&...) { entries(rows[c]++, c) = x; });
    for (std::size_t j = 0; j < n_sums;
         ++j) // The loads of one column add up, each in another order.
      entries(n_numbers + (j + k / width) % n_sums, c) += loads[k].fingerprint[j];
  }
}

template <typename Number>
double SweepPiece<Number>::note_change(const std::size_t i, const RationalFit &next) {
  const Matrix<Complex> now = next(values[i], kinds.size()),
                        before = (*fit)(values[i], kinds.size());
  double of_numbers = 0, of_field = 0;
  for (std::size_t c = 0; c < now.columns(); ++c) {
    double change = 0, size = 0;
    for (std::size_t row = 0; row < now.rows(); ++row) {
      const double square = std::norm(scales[row] * (now(row, c) - before(row, c))),
                   own = std::norm(scales[row] * now(row, c));
      if (!is_finite(square))
        return HUGE_VAL;
      if (row < n_numbers)
        of_numbers = std::max(of_numbers, square / std::max(own, floor_share * floor_share));
      else
        std::tie(change, size) = std::pair(change + square, size + own);
    }
    of_field = std::max(of_field, change / std::max(size, floor_share * floor_share));
  }
  doubts[i] = {doubts[i][1], std::sqrt(of_numbers)};
  return std::max(doubts[i][1] / tolerance,
                  std::sqrt(of_field) / std::min(tolerance, loosest_field));
}

// A kind's size is the middle one of the samples', as a sample at a resonance may be huge.
template <typename Number>
void SweepPiece<Number>::find_scales() {
  std::map<unsigned, std::vector<double>> sizes;
  for (const auto &[i, sample] : samples) {
    std::map<unsigned, double> largest;
    for (std::size_t k = 0; k < sample.entries.size(); ++k) {
      double &own = largest[kinds[k % kinds.size()]];
      own = std::max(own, std::abs(sample.entries.data()[k]));
    }
    for (const auto &[kind, size] : largest)
      sizes[kind].push_back(size);
  }
  for (auto &entry : sizes)
    std::sort(entry.second.begin(), entry.second.end());
  scales.clear();
  for (const unsigned kind : kinds) {
    const std::vector<double> &all = sizes[kind];
    const double size = all[all.size() / 2] > 0 ? all[all.size() / 2] : all.back();
    scales.push_back(size > 0 ? 1 / size : 0);
  }
}

template <typename Number>
std::optional<std::size_t> SweepPiece<Number>::refit() {
  find_scales();
  std::vector<double> points, changes(values.size(), HUGE_VAL);
  std::vector<const Matrix<Complex> *> matrices;
  for (const auto &[i, sample] : samples) {
    points.push_back(values[i]);
    matrices.push_back(&sample.entries);
  }
  RationalFit next(points, matrices, scales);
  if (fit)
    parallel_for(values.size(), [&](const std::size_t i) { changes[i] = note_change(i, next); });
  fit = std::move(next);
  const double most = *std::max_element(changes.begin(), changes.end());
  if (most <= 1)
    return {};
  for (std::size_t i = 0; i < values.size(); ++i)
    changes[i] = samples.count(i) > 0 ? -1
                 : most < nearly_done ? changes[i]
                                      : fit->residual(values[i]);
  return std::max_element(changes.begin(), changes.end()) - changes.begin();
}

template <typename Number>
Matrix<double> SweepPiece<Number>::sensitivities(const std::size_t i) const {
  // A number that changes by its own size over this share of the range has both terms alike.
  constexpr double usual_reach = 0.1, small_step = 1e-7;
  const double range = values.back() - values[0], step = small_step * range;
  const Matrix<Complex> here = (*fit)(values[i], n_numbers),
                        beside = (*fit)(values[i] + step, n_numbers);
  Matrix<double> all(n_numbers, here.columns());
  for (std::size_t k = 0; k < all.size(); ++k) {
    const double slope = std::abs(beside.data()[k] - here.data()[k]) / step;
    all.data()[k] = floor_share + scales[k % n_numbers] *
                                      (std::abs(here.data()[k]) + usual_reach * range * slope);
  }
  return all;
}

template <typename Number>
std::pair<std::size_t, bool> SweepPiece<Number>::least_checked() const {
  std::vector<double> most(values.size());
  std::vector<std::size_t> distances(values.size(), values.size());
  for (std::size_t i = 0; i < values.size(); ++i) {
    const Matrix<double> own = sensitivities(i);
    most[i] = max_norm(own.size(), own.data());
    for (const auto &[j, sample] : samples)
      if (sample.is_checked())
        distances[i] = std::min(distances[i], std::max(i, j) - std::min(i, j));
  }
  std::vector<double> sorted = most;
  std::sort(sorted.begin(), sorted.end());
  for (std::size_t i = 1; i + 1 < values.size(); ++i)
    if (distances[i] > 0 &&
        most[i] > std::max({most[i - 1], most[i + 1], sharp * sorted[sorted.size() / 2]}))
      return {i, true};
  for (const auto &entry : samples)
    distances[entry.first] = 0;
  return {std::max_element(distances.begin(), distances.end()) - distances.begin(), false};
}

// A wavenumber's square is smooth even at its cut-off.
template <typename Number>
std::vector<PortMode> SweepPiece<Number>::port_modes_at(const std::size_t i) const {
  std::vector<PortMode> modes = samples.begin()->second.loads->front().port_modes;
  for (std::size_t m = 0; m < modes.size(); ++m) {
    const auto part = [&](const Complex unit) {
      std::vector<double> x, y;
      for (const auto &[j, sample] : samples) {
        const Complex own = sample.loads->front().port_modes[m].wavenumber;
        x.push_back(values[j]);
        y.push_back((own * own / unit).real());
      }
      const std::size_t degree = std::min<std::size_t>(3, x.size() - 1);
      return unit * boost::math::barycentric_rational<double>(std::move(x), std::move(y),
                                                              degree)(values[i]);
    };
    modes[m].wavenumber = std::sqrt(part(1) + part({0, 1}));
  }
  return modes;
}

template <typename Number>
void SweepPiece<Number>::add_errors(const std::size_t i, Loads &loads) const {
  constexpr double margin = 1.5, large_error = 1e-2, small_zero = 1e-2, small_number = 1e-4;
  const auto is_checked = [](const auto &entry) { return entry.second.is_checked(); };
  const auto above = std::find_if(samples.upper_bound(i), samples.end(), is_checked);
  const auto below =
      std::find_if(std::reverse_iterator(samples.upper_bound(i)), samples.rend(), is_checked);
  if (above == samples.end() || below == samples.rend())
    return;
  const std::array ends{&*below, &*above};
  const std::array theirs{sensitivities(below->first), sensitivities(above->first)};
  const Matrix<double> own = sensitivities(i);
  const double doubt = samples.count(i) > 0 ? 0 : std::max(doubts[i][0], doubts[i][1]),
               way = double(i - below->first) / double(above->first - below->first);

  const std::size_t width = own.columns(), n_each = n_numbers * width / loads.size();
  for (std::size_t k = 0; k < loads.size(); ++k) {
    const std::size_t first = k / width * n_each, c = k % width;
    std::array<std::vector<double>, 2> factors;
    for (const unsigned end : {0, 1})
      for_numbers((*ends[end]->second.loads)[k],
                  [&](unsigned, Complex, auto &errors, std::size_t j) {
                    factors[end].push_back(errors[j] / theirs[end](first + factors[end].size(), c));
                  });
    std::size_t row = first;
    double worst = 0;
    std::string which;
    for_numbers(loads[k], [&](unsigned, const Complex value, auto &errors, const std::size_t j) {
      const double from = factors[0][row - first], to = factors[1][row - first];
      const double error =
          margin * own(row, c) * std::pow((1 - way) * std::sqrt(from) + way * std::sqrt(to), 2);
      const double size = std::abs(value), fellow = scales[row] > 0 ? 1 / scales[row] : 0;
      errors.resize(j + 1);
      errors[j] = error + doubt * std::max(size, floor_share * fellow);
      if (const double share = error / std::max(size, error);
          size + error > (size < 3 * error ? small_zero : small_number) * fellow && share > worst) {
        worst = share;
        which = name_of(loads[k], errors, j);
      }
      ++row;
    });
    const auto estimate_at = [&](const unsigned end) {
      return (*ends[end]->second.loads)[k].report.estimated_error.value_or(0);
    };
    loads[k].report.estimated_error = std::max(estimate_at(0), estimate_at(1)) + doubt;
    if (worst >= large_error)
      loads[k].warnings.push_back(concat(which, " is inaccurate: its estimated error is ",
                                         std::setprecision(3), 100 * worst,
                                         "% of it. Raise p, or refine the mesh."));
  }
}

template <typename Number>
auto SweepPiece<Number>::at(const std::size_t i) const -> Loads {
  const auto &[next, sample] = *samples.lower_bound(i);
  Loads loads = *sample.loads;
  if (next == i && sample.is_checked())
    return loads;
  const Matrix<Complex> numbers = (*fit)(values[i], n_numbers);
  std::vector<std::size_t> rows(numbers.columns());
  for (std::size_t k = 0; k < loads.size() && next != i; ++k) {
    for_numbers(loads[k], [&, c = k % rows.size()](unsigned, auto &number, auto &&...) {
      number = from_complex<std::decay_t<decltype(number)>>(numbers(rows[c]++, c));
    });
    loads[k].port_modes = k == 0 ? port_modes_at(i) : loads[0].port_modes;
    loads[k].fingerprint = {};
    loads[k].warnings.clear();
    loads[k].report.warning.clear();
    loads[k].report.estimate_seconds = 0;
  }
  add_errors(i, loads);
  return loads;
}

STEKLOV_CLASS_FOR_NUMBERS(SweepPiece);

} // namespace steklov::internal
