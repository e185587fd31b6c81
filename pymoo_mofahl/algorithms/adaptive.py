from pymoo_mofahl.algorithms.mofahl import MOFAHL


class AdaptiveMOFAHL(MOFAHL):
    pass
