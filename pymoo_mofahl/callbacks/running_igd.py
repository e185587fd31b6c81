"""IGD of a front that changes little from one generation to the next."""

from pymoo.indicators.igd import IGD


class RunningIGD(IGD):
    pass
