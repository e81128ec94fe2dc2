"""Log-linear capture-recapture models, as an estimator for surveil."""

from surveil.plugin import CaptureTable, Decline, Estimate, Estimator, Option, Settings
from surveil_loglinear.terms import check_model

__all__ = ["estimator"]


def _estimate(table: CaptureTable, settings: Settings) -> Estimate | Decline:
    # Imported late, so that listing the plugins does not load SciPy's optimisers.
    from surveil_loglinear.total import estimate_total

    return estimate_total(table, settings.options["model"], settings.level)


estimator = Estimator(
    api_version=1,
    description="Log-linear model of the overlaps among the separate streams and any anchor",
    citation="Fienberg (1972), Biometrika 59:591-603; Cormack (1992), Biometrics 48:567-576",
    options={
        "model": Option(
            "aic",
            "Which lists depend on each other: aic, aic-all, independence, pairs, or names as "
            "in hospital:pathology+claims:anchor.",
            check=check_model,
        )
    },
    per_table=_estimate,
    needs_anchor=False,
    uses_anchor=True,
)
