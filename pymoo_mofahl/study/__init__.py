"""Compare algorithms on problems over many seeds, and report as the paper does."""

try:
    from pymoo_mofahl.study.plan import Study
    from pymoo_mofahl.study.reporting import report
    from pymoo_mofahl.study.sweeps import sweep
except ModuleNotFoundError as error:
    raise ModuleNotFoundError(
        f"studies need {error.name}, from the 'study' extra: pip install \".[study]\"",
        name=error.name,
    ) from error

__all__ = ["Study", "report", "sweep"]
