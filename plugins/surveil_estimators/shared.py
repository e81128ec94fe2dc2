"""Citations, reasons and lists of counts that several estimators declare."""

PAPER = (
    "Doerfler, Mao, Ge, Zhang, Lash, Ward, Waller and Lyles, "
    '"Refining capture-recapture methods to estimate case counts in a finite population setting"'
)

# Reasons for having no estimate.
NO_ANCHOR = "The anchor has no results."
POOL_UNREVIEWED = "The anchor has no result for any member whom the streams did not flag."
FLAGS_UNREVIEWED = (
    "The anchor has no result for any flagged member, so it cannot check the streams."
)
REST_UNREVIEWED = "The anchor has no result for any member who is neither flagged nor signalled."

# A note on an estimate.
SIGNALS_UNREVIEWED = (
    "The anchor has no result for any signalled member. Half of them are counted as cases, and "
    "the interval allows for none or all."
)

# Values of `reveals`.
FIVE_CELLS = ("n15", "n2", "n4", "n6", "n37")
RECORDED_AND_POOL = ("recorded", "n15", "n6", "n37")
