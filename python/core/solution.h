#pragma once

#include "statement.h"

#include "support/stop.h"

namespace steklov::python {

template <typename Number>
Measurements<Complex> as_complex(const Measurements<Number> &given) {
  const auto widened = [](const std::vector<Number> &values) {
    return std::vector<Complex>(values.begin(), values.end());
  };
  std::vector<Reading<Complex>> probes;
  probes.reserve(given.probes.size());
  for (const Reading<Number> &reading : given.probes)
    probes.push_back({reading.value, reading.state, reading.doubt});
  return {
      std::move(probes),  widened(given.fluxes), widened(given.integrals), given.far_field,
      given.probe_errors, given.flux_errors,     given.integral_errors,    given.far_field_errors,
      given.warnings,     given.report,          widened(given.means),     given.mean_errors,
      given.port_modes,   given.leaving,         given.leaving_errors,     given.fingerprint};
}

template <int dim, typename Number>
class SolutionOf : public HeldSolution<dim, Number> {
public:
  SolutionOf(Solution<dim, Number> given, std::shared_ptr<const AnyMesh> cells,
             const std::optional<double> time = {})
      : HeldSolution<dim, Number>(std::move(given)) {
    this->mesh = std::move(cells);
    this->is_complex = is_complex<Number>;
    this->report = this->solution.report();
    this->time = time;
  }

  Values values(const Points &points) const override {
    constexpr std::size_t at_once = 1 << 15; // The search takes ten times a value's memory.
    Values all;
    all.values.reserve(points.size());
    for (std::size_t k = 0; k < points.size(); k += at_once) {
      post_progress("values", double(k) / double(points.size()));
      all.append(this->solution.values(to_points<dim>(
          {points.begin() + k, points.begin() + std::min(k + at_once, points.size())})));
    }
    return all;
  }

  std::vector<Complex> gradients(const Points &points) const override {
    std::vector<Complex> all;
    for (const Vec3 &x : points) {
      stop_if_asked();
      const dealii::Tensor<1, dim, Number> gradient = this->solution.gradient(to_point<dim>(x));
      for (unsigned a = 0; a < dim; ++a)
        all.emplace_back(gradient[a]);
    }
    return all;
  }

  Measured measure(const OutputArguments &outputs) const override {
    const auto wanted = Statement<dim, Number>::outputs(cells(), outputs, this->time.has_value());
    Measured measured{{as_complex(this->solution.measure(wanted))}, is_complex<Number>};
    for (const std::string &warning : measured.loads[0].warnings)
      post_warning(warning);
    return measured;
  }

  double norm(const std::string &kind, const FieldArguments &reference) const override {
    const auto field = FieldMaker<dim, Number>(cells(), this->time.has_value()).scalar(reference);
    return kind == "l2_norm"          ? this->solution.l2_norm(field)
           : kind == "relative_error" ? this->solution.relative_error(field)
                                      : this->solution.h1_seminorm();
  }

  std::shared_ptr<AnySolution> combine(const Complex factor,
                                       const AnySolution *added) const override {
    const auto *other = dynamic_cast<const SolutionOf *>(added);
    if (added && !other)
      fail("Solutions can be added only if both are real or both complex, on the same cells.");
    const Number number = from_complex<Number>(factor);
    return std::make_shared<SolutionOf>(other ? this->solution + number * other->solution
                                              : number * this->solution,
                                        this->mesh, this->time);
  }

  std::string write_vtu(const std::string &path, const std::string &name, const bool high_order,
                        const unsigned subdivisions, const bool double_precision) const override {
    return this->solution.write_vtu(path, {name, high_order, subdivisions, double_precision});
  }

private:
  const MeshOf<dim> &cells() const { return static_cast<const MeshOf<dim> &>(*this->mesh); }
};

} // namespace steklov::python
