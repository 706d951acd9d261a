#include <steklov/integral.h>

#include "bridge/fields.h"
#include "estimate/closer_look.h"
#include "solution/norms.h"

namespace steklov {

using namespace internal;

template <int dim, typename Number>
WeightedIntegral<dim, Number>::WeightedIntegral(const Solution<dim, Number> &model,
                                                const Field<dim, Number> &weight)
    : state(std::make_shared<FineWeight<Number>>(model.data(),
                                                 to_sampler<Number>(weight, "weight"))) {}

template <int dim, typename Number>
Number WeightedIntegral<dim, Number>::operator()(const Solution<dim, Number> &u) const {
  check_same_leaves(*state->mesh, *u.data().mesh);
  if (u.data().time != state->time)
    fail("A WeightedIntegral serves only the solutions of one time, as the weight may depend on "
         "it.");
  return Norms(u.data()).integral(state->weight, state->rules);
}

template <int dim, typename Number>
double WeightedIntegral<dim, Number>::doubt() const {
  return state->doubt;
}

STEKLOV_CLASS_FOR_BOTH(WeightedIntegral);

} // namespace steklov
