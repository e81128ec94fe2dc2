"""The sources that several estimators share."""

PAPER = (
    "Doerfler, Mao, Ge, Zhang, Lash, Ward, Waller and Lyles, "
    '"Refining capture-recapture methods to estimate case counts in a finite population setting"'
)
