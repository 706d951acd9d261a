"""Waveform inversion: recovers the speed in a square from waves that cross it."""

import matplotlib.pyplot as plt
import numpy as np
from scipy.optimize import minimize

import steklov

w = 2 * np.pi * 6
x, y = np.meshgrid(np.linspace(0, 1, 41), np.linspace(0, 1, 41), indexing="ij")
start = np.ones_like(x)
true = start + 0.15 * np.exp(-((x - 0.4) ** 2 + (y - 0.6) ** 2) / 0.01)
true -= 0.1 * np.exp(-((x - 0.6) ** 2 / 0.03 + (y - 0.35) ** 2 / 0.004))
angles = 2 * np.pi * (np.arange(80) + 0.5) / 80
ring = 0.5 + 0.45 * np.column_stack([np.cos(angles), np.sin(angles)])
sources, receivers = ring[::8], ring[1::2]

mesh = steklov.Mesh.box([-0.25, -0.25], [1.25, 1.25], cells=6)
layer = steklov.Layer(0.25, w)  # An array spans the unit square within it.
solver = steklov.Solver(mesh, reaction=-((w / true) ** 2), layer=layer, nodes=20)
data = solver.record(sources, probes=receivers).probes


def misfit(speed: np.ndarray) -> tuple[float, np.ndarray]:
    solver.update(reaction=-((w / speed.reshape(x.shape)) ** 2), estimate=False)
    value, gradient = solver.misfit(sources, receivers, data)
    return value, gradient.ravel() * 2 * w**2 / speed**3


bounds = [(0.7, 1.3)] * x.size
found = minimize(misfit, start.ravel(), jac=True, bounds=bounds, options={"maxiter": 15})
print(f"The misfit has fallen from {misfit(start.ravel())[0]:.2e} to {found.fun:.2e}.")
figure, panels = plt.subplot_mosaic("abc", figsize=(9, 3), layout="constrained")
for key, title, speed in [("a", "start", start), ("b", "found", found.x), ("c", "true", true)]:
    image = panels[key].pcolor(x, y, speed.reshape(x.shape), vmin=0.85, vmax=1.15, cmap="RdBu_r")
    panels[key].set(title=title, aspect=1)
figure.colorbar(image, label="speed")
figure.savefig("inversion.png")
