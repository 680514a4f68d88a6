"""A damped pendulum released from 1.2 rad: the series against the true equation."""

from sage_gs import PolynomialODE

pendulum = PolynomialODE("θ'' + θ'/2 + sin(θ) = 0", initial={"θ": 1.2}, taylor=11)
print(pendulum)

swing = pendulum.response(grading="degree")
error = abs(swing.partial_sum(11)(5.0) - pendulum.simulate(None, 5))
print(f"error at t = 5, through degree 11: {error:.1e}")
swing.plot(11, (0, 15), orders=[1, 3, 5], resum=False, simulate=True).save("pendulum.png")

# Without damping, the shift of the frequency shows as a secular term.
free = PolynomialODE("θ'' + sin(θ) = 0", initial={"θ": "A"}, taylor=3)
print("first correction:", free.response()[1])
