"""Problems in their own terms. The defaults were tuned on those in `TUNING` alone."""

import math
from importlib.resources import files

import numpy as np
from pymoo.core.variable import Choice

from benchmarks.costly.problems import digits
from pymoo_mofahl import Levels, NamedProblem, Output, Range
from pymoo_mofahl.problems.synthetic import scattered

BOTH = {"a": Output("min"), "b": Output("min")}
SIZES = [1.0, 1.2, 1.5, 1.8, 2.2, 2.7, 3.3, 3.9, 4.7, 5.6, 6.8, 8.2]


def bowls(u):
    u = np.array(list(u), dtype=float)
    return {
        "a": ((u - scattered(len(u))) ** 2).sum(),
        "b": ((u - scattered(len(u), start=0.4)) ** 2).sum(),
    }


def unit(n, **settings):
    return {f"x{i}": Range(0, 1, **settings) for i in range(n)}


def decades():
    spans = [3, 4, 5, 3, 4]
    variables = {f"x{i}": Range(1, 10**span, log=True) for i, span in enumerate(spans)}
    return NamedProblem(variables, BOTH, lambda x: bowls(np.log10(list(x.values())) / spans))


def catalogue():
    return NamedProblem(
        {f"x{i}": Levels(SIZES) for i in range(5)},
        BOTH,
        lambda x: bowls(map(math.log10, x.values())),
    )


def three_rules():
    rules = ["x0 + x1 + x2 <= 1.1", "x3 * x4 >= 0.35", "x5 >= x0 + 0.25"]
    return NamedProblem(unit(6), BOTH, lambda x: bowls(x.values()), rules=rules)


def mixture(n=8, most=3, **settings):
    rng, names = np.random.default_rng(n), ", ".join(unit(n))
    traits, wanted, price = rng.random((n, 3)), rng.uniform(0.3, 0.7, 3), rng.uniform(1, 5, n)

    def model(x):
        shares = np.array(list(x.values()))
        return {
            "a": ((shares @ traits - wanted) ** 2).sum(),
            "b": shares @ price + (shares**2).sum(),
        }

    rules = [names.replace(",", " +") + " == 1", f"nonzero({names}) <= {most}"]
    return NamedProblem(unit(n, **settings), BOTH, model, rules=rules)


def conditional():
    def model(x):
        found = bowls([x["x0"], x["x1"], *(x.get(f"x{i}", 0.5) for i in range(2, 6))])
        shift = {"plain": 0.1, "ribbed": 0.0, "hollow": -0.05}[x["form"]]
        return {"a": found["a"] + shift, "b": found["b"] - 0.5 * shift}

    when = {
        "x2": "form == 'ribbed'",
        "x3": "form == 'ribbed'",
        "x4": "form == 'hollow'",
        "x5": "form == 'hollow'",
    }
    return NamedProblem(
        unit(6) | {"form": Choice(options=["plain", "ribbed", "hollow"])}, BOTH, model, when=when
    )


def stepped_price():
    price = Output("min", formula="ceil(5 * x0) + 2 * ceil(4 * x1) + 1.5 * ceil(3 * x2) + 0.2 * x3")
    return NamedProblem(
        unit(6),
        {"a": Output("min"), "price": price},
        lambda x: {"a": sum((v - 0.85) ** 2 for v in x.values())},
    )


def limited_goals():
    outputs = {"a": Output("min", at_most=0.35), "gain": Output("max", at_least=-0.45)}
    return NamedProblem(
        unit(6), outputs, lambda x: {"a": (y := bowls(x.values()))["a"], "gain": -y["b"]}
    )


def tiny_region():
    """One design in 10,000 is allowed."""
    rule = " + ".join(f"({name} - 0.35) ** 2" for name in unit(5)) + " <= 0.114 ** 2"
    return NamedProblem(unit(5), BOTH, lambda x: bowls(x.values()), rules=[rule])


def tuned_filter():
    def model(x):
        corner = 1 / (2 * math.pi * math.sqrt(x["R1"] * x["R2"] * x["C1"] * x["C2"]))
        quality = 1 / (2 * math.pi * corner * x["C2"] * (x["R1"] + x["R2"]))
        return {
            "octaves": math.log2(corner / 1000),
            "quality": quality,
            "hiss": math.log10(x["R1"] + x["R2"]),
        }

    variables = dict.fromkeys(["R1", "R2"], Range(1e2, 1e6, log=True)) | dict.fromkeys(
        ["C1", "C2"], Range(1e-10, 1e-7, log=True)
    )
    outputs = {
        "octaves": Output(0),
        "hiss": Output("min", at_most=5),
        "quality": Output(at_least=0.5, at_most=1),
    }
    return NamedProblem(variables, outputs, model)


def classifier():
    """A support vector machine on scikit-learn's copy of the UCI digits."""

    def model(x):
        from sklearn.svm import SVC

        train, train_labels, test, test_labels = (part[:400] for part in digits())
        fit = SVC(**x, max_iter=2000).fit(train / 16, train_labels)
        return {"accuracy": fit.score(test / 16, test_labels), "vectors": len(fit.support_)}

    variables = {
        "C": Range(1e-3, 1e3, log=True),
        "kernel": Choice(options=["linear", "rbf", "poly"]),
    }
    variables |= {
        "gamma": Range(1e-5, 10, log=True),
        "degree": Range(2, 5, step=1),
        "coef0": Range(0, 2),
    }
    when = {
        "gamma": "kernel != 'linear'",
        "degree": "kernel == 'poly'",
        "coef0": "kernel == 'poly'",
    }
    return NamedProblem(
        variables,
        {"accuracy": Output("max", at_least=0.9), "vectors": Output("min")},
        model,
        when=when,
    )


def neighbours():
    """Nearest neighbours on the UCI digits, after they are reduced to a few components."""

    def model(x):
        from sklearn.decomposition import PCA
        from sklearn.neighbors import KNeighborsClassifier

        train, train_labels, test, test_labels = digits()
        rows, size = int(x["rows"]), int(x["components"])
        pca = PCA(size, whiten=x["scaling"] == "whitened", svd_solver="full").fit(train[:rows])
        fit = KNeighborsClassifier(int(x["k"]), weights=x.get("weights", "uniform"))
        fit.fit(pca.transform(train[:rows]), train_labels[:rows])
        return {"accuracy": fit.score(pca.transform(test), test_labels)}

    variables = {
        "rows": Range(50, 890, step=10),
        "components": Levels([2, 3, 4, 6, 8, 12, 16, 24, 32, 48]),
        "k": Range(1, 15, step=1),
        "scaling": Choice(options=["raw", "whitened"]),
        "weights": Choice(options=["uniform", "distance"]),
    }
    stored = Output("min", formula="log(rows * components)")
    outputs = {"accuracy": Output("max", at_least=0.8), "stored": stored}
    return NamedProblem(variables, outputs, model, when={"weights": "k > 1"})


def heat_sink():
    """Plate fins on a base 80 mm wide and 100 mm long. Sizes are in mm."""
    metals = {"aluminium": (200, 2.7), "copper": (390, 8.9), "zinc": (115, 7.1)}

    def model(x):
        (k, density), n, t, height = metals[x["metal"]], x["fins"], x["thickness"], x["height"]
        gap = (80 - n * t) / (n - 1)
        h = (6 + 14 * x.get("speed", 0) ** 0.7) * math.tanh(gap / (2 if "speed" in x else 6)) ** 2
        m = math.sqrt(2e3 * h / (k * t)) * height / 1e3
        resistance = 1e6 / (h * 200 * n * height * math.tanh(m) / m) + 150 / (k * x["base"])
        grams = density * (n * t * height + 80 * x["base"]) / 10 + 40 * x.get("speed", 0)
        return {"resistance": resistance, "grams": grams}

    variables = {
        "fins": Range(4, 40, step=1),
        "thickness": Range(0.3, 5, log=True),
        "height": Range(10, 80),
        "base": Levels([1, 1.5, 2, 3, 4, 6, 8]),
        "metal": Choice(options=list(metals)),
        "cooling": Choice(options=["still", "fan"]),
        "speed": Range(0.5, 8, log=True),
    }
    outputs = {"resistance": Output("min", at_most=2), "grams": Output("min", at_most=800)}
    rules = ["height <= 60 * thickness", "fins * thickness <= 50"]
    return NamedProblem(variables, outputs, model, rules=rules, when={"speed": "cooling == 'fan'"})


def reactor():
    """A batch reaction from A to the product B, which decays to waste."""
    solvents = {"water": (1.0, 1.0), "ethanol": (0.6, 0.3), "toluene": (2.0, 2.5)}

    def model(x):
        (forward, decay), heat = solvents[x["solvent"]], 1 / 350 - 1 / x["kelvin"]
        k1 = forward * math.exp(6000 * heat) * x["catalyst"] ** 0.8
        k2 = decay * math.exp(9000 * heat) * (0.02 + 0.05 * x["catalyst"]) * (1 + x["molar"])
        left, hours = math.exp(-k1 * x["hours"]), x["hours"]
        made = k1 / (k1 - k2) * (math.exp(-k2 * hours) - left)
        cost = 3 * x["catalyst"] + (1 + hours * (x["kelvin"] - 280) / 100) / x["molar"]
        return {"yield": 100 * made, "cost": cost, "waste": 100 * (1 - made - left)}

    variables = {
        "kelvin": Range(300, 400, step=1),
        "hours": Range(0.1, 48, log=True),
        "catalyst": Range(0.01, 10, log=True),
        "molar": Range(0.1, 2, log=True),
        "solvent": Choice(options=list(solvents)),
    }
    outputs = {"yield": Output("max", at_least=50), "cost": Output("min", at_most=15)}
    return NamedProblem(variables, outputs | {"waste": Output(at_most=10)}, model)


TUNING = {
    "decades": decades,
    "catalogue": catalogue,
    "three-rules": three_rules,
    "mixture": mixture,
    "conditional": conditional,
    "stepped-price": stepped_price,
    "limited-goals": limited_goals,
    "classifier": classifier,
}
HELD_OUT = {
    "tiny-region": tiny_region,
    "stepped-mixture": lambda: mixture(6, 4, step=0.05),
    "tuned-filter": tuned_filter,
    "spring": lambda: NamedProblem.from_toml(files("pymoo_mofahl") / "examples/spring/spring.toml"),
    "neighbours": neighbours,
    "heat-sink": heat_sink,
    "reactor": reactor,
}
PROBLEMS = {**TUNING, **HELD_OUT}
