#include <steklov/sweep.h>

#include "sweep/sweep_piece.h"

#include <algorithm>
#include <utility>

namespace steklov {

using namespace internal;

namespace {

/// A piece is halved once its fit has this many samples, as rounding would soon spoil it.
constexpr std::size_t most_samples = 60;

/// This many fresh solves in a row must leave the fit as it was, within the tolerance.
constexpr unsigned n_confirmations = 2;

template <typename Number>
class Sweep {
public:
  using Loads = std::vector<Measurements<Number>>;

  Sweep(const std::vector<double> &values, const double tolerance,
        const MeasureValue<Number> &measure)
      : tolerance(tolerance), measure(measure), sorted(values) {
    std::sort(sorted.begin(), sorted.end());
    sorted.erase(std::unique(sorted.begin(), sorted.end()), sorted.end());
    given_at.resize(sorted.size());
    points.resize(sorted.size());
    is_checked.resize(sorted.size());
    for (std::size_t k = values.size(); k-- > 0;)
      given_at[place_of(values[k])] = k;
    if (!sorted.empty())
      cover(0, sorted.size() - 1);
  }

  const SweepPoint<Number> &at(const double value) const { return points[place_of(value)]; }

private:
  std::size_t place_of(const double value) const {
    return std::lower_bound(sorted.begin(), sorted.end(), value) - sorted.begin();
  }

  void solve(const std::size_t i, const bool checks) {
    if (points[i].is_solved && (!checks || is_checked[i] || !has_estimates))
      return;
    points[i] = {measure(given_at[i], checks), true};
    is_checked[i] = checks;
    if (checks && !points[i].loads.empty())
      has_estimates = has_estimates || points[i].loads[0].report.estimated_error;
    for (const Measurements<Number> &load : points[i].loads)
      if (load.fingerprint.empty())
        fail("The measurements of a sweep must be taken with Outputs::for_sweep.");
  }

  std::vector<std::size_t> solved_in(const std::size_t first, const std::size_t last) const {
    std::vector<std::size_t> solved;
    for (std::size_t i = first; i <= last; ++i)
      if (points[i].is_solved)
        solved.push_back(i);
    return solved;
  }

  /// The middle of the widest run of values that are not solved.
  static std::size_t in_widest_gap(const std::vector<std::size_t> &solved) {
    std::size_t widest = 1;
    for (std::size_t k = 2; k < solved.size(); ++k)
      widest = solved[k] - solved[k - 1] > solved[widest] - solved[widest - 1] ? k : widest;
    return (solved[widest - 1] + solved[widest]) / 2;
  }

  /// If two of the solved values have different outputs, this finds where they change, and covers
  /// the two sides apart.
  bool splits(const std::vector<std::size_t> &solved) {
    const auto differ = [&](const std::size_t i, const std::size_t j) {
      return layout_of(points[i].loads) != layout_of(points[j].loads);
    };
    const auto change = std::adjacent_find(solved.begin(), solved.end(), differ);
    if (change == solved.end())
      return false;
    std::size_t low = change[0], high = change[1];
    while (high > low + 1) {
      const std::size_t middle = (low + high) / 2;
      solve(middle, true);
      (differ(low, middle) ? high : low) = middle;
    }
    cover(solved[0], low);
    cover(high, solved.back());
    return true;
  }

  /// Solves or interpolates all values from `first` to `last`.
  void cover(const std::size_t first, const std::size_t last) {
    solve(first, true);
    solve(last, true);
    SweepPiece<Number> piece({sorted.begin() + first, sorted.begin() + last + 1}, tolerance);
    for (std::size_t n_fitted = 0, n_confirmed = 0;;) {
      const std::vector<std::size_t> solved = solved_in(first, last);
      const bool is_whole = solved.size() == last - first + 1;
      if (splits(solved) || (is_whole && (last <= first + 1 || points[first].loads.empty())))
        return;
      if (solved.size() > most_samples) {
        cover(first, solved[solved.size() / 2]);
        return cover(solved[solved.size() / 2], last);
      }
      if (points[first].loads.empty()) { // Failures cannot be interpolated.
        solve(in_widest_gap(solved), true);
        continue;
      }
      // A value that was solved again for its estimate tells the fit nothing new.
      const bool has_news = std::exchange(n_fitted, solved.size()) < solved.size();
      for (const std::size_t i : solved)
        piece.add(i - first, points[i].loads);
      const std::optional<std::size_t> doubtful = has_news ? piece.refit() : std::nullopt;
      if (doubtful && !is_whole) {
        // A fit with few samples says little about where it is wrong.
        solve(solved.size() > 3 ? first + *doubtful : in_widest_gap(solved), solved.size() == 2);
        n_confirmed = 0;
        continue;
      }
      const auto [unchecked, is_resonance] =
          has_estimates ? piece.least_checked() : std::pair(in_widest_gap(solved) - first, false);
      n_confirmed += has_news ? 1 : 0;
      if ((n_confirmed >= n_confirmations || is_whole) &&
          (!is_resonance || is_checked[first + unchecked]))
        break;
      solve(first + unchecked, true);
    }
    std::vector<Loads> all;
    for (std::size_t i = first; i <= last; ++i)
      all.push_back(piece.at(i - first));
    for (std::size_t i = first; i <= last; ++i)
      points[i].loads = std::move(all[i - first]);
  }

  const double tolerance;
  const MeasureValue<Number> &measure;
  std::vector<double> sorted;        ///< The distinct values.
  std::vector<std::size_t> given_at; ///< Where each is among the user's.
  std::vector<SweepPoint<Number>> points;
  std::vector<char> is_checked; ///< Whether an estimate has been asked for.
  bool has_estimates = false;
};

} // namespace

template <typename Number>
std::vector<SweepPoint<Number>> interpolate_sweep(const std::vector<double> &values,
                                                  const double tolerance,
                                                  const MeasureValue<Number> &measure) {
  if (!(tolerance > 0 && tolerance < 1))
    fail("A sweep's tolerance must lie between 0 and 1, and is ", tolerance, '.');
  if (!std::all_of(values.begin(), values.end(), is_finite<double>))
    fail("A value of the sweep is not finite.");
  const Sweep<Number> sweep(values, tolerance, measure);
  std::vector<SweepPoint<Number>> all(values.size());
  std::transform(values.begin(), values.end(), all.begin(), [&](double x) { return sweep.at(x); });
  return all;
}

STEKLOV_FOR_NUMBERS(interpolate_sweep);

} // namespace steklov
