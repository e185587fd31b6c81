"""The model of spring.toml: one dictionary of variables in, one of outputs out."""

from math import pi
from typing import Any

LOAD = 100  # N

# Shear modulus (N/mm^2), allowed shear stress (N/mm^2) and density (g/mm^3). Rounded, for show.
METALS = {
    "steel": (80_000, 800, 0.0078),
    "stainless": (70_000, 650, 0.0079),
    "bronze": (42_000, 400, 0.0088),
}


def simulate(x: dict[str, Any]) -> dict[str, float]:
    modulus, strength, density = METALS[x["metal"]]
    wire, coil, turns = x["wire"], x["coil"], x["turns"]
    stress = (1 + 0.5 * wire / coil) * 8 * LOAD * coil / (pi * wire**3)
    return {
        "mass": density * pi**2 / 4 * wire**2 * coil * (turns + 2),
        "safety": strength * (1.15 if x.get("peened") == "yes" else 1) / stress,
        "stiffness": modulus * wire**4 / (8 * coil**3 * turns),
    }
