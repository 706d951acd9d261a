"""A pulse's time traces, summed from a sweep over its frequencies."""

import matplotlib.pyplot as plt
import numpy as np

import steklov

# The speed is 1 above y = -1, and 2 below. A pulse's spectrum peaks at 1 Hz.
mesh = steklov.Mesh.box([-2, -3], [8, 1], cells=[10, 4])
receivers = np.column_stack([np.linspace(0.5, 6.5, 25), np.full(25, -0.25)])
period, delay = 12, 1.2  # The traces repeat after the period.
hertz = np.arange(1, 37) / period
spectrum = hertz**2 * np.exp(-(hertz**2) + 2j * np.pi * hertz * delay)


def problem(f: float) -> steklov.Problem:
    omega = 2 * np.pi * f
    layer = steklov.Layer(1, omega / 2, reflection=1e-5)
    return {"reaction": f"-({omega} / (y > -1 ? 1 : 2))^2", "layer": layer, "nodes": 22}


results = steklov.sweep(mesh, hertz, problem, {"points": [0.1, -0.25]}, probes=receivers)
values = np.array([result.probes for result in results])
errors = np.array([result.probe_errors for result in results])

time = np.linspace(0, 9, 600)
waves = spectrum * np.exp(-2j * np.pi * np.outer(time, hertz))  # Time goes as exp(-i omega t).
traces = (waves @ values).real
bar = (abs(spectrum) @ errors / abs(traces).max(axis=0)).max()
print(f"Each trace is right to {bar:.0e} of its peak.")

figure, panel = plt.subplots(figsize=(6, 4), layout="constrained")
panel.plot(receivers[:, 0] + 0.3 * traces / abs(traces).max(axis=0), time, "k", linewidth=0.7)
panel.set(xlabel="receiver's x", ylabel="time", ylim=(9, 0))
figure.savefig("pulse.png")
