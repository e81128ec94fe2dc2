"""The counts that several estimators' figures can be solved for."""

FIVE_CELLS = ("n15", "n2", "n4", "n6", "n37")
RECORDED_AND_POOL = ("recorded", "n15", "n6", "n37")
