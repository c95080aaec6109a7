"""A heated wire in a sleeve, built in code. The result comes back as numbers, NumPy arrays and a PyVista grid."""

import numpy as np

import somatherm

case = somatherm.Case(
    {
        "parameters": {"power": "0.1 W"},
        "geometry": {
            "kind": "blocks",
            "symmetry": "planar",
            "depth": "10 mm",
            "blocks": [{"name": "sleeve", "radius": "5 mm"}, {"name": "wire", "radius": "1 mm"}],
            "surfaces": {"rim": {"exposed": "sleeve"}},
        },
        "regions": {
            "sleeve": {"conductivity": "0.25 W/mK"},
            "wire": {"conductivity": "15 W/mK", "power": "{power}"},
        },
        "boundaries": {"bath": {"on": "rim", "kind": "temperature", "temperature": "37 degC"}},
    }
)
result = somatherm.run(case, {"power": "0.2 W"})
print(f"peak: {result['max_degC']:.2f} degC")

# NumPy: the temperature at the nodes in the sleeve, compared with the exact solution.
fields = result.fields
radius = np.linalg.norm(fields.points, axis=1)
in_sleeve = radius > 1e-3
exact = 37 + 0.2 / (2 * np.pi * 0.25 * 0.01) * np.log(5e-3 / radius[in_sleeve])
error = np.abs(fields["temperature_degC"][in_sleeve] - exact).max()
print(f"largest error: {error:.1e} K")

# PyVista: sample along a line, or draw with grid.plot(scalars="temperature_degC").
grid = fields.to_pyvista()
line = grid.sample_over_line((0, 0, 0), (4e-3, 0, 0), resolution=4)
print("at 0 to 4 mm:", line["temperature_degC"].round(1))
