#include <steklov/eigenmodes.h>

#include "bridge/fields.h"
#include "eigenmodes/eigenmodes.h"

namespace steklov {

using namespace internal;

template <int dim, typename Number>
Eigenmodes<dim, Number>
find_eigenmodes(const dealii::Triangulation<dim> &triangulation, const Operator<dim, Number> &op,
                const std::common_type_t<Eigenproblem<dim, Number>> &problem,
                const Settings<dim> &settings) {
  Equation<Number> equation = to_equation(op);
  equation.mass = to_sampler<Number>(problem.weight, "weight");
  const FoundModes<Number> found =
      search_modes(make_setup(triangulation, settings), equation, problem.count, problem.near);
  Eigenmodes<dim, Number> result{{}, found.statistics};
  for (const auto &[value, error, function] : found.modes)
    result.modes.push_back({value, error, Solution<dim, Number>(function)});
  return result;
}

STEKLOV_FOR_BOTH(find_eigenmodes);

} // namespace steklov
