"""The figures of the manual that no example draws."""

from sage_gs import PolynomialODE

S = PolynomialODE("y'' + y'/5 + y + y^2 + y^3 = u")
S.volterra_kernel(2).plot((0, 20)).save("kernel.png")
S.frequency_response(3).plot((0, 2)).save("h3.png")
S.frequency_response(2).plot_map((-2, 2)).save("h2.png")

hardening = PolynomialODE("y'' + y'/5 + y + y^3 = u")
hardening.response_curve(0.07).plot(8, (0.6, 1.5), orders=[0, 1, 2]).save("curve.png")
