"""Makes a misfit a function that JAX can differentiate, and checks that by finite differences."""

import jax
import jax.numpy as jnp
import numpy as np

import steklov

jax.config.update("jax_enable_x64", True)  # type: ignore[no-untyped-call]

mesh = steklov.Mesh.box([-0.5, -0.5], [1.5, 1.5], cells=4)
solver = steklov.Solver(mesh, reaction=-100, layer=steklov.Layer(0.5, 10), nodes=16)
sources, receivers = [[0.1, 0.2], [0.1, 0.8]], [[0.9, 0.3], [0.9, 0.7]]
data = solver.record(sources, probes=receivers).probes


def value_and_gradient(reaction: jax.Array) -> tuple[jax.Array, jax.Array]:
    solver.update(reaction=np.asarray(reaction))
    value, gradient = solver.misfit(sources, receivers, data)
    return jnp.asarray(value), jnp.asarray(gradient)


@jax.custom_vjp
def misfit(reaction: jax.Array) -> jax.Array:
    return value_and_gradient(reaction)[0]


misfit.defvjp(value_and_gradient, lambda gradient, seed: (seed * gradient,))


def loss(bump: jax.Array) -> jax.Array:
    """Any model that JAX can trace may stand before the solver. This one has four parameters."""
    x, y = jnp.meshgrid(jnp.linspace(0, 1, 21), jnp.linspace(0, 1, 21), indexing="ij")
    speed = 1 + bump[0] * jnp.exp(-((x - bump[1]) ** 2 + (y - bump[2]) ** 2) / bump[3] ** 2)
    return misfit(-100 / speed**2)


bump, step = jnp.array([0.1, 0.5, 0.4, 0.15]), 1e-5
slopes = jax.grad(loss)(bump)
differences = [(loss(bump + e) - loss(bump - e)) / (2 * step) for e in step * jnp.eye(4)]
print("JAX:        ", slopes, "\ndifferences:", np.array(differences))
np.testing.assert_allclose(slopes, differences, rtol=1e-4)
