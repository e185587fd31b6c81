"""Named problems that several tests share."""

import math

from pymoo.core.variable import Choice

from pymoo_mofahl import Levels, NamedProblem, Output, Range

VARIABLES = {
    "resistor": Range(1e2, 1e6, log=True, unit="ohm"),
    "turns": Range(5, 60, step=5),
    "core": Choice(options=["air", "ferrite"]),
    "gap": Levels([0.1, 0.2, 0.5, 1.0]),
}
OUTPUTS = {
    "gain": Output("max", at_least=15, unit="dB"),
    "power": Output("min"),
    "heat": Output(at_most=70),
    "price": Output(formula="0.02 * turns + 1.5 * (core == 'ferrite')"),
}


class Coil:
    """A model that remembers the designs which it was shown."""

    def __init__(self):
        self.seen = []

    def __call__(self, x):
        self.seen.append(x)
        decades, boost = math.log10(x["resistor"]), 1 + x.get("gap", 0)
        gain = 25 - 2 * (decades - 3.5) ** 2 + 0.2 * x["turns"] * boost
        return {
            "gain": gain,
            "power": x["turns"] * boost / decades,
            "heat": gain + x["turns"],
            "hum": decades,
        }


def coil(variables=(), outputs=(), **settings):
    settings = {
        "rules": ["turns * resistor <= 2e5"],
        "when": {"gap": "core == 'ferrite'"},
    } | settings
    return NamedProblem(VARIABLES | dict(variables), OUTPUTS | dict(outputs), Coil(), **settings)
