#include "sweep/sweep_piece.h"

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

constexpr unsigned of_fingerprint = 0;

/// Calls `visit(kind, number, error)` for each number of a load, in the order of
/// Measurements::richer. `error` is null without an estimate. Each integral is a kind of its own.
template <typename Load, typename Visit>
void for_numbers(Load &load, const Visit &visit) {
  unsigned kind = of_fingerprint + 1;
  for (std::size_t k = 0; k < load.probes.size(); ++k)
    visit(kind, load.probes[k].value, load.probe_errors.empty() ? nullptr : &load.probe_errors[k]);
  const auto visit_list = [&](auto &numbers, auto &errors, const bool are_alike) {
    ++kind;
    for (std::size_t k = 0; k < numbers.size(); ++k)
      visit(are_alike ? kind : ++kind, numbers[k], errors.empty() ? nullptr : &errors[k]);
  };
  visit_list(load.fluxes, load.flux_errors, true);
  visit_list(load.means, load.mean_errors, true);
  visit_list(load.integrals, load.integral_errors, false);
  visit_list(load.far_field, load.far_field_errors, true);
  visit_list(load.leaving, load.leaving_errors, true);
}

template <typename Number>
std::vector<double> errors_of(const Measurements<Number> &load) {
  std::vector<double> errors;
  for_numbers(
      load, [&](unsigned, Complex, const double *error) { errors.push_back(error ? *error : 0); });
  return errors;
}

} // namespace

template <typename Number>
std::vector<int> layout_of(const std::vector<Measurements<Number>> &loads) {
  std::vector<int> layout;
  for (const Measurements<Number> &load : loads) {
    for_numbers(load,
                [&](const unsigned kind, Complex, const double *) { layout.push_back(int(kind)); });
    for (const Reading<Number> &probe : load.probes)
      layout.push_back(int(probe.state));
    for (const PortMode &mode : load.port_modes) {
      layout.push_back(int(mode.port));
      layout.insert(layout.end(), mode.order.begin(), mode.order.end());
    }
    layout.push_back(-1);
  }
  return layout;
}

template <typename Number>
void SweepPiece<Number>::add(const std::size_t i, const Loads &loads) {
  if (samples.count(i) > 0)
    return;
  const std::size_t width = loads.size() <= most_columns ? loads.size() : 1,
                    n_stacked = loads.size() / width, n_sums = loads[0].fingerprint.size();
  kinds.clear();
  for (std::size_t k = 0; k < n_stacked; ++k)
    for_numbers(loads[0],
                [&](const unsigned kind, Complex, const double *) { kinds.push_back(kind); });
  n_numbers = kinds.size();
  kinds.resize(n_numbers + n_sums, of_fingerprint);

  const std::size_t n_each = n_numbers / n_stacked;
  const bool has_richer =
      std::all_of(loads.begin(), loads.end(), [](auto &load) { return !load.richer.empty(); });
  Sample &sample =
      samples[i] = {&loads, {kinds.size(), width}, {has_richer ? kinds.size() : 0, width}};
  for (std::size_t k = 0; k < loads.size(); ++k) {
    std::vector<Complex> own;
    for_numbers(loads[k], [&](unsigned, const Complex x, const double *) { own.push_back(x); });
    own.insert(own.end(), loads[k].fingerprint.begin(), loads[k].fingerprint.end());
    const auto enter = [&](const std::vector<Complex> &entries, Matrix<Complex> &matrix) {
      std::copy_n(entries.begin(), n_each, matrix.column(k % width) + k / width * n_each);
      for (std::size_t j = 0; j < n_sums; ++j) // Stacked loads add up, each in another order.
        matrix(n_numbers + (j + k / width) % n_sums, k % width) += entries[n_each + j];
    };
    enter(own, sample.plain);
    if (has_richer)
      enter(loads[k].richer, sample.richer);
  }
}

template <typename Number>
RationalFit SweepPiece<Number>::fit(Matrix<Complex> Sample::*member) const {
  std::vector<double> points;
  std::vector<const Matrix<Complex> *> matrices;
  for (const auto &[i, sample] : samples) {
    points.push_back(values[i]);
    matrices.push_back(&(sample.*member));
  }
  return {std::move(points), std::move(matrices), scales};
}

template <typename Number>
double SweepPiece<Number>::note_change(const std::size_t i, const RationalFit &next) {
  const Matrix<Complex> now = next(values[i], kinds.size()),
                        before = (*plain)(values[i], kinds.size());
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

template <typename Number>
std::optional<std::size_t> SweepPiece<Number>::refit() {
  // A kind's size is the middle one of the samples', as a sample at a resonance may be huge.
  std::map<unsigned, std::vector<double>> sizes;
  for (const auto &[i, sample] : samples) {
    std::map<unsigned, double> largest;
    for (std::size_t k = 0; k < sample.plain.size(); ++k) {
      double &own = largest[kinds[k % kinds.size()]];
      own = std::max(own, std::abs(sample.plain.data()[k]));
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

  RationalFit next = fit(&Sample::plain);
  double most = 0, most_unsolved = -1;
  std::size_t worst = 0;
  for (std::size_t i = 0; i < values.size(); ++i) {
    const double change = plain ? note_change(i, next) : HUGE_VAL;
    most = std::max(most, change);
    if (change > most_unsolved && samples.count(i) == 0)
      std::tie(most_unsolved, worst) = std::pair(change, i);
  }
  plain = std::move(next);
  return most > 1 ? std::optional(worst) : std::nullopt;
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

// The richer solutions get a fit of their own, as the error is largest where a resonance has moved.
template <typename Number>
auto SweepPiece<Number>::interpolate(const std::size_t i) -> Loads {
  constexpr double error_margin = 1.3, least_share = 0.3, large_error = 1e-2;
  if (!richer && std::all_of(samples.begin(), samples.end(),
                             [](auto &entry) { return !entry.second.richer.empty(); }))
    richer = fit(&Sample::richer);
  const auto above = samples.upper_bound(i), below = std::prev(above);
  const Matrix<Complex> numbers = (*plain)(values[i], n_numbers),
                        better = richer ? (*richer)(values[i], n_numbers) : numbers;
  const double doubt = std::max(doubts[i][0], doubts[i][1]);
  const std::vector<PortMode> modes = port_modes_at(i);

  Loads loads = *(i - below->first < above->first - i ? below : above)->second.loads;
  const std::size_t width = numbers.columns();
  for (std::size_t k = 0; k < loads.size(); ++k) {
    Measurements<Number> &load = loads[k];
    const Measurements<Number> &left = (*below->second.loads)[k],
                               &right = (*above->second.loads)[k];
    const std::vector<double> from = errors_of(left), to = errors_of(right);
    std::size_t j = 0;
    double worst = 0;
    for_numbers(load, [&](unsigned, auto &number, double *error) {
      const std::size_t row = k / width * from.size() + j;
      const Complex value = numbers(row, k % width);
      number = from_complex<std::decay_t<decltype(number)>>(value);
      const double size =
          scales[row] > 0 ? std::max(std::abs(value), floor_share / scales[row]) : 0;
      if (error) {
        const double change = std::abs(better(row, k % width) - value);
        const double of_nodes =
            richer ? std::max(error_margin * change, least_share * std::min(from[j], to[j]))
                   : std::max(from[j], to[j]);
        *error = of_nodes + doubt * size;
        worst = std::max(worst, size > 0 ? of_nodes / size : 0);
      }
      ++j;
    });
    load.port_modes = modes;
    load.fingerprint = load.richer = {};
    load.warnings.clear();
    if (worst >= large_error)
      load.warnings.push_back(
          concat("An interpolated number is inaccurate: its estimated error is ",
                 std::setprecision(3), 100 * worst, "% of it. Raise p, or refine the mesh."));
    load.report.warning.clear();
    load.report.estimate_seconds = 0;
    if (load.report.estimated_error)
      load.report.estimated_error =
          *std::max(left.report.estimated_error, right.report.estimated_error) + doubt;
  }
  return loads;
}

STEKLOV_FOR_NUMBERS(layout_of);
STEKLOV_CLASS_FOR_NUMBERS(SweepPiece);

} // namespace steklov::internal
