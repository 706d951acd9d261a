#include "estimate/gauge.h"

#include "estimate/diagnosis.h"
#include "scattering/far_field.h"
#include "solution/fingerprint.h"
#include "solution/norms.h"
#include "solution/port_readings.h"

#include <iomanip>
#include <numeric>

namespace steklov::internal {
namespace {

/// A number that tends to zero is negligible under the first share of its largest fellow. Any other
/// is so under the second.
constexpr double small_zero = 1e-2, small_number = 1e-4;

/// A far field may well be this small beside the wave around the scatterer, and still be wanted.
constexpr double faint_far_field = 1e-4;

/// The richer solution has an error too, so an error is given as this many times the change.
constexpr double error_margin = 1.3;

constexpr double unit_rounding = 1e-15;

/// The modes of ports come from a dense eigenproblem, which rounds more than a solve does.
constexpr double rounding_with_ports = 1e-13;

/// A weight's quadrature gets a warning if it may miss this share of the weight's size.
constexpr double doubtful_weight = 1e-6;

/// An integral gets a warning if more than this share of its size lies in a matched layer.
constexpr double small_in_layer = 1e-6;

/// Two solutions may agree on one number by chance. So a `change` that is far under the `usual` one
/// is raised, though not without limit, as some numbers are truly exact.
double unless_by_chance(const double change, const double usual) {
  constexpr double least_share = 0.05, most_raise = 3;
  return std::max(change, std::min(least_share * usual, most_raise * change));
}

double ratio_or_zero(const double x, const double y) {
  return y > 0 ? x / y : 0;
}

} // namespace

template <typename Number>
struct Gauge<Number>::Raw {
  Readout<Number> readout;
  std::vector<std::vector<typename Norms<Number>::Term>> terms;
};

template <typename Number>
Gauge<Number>::Gauge(std::shared_ptr<const LeafMesh> leaves, OutputList<Number> given,
                     const std::optional<double> time)
    : mesh(std::move(leaves)), probes(*mesh, given.probes), wanted(std::move(given)) {
  for (const Sampler<Number> &weight : wanted.weights)
    weights.emplace_back(*mesh, weight, time);
  starts = {0,
            wanted.probes.size(),
            wanted.fluxes.size(),
            wanted.means.size(),
            weights.size(),
            wanted.directions.size(),
            mesh->port_modes().size()};
  std::partial_sum(starts.begin(), starts.end(), starts.begin());
}

template <typename Number>
std::vector<char> Gauge<Number>::needed_leaves() const {
  if (starts[flux] < starts.back() || wanted.probes.empty() || wanted.for_sweep)
    return {};
  std::vector<char> marks(mesh->size() + 1); // A rank may have no leaves.
  for (const auto &entry : probes.own)
    marks[entry.second.leaf] = 1;
  return marks;
}

template <typename Number>
auto Gauge<Number>::evaluate(const SolutionData<Number> &u) const -> Raw {
  Raw raw;
  raw.readout.report = u.report;
  std::vector<Entry> &entries = raw.readout.entries;
  for (const Reading<Number> &reading : raw.readout.probes = probes.read(u))
    entries.push_back({reading.value});
  const Norms norms(u);
  for (const std::vector<unsigned> &ids : wanted.fluxes)
    raw.terms.push_back(norms.flux_terms(ids));
  for (const std::vector<unsigned> &ids : wanted.means)
    raw.terms.push_back(norms.mean_terms(ids));
  for (std::size_t k = 0; k < weights.size(); ++k)
    raw.terms.push_back(norms.integral_terms(wanted.weights[k], weights[k].rules));
  for (const auto &terms : raw.terms) {
    const auto [value, size] = norms.sum(terms);
    entries.push_back({value, size});
  }
  for (std::size_t j = starts[integral]; j < starts[far] && !mesh->layers.empty(); ++j) {
    double size = 0;
    for (std::size_t leaf = 0; leaf < mesh->size(); ++leaf)
      size += mesh->in_layer[leaf] ? raw.terms[j - starts[flux]][leaf].size : 0;
    entries[j].is_in_layer = mesh->communicator.sum(size) > small_in_layer * entries[j].scale;
  }
  if (!wanted.directions.empty())
    for (const Complex value : far_field(u, wanted.directions, wanted.wavenumber))
      entries.push_back({value});
  if (mesh->ports)
    for (const Complex value : leaving_waves(u))
      entries.push_back({value});
  if (wanted.for_sweep)
    raw.readout.fingerprint = fingerprint_of(u);
  return raw;
}

template <typename Number>
void Gauge<Number>::add_sizes(const SolutionData<Number> &u, const std::vector<char> &leaves,
                              Readout<Number> &readout) const {
  readout.size = root_mean_square(u, leaves);
  std::map<std::size_t, Spectrum> spectra;
  std::vector<Complex> both(wanted.probes.size());
  for (const auto &[i, at] : probes.own) {
    const auto [entry, is_new] = spectra.try_emplace(at.leaf);
    if (is_new)
      entry->second = mean_spectrum(u, at.leaf);
    both[i] = {entry->second.norm, entry->second.top};
  }
  mesh->communicator.sum(both.data(), both.size());
  for (std::size_t i = 0; i < both.size(); ++i)
    std::tie(readout.entries[i].in_leaf, readout.entries[i].top) =
        std::pair(both[i].real(), both[i].imag());
}

template <typename Number>
Readout<Number> Gauge<Number>::read_values(const SolutionData<Number> &u) const {
  Readout<Number> readout = evaluate(u).readout;
  add_sizes(u, {}, readout);
  return readout;
}

template <typename Number>
Readout<Number> Gauge<Number>::read_sum(const SolutionData<Number> &sum, const Check<Number> &check,
                                        const std::vector<char> &leaves) const {
  Readout<Number> readout = read_checked(sum, check);
  add_sizes(sum, leaves, readout);
  return readout;
}

template <typename Number>
Readout<Number> Gauge<Number>::read(const SolutionData<Number> &u) const {
  if (!u.check)
    return evaluate(u).readout;
  if (!u.check->sum)
    return read_checked(u, *u.check);
  Readout<Number> own = read_values(u);
  share_errors(read_sum(*u.check->sum, *u.check, {}), own);
  return own;
}

// A flux is a sum of differences of u, each of which has u's own rounding error.
template <typename Number>
double Gauge<Number>::flux_rounding(const SolutionData<Number> &u, const std::size_t k) const {
  const std::vector<unsigned> &ids = wanted.fluxes[k];
  double sum = 0;
  for (std::size_t leaf = 0; leaf < mesh->size(); ++leaf)
    for (const unsigned face : mesh->faces().list())
      if (const Side &side = mesh->topology[leaf].sides[face];
          side.at_boundary && std::count(ids.begin(), ids.end(), side.boundary_id) > 0) {
        const Leaf<Number> &op = *(*u.operators)[leaf];
        const unsigned node = op.reference->inner_nodes[op.n_inner() / 2];
        sum += op.volume[node] * magnitude(op.second[face / 2][face / 2][node]) *
               std::pow(op.reference->p, 2) *
               max_norm(u.values[leaf].size(), u.values[leaf].data());
      }
  return unit_rounding * mesh->communicator.sum(sum);
}

template <typename Number>
Readout<Number> Gauge<Number>::read_checked(const SolutionData<Number> &u,
                                            const Check<Number> &check) const {
  const Communicator &communicator = mesh->communicator;
  Raw plain = evaluate(u);
  const Raw richer = evaluate(*check.richer);
  Readout<Number> &readout = plain.readout;
  readout.cause = check.cause;
  std::vector<Entry> &entries = readout.entries;
  std::vector<Complex> changes(entries.size());
  for (std::size_t j = 0; j < entries.size(); ++j)
    changes[j] = richer.readout.entries[j].value - entries[j].value;

  std::vector<double> local(3 * starts[flux]);
  for (const auto &[i, at] : probes.own) {
    const auto &[top, rest, pollution] = check.leaves[at.leaf];
    std::tie(local[3 * i], local[3 * i + 1], local[3 * i + 2]) = std::tuple(top, rest, pollution);
  }
  communicator.sum(local.data(), local.size());
  for (std::size_t i = 0; i < starts[flux]; ++i) {
    Entry &entry = entries[i];
    const double usual = std::hypot(local[3 * i], local[3 * i + 1]), change = std::abs(changes[i]);
    const PointState state = readout.probes[i].state;
    entry.scale = check.size;
    entry.usual_error = usual + local[3 * i + 2];
    entry.top_share = std::pow(ratio_or_zero(local[3 * i], entry.usual_error), 2);
    // Next to a spread source, the richer value is hardly better than the plain one.
    entry.error = state == PointState::rough ? std::max(change, usual)
                  : state == PointState::in_layer && usual == 0
                      ? u.report.estimated_error.value_or(0) * check.size
                      : unless_by_chance(change, usual) +
                            local[3 * i + 2] * std::min(1.5 * ratio_or_zero(change, usual), 1.);
  }

  for (std::size_t k = 0; k < plain.terms.size(); ++k) {
    Complex change = 0;
    std::vector<double> sizes;
    for (std::size_t leaf = 0; leaf < mesh->size(); ++leaf)
      if (!check.richer->values[leaf].empty()) {
        const Complex own = richer.terms[k][leaf].value - plain.terms[k][leaf].value;
        change += own;
        sizes.push_back(std::abs(own));
      }
    const std::size_t j = starts[flux] + k;
    changes[j] = communicator.sum(change);
    entries[j].error =
        check.slowness * unless_by_chance(std::abs(changes[j]), communicator.norm(sizes));
    entries[j].usual_error = std::min(communicator.norm(sizes), 30 * entries[j].error);
    if (j < starts[integral]) {
      entries[j].noise = j < starts[mean] ? flux_rounding(u, k) : 0;
      continue;
    }
    const FineWeight<Number> &weight = weights[j - starts[integral]];
    entries[j].error += weight.unseen * check.size;
    if (weight.doubt > doubtful_weight) // Under that, it is smooth, and its rule is far better.
      entries[j].error += weight.doubt * entries[j].scale;
  }

  const double dim = mesh->radial ? 3 : mesh->dim;
  set_wave_errors(far, changes, check.slowness,
                  check.size * std::pow(wanted.wavenumber, (1 - dim) / 2), entries);
  double amplitude = max_norm(u.entering.size(), u.entering.data());
  for (std::size_t j = starts[wave]; j < entries.size(); ++j)
    amplitude = std::max(amplitude, std::abs(entries[j].value));
  set_wave_errors(wave, changes, check.slowness, amplitude, entries);

  for (std::size_t j = 0; j < entries.size(); ++j) {
    Entry &entry = entries[j];
    const double size = std::max(entry.scale, std::abs(entry.value));
    entry.noise += (mesh->ports ? rounding_with_ports : unit_rounding) * size;
    entry.error = std::max({error_margin * entry.error, entry.noise, check.least_error * size});
    entry.tends_to_zero = std::abs(entry.value + changes[j]) <= std::abs(changes[j]);
  }
  return readout;
}

template <typename Number>
void Gauge<Number>::set_wave_errors(const Kind kind, const std::vector<Complex> &changes,
                                    const double slowness, const double scale,
                                    std::vector<Entry> &entries) const {
  const std::size_t first = starts[kind], end = starts[kind + 1];
  double usual = 0;
  for (std::size_t j = first; j < end; ++j)
    usual = std::hypot(usual, std::abs(changes[j]) / std::sqrt(end - first));
  for (std::size_t j = first; j < end; ++j) {
    entries[j].error = slowness * unless_by_chance(std::abs(changes[j]), usual);
    entries[j].scale = scale;
  }
}

template <typename Number>
void Gauge<Number>::share_errors(const Readout<Number> &sum, Readout<Number> &own) const {
  // One random sum may have no error at all where its terms have one.
  constexpr double least_share = 0.3;
  // The largest errors rule the sum's, so a typical one is smaller.
  constexpr double typical_share = 0.7;
  own.cause = sum.cause;
  const double share = ratio_or_zero(own.size, sum.size);
  for (Kind kind : kinds) {
    double usual = 0;
    for (std::size_t j = starts[kind]; j < starts[kind + 1] && kind >= far; ++j)
      usual = std::hypot(usual, sum.entries[j].error / std::sqrt(starts[kind + 1] - starts[kind]));
    for (std::size_t j = starts[kind]; j < starts[kind + 1]; ++j) {
      const Entry &all = sum.entries[j];
      Entry &entry = own.entries[j];
      const double factor =
          kind == probe
              ? std::hypot(std::sqrt(all.top_share) * ratio_or_zero(entry.top, all.top),
                           std::sqrt(1 - all.top_share) * ratio_or_zero(entry.in_leaf, all.in_leaf))
              : share;
      if (kind == probe || kind >= far)
        entry.scale = share * all.scale;
      entry.noise = share * all.noise;
      entry.error =
          std::max(typical_share * factor *
                       std::max(all.error, least_share * std::max(all.usual_error, usual)),
                   unit_rounding * std::abs(entry.value));
      entry.tends_to_zero = std::abs(entry.value) < 3 * entry.error;
    }
  }
}

template <typename Number>
auto Gauge<Number>::relative_errors(const Readout<Number> &readout) const
    -> std::vector<std::pair<double, bool>> {
  std::vector<std::pair<double, bool>> all;
  for (Kind kind : kinds) {
    double largest = 0; // Integrals may have different units, and so are not each other's fellows.
    for (std::size_t j = starts[kind]; j < starts[kind + 1] && kind != integral; ++j)
      largest = std::max(largest, std::abs(readout.entries[j].value));
    for (std::size_t j = starts[kind]; j < starts[kind + 1]; ++j) {
      const Entry &entry = readout.entries[j];
      const double size = std::abs(entry.value), most = size + entry.error;
      const double fellow = std::max(largest, (kind == far ? faint_far_field : 1) * entry.scale);
      const PointState state = kind == probe ? readout.probes[j].state : PointState::sound;
      if ((state != PointState::sound && state != PointState::rough) ||
          most * large_error <= entry.noise)
        all.emplace_back(0, true);
      else if (most < (entry.tends_to_zero ? small_zero : small_number) * fellow ||
               (size < entry.noise / large_error && most < small_zero * fellow))
        all.emplace_back(entry.error / std::max(fellow, entry.scale), true);
      else
        all.emplace_back(entry.error / std::max(size, large_error * entry.error), false);
    }
  }
  return all;
}

template <typename Number>
double Gauge<Number>::worst_error(const Readout<Number> &readout) const {
  double worst = 0;
  for (const auto &entry : relative_errors(readout))
    worst = std::max(worst, entry.first);
  return worst;
}

template <typename Number>
std::string Gauge<Number>::name_of(const Kind kind, const std::size_t k) const {
  if (kind == probe)
    return "The value at " + internal::describe(wanted.probes[k], mesh->dim);
  if (kind == far)
    return "The far field towards " + internal::describe(wanted.directions[k], mesh->dim);
  if (kind == wave)
    return concat("The wave that leaves in port mode ", k, " (counted from 0)");
  const std::string name = kind == flux ? "flux" : kind == mean ? "mean" : "integral";
  const std::size_t count = starts[kind + 1] - starts[kind];
  return count == 1
             ? "The " + name
             : concat("Number ", k + 1, " of the ", count, ' ', name, kind == flux ? "es" : "s");
}

template <typename Number>
Measurements<Number> Gauge<Number>::describe(const Readout<Number> &readout) const {
  Measurements<Number> result;
  result.probes = readout.probes;
  result.report = readout.report;
  const std::vector<Entry> &entries = readout.entries;
  for (std::size_t j = starts[flux]; j < starts[far]; ++j)
    (j < starts[mean]       ? result.fluxes
     : j < starts[integral] ? result.means
                            : result.integrals)
        .push_back(from_complex<Number>(entries[j].value));
  for (std::size_t j = starts[far]; j < entries.size(); ++j)
    (j < starts[wave] ? result.far_field : result.leaving).push_back(entries[j].value);
  result.port_modes = mesh->port_modes();
  result.fingerprint = readout.fingerprint;
  for (std::size_t k = 0; k < weights.size(); ++k)
    if (weights[k].doubt > doubtful_weight)
      result.warnings.push_back(concat(
          "Weight ", k + 1, " varies too sharply inside cells, so its integral may be wrong by ",
          std::setprecision(1), weights[k].doubt, " of its size. Fit the mesh to it."));
  for (std::size_t k = 0; k < weights.size(); ++k)
    if (entries[starts[integral] + k].is_in_layer)
      result.warnings.push_back(name_of(integral, k) +
                                " reaches into the matched layer, where u has no physical meaning. "
                                "Make its weight zero there.");
  if (!readout.cause)
    return result;

  const std::array lists{&result.probe_errors,    &result.flux_errors,      &result.mean_errors,
                         &result.integral_errors, &result.far_field_errors, &result.leaving_errors};
  const auto relative = relative_errors(readout);
  for (Kind kind : kinds) {
    std::size_t n_wrong = 0, worst = 0;
    for (std::size_t j = starts[kind]; j < starts[kind + 1]; ++j) {
      lists[kind]->push_back(entries[j].error);
      if (!relative[j].second && relative[j].first >= large_error &&
          (n_wrong++ == 0 || relative[j] > relative[worst]))
        worst = j;
    }
    if (n_wrong > 0)
      result.warnings.push_back(concat(
          name_of(kind, worst - starts[kind]), " is inaccurate",
          n_wrong > 1 ? concat(", as ", n_wrong == 2 ? "is " : "are ", n_wrong - 1, " more") : "",
          ": its size is ", std::setprecision(3), std::abs(entries[worst].value),
          ", and its estimated error ", std::setprecision(2), entries[worst].error, '.',
          readout.report.warning.find(*readout.cause) == std::string::npos ? ' ' + *readout.cause
                                                                           : ""));
  }
  return result;
}

STEKLOV_CLASS_FOR_NUMBERS(Gauge);

} // namespace steklov::internal
