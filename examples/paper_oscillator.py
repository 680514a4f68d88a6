"""The paper's oscillator: its series, both of its figures, and the cure for its divergence."""

from sage_gs import duffing

system = duffing(m=1, c=15, k1=25, k2=625, k3=7500).scaled()
print(system)

g = system.generating_series()
print(f"\ng_0 =\n{g[0].arrays()}\n\ng_1 =\n{g[1].arrays()}")
system.diagram_sheet(3).save("diagrams.png")

mean = system.moment(1, sigma=1)
print(f"\nThe mean under white noise, at first order:\n{mean[1]}")
mean.plot(2, (0, 20), orders=[1, 2], resum=False, ymin=-0.18, ymax=0.01).save("mean.png")

settled = system.stationary_moment(1, sigma=1)
print("\nThe series of the stationary mean diverges:")
for order in (1, 2, 3, 4, 10):
    print(f"  through order {order:2}: {float(settled.partial_sum(order)):.3f}")
print(f"Resummed from the terms 0 to 40: {settled.resum(40)}")
system.step_response().plot(12, (0, 12), simulate=True).save("divergence.png")
print("\nWrote mean.png, diagrams.png and divergence.png.")
