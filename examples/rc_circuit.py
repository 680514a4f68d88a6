"""A current source charges a capacitor through a resistor and a diode, all in parallel."""

import numpy as np

from sage_gs import PolynomialODE

# The voltage is in units of the thermal voltage, and the diode passes (exp(v) - 1)/4.
circuit = PolynomialODE("v' + v + (exp(v) - 1)/4 = i(t)", taylor=7)
print(circuit)
print("second-order kernel:", circuit.volterra_kernel(2))

# Degree 7 is exact for the diode, as the terms that Taylor dropped start at degree 8.
voltage = circuit.response("sin(2*t)/2", grading="degree").partial_sum(7)
times = np.linspace(0, 10, 101)
error = np.abs(voltage(times) - circuit.simulate("sin(2*t)/2", times)).max()
print(f"greatest difference from the simulated diode: {error:.1e}")

rectified = circuit.steady_state("sin(2*t)/2").partial_sum(3).harmonics()[0][0]
print(f"rectified voltage: {float(rectified):.6f}")
