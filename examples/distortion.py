"""Harmonic distortion and intermodulation in a loudspeaker with an uneven suspension."""

from sage_gs import PolynomialODE

speaker = PolynomialODE("y'' + y' + y + y^2/5 + y^3/2 = u")

# The leading terms as formulas in the drive, then the numbers.
print("second harmonic:", speaker.steady_state("A*cos(t/2)")[1].harmonics()[1][0])
tones = speaker.steady_state("cos(t/2)/5").partial_sum(6).harmonics()
fundamental, *overtones = (float(size) for omega, (size, _) in tones.items() if omega)
distortion = sum(size**2 for size in overtones) ** 0.5 / fundamental
print(f"total harmonic distortion: {100 * distortion:.2f} %")

mixed = speaker.steady_state("(cos(t) + cos(1.1*t))/10").partial_sum(2).harmonics()
for omega, (size, phase) in mixed.items():
    if 0.85 < omega < 1.25:
        print(f"omega = {float(omega):.1f}: amplitude {float(size):.2e}, phase {float(phase):+.2f}")
