#include <steklov/matched_layer.h>

#include "layer/layer.h"
#include "support/points.h"

namespace steklov {

using namespace internal;

namespace {

/// The layer travels with a and c, so that an operator that is put together from those keeps it.
template <int dim>
Operator<dim, Complex> with_layer(Operator<dim, Complex> op, const Layer &layer) {
  layer.check();
  op.diffusion.parts().layers.push_back(std::make_shared<Layer>(layer));
  op.reaction.parts().layers = op.diffusion.parts().layers;
  return op;
}

} // namespace

template <int dim>
Operator<dim, Complex> MatchedLayer<dim>::apply(const Operator<dim, Complex> &op) const {
  return with_layer(op, {dim, thickness, wavenumber, reflection, to_vec3(lower), to_vec3(upper)});
}

template <int dim>
Operator<dim, Complex> RadialLayer<dim>::apply(const Operator<dim, Complex> &op) const {
  return with_layer(op, {dim, thickness, wavenumber, reflection, {}, {}, to_vec3(centre), radius});
}

STEKLOV_CLASS_FOR_DIMENSIONS(RadialLayer);
STEKLOV_CLASS_FOR_DIMENSIONS(MatchedLayer);

} // namespace steklov
