"""What each check means to a reader who is not on the registry's staff.

A warning's own finding and advice are for staff: they hold counts, commands and terms of art, and
a stored run keeps the words of its release. Page 1 and public reports use these instead.
"""

MEANINGS = {
    "awaiting-review": "Some records may belong to members but have not been confirmed as theirs, "
    "and do not count. That costs only precision.",
    "dependent-stream": "A source holds findings of the review itself, so the sources look more "
    "complete than they are, and cases are undercounted, perhaps by far. The registry chose to "
    "make this report in spite of that.",
    "discordant": "The review found that some members whom the sources flag are not cases. Those "
    "who were not reviewed all count as cases, so the figures may be too high.",
    "false-flags": "There are two likely causes. A source may flag people who are not cases. Or "
    "the review may have overlooked cases, or be of another outcome or period than the sources.",
    "few-missed": "The review found few cases beyond those that the sources recorded. There may be "
    "few, or the sample may be too small to tell. Go by the range, not the single figure.",
    "future-through": "The review is said to cover a day that has not come yet. If that date is "
    "wrong, the figures may be too high.",
    "independence": "The reviewed members do not look like a random sample, or the review’s "
    "findings were passed to a source. That most often makes the figures too low.",
    "merged-strata": "In some parts of the cohort nobody outside the recorded cases was reviewed. "
    "They are taken to be like other parts that were sampled at a similar rate.",
    "newer-roster": "The figures are for the members as they were listed when the sample was "
    "drawn. Anyone added since is left out.",
    "no-anchor": "Nobody has been reviewed, so missed cases cannot be estimated.",
    "no-index-date": "Some members have no starting date, such as that of diagnosis. They are left "
    "out of whatever is reckoned from it.",
    "no-streams": "No routine source was used, so the figures rest on the reviewed sample alone.",
    "no-through": "The review has no date. Records of later events would make the figures too "
    "high.",
    "nonresponse": "Some members who were drawn for review could not be reviewed. The figures "
    "assume that they are like the others.",
    "other-headline": "The registry chose another method than the recommended one.",
    "outstanding": "More members have been drawn for review, and their results are awaited. The "
    "figures rest on those reviewed so far.",
    "plugin-failed": "One of the methods gave no result. No other is affected.",
    "rule-changed": "A source’s rule was changed after the review’s results came in. If it was "
    "tuned to fit them, the figures are biased.",
    "rule-needs-dates": "Some records have no date, so they cannot meet their source’s rule and do "
    "not count.",
    "same-date-anchors": "Several reviews cover the same date, and the latest was used. If they "
    "were of different outcomes, these figures may mix them up.",
    "sparse-strata": "In some parts of the cohort very few members were reviewed, so the figures "
    "for those parts are very uncertain.",
    "undated": "Some records have no date, so it is not certain that their events fall in the time "
    "covered.",
    "unfinished-follow": "Some members of an earlier review have not been reviewed again. The "
    "figures allow for that, but not for a group with far more missing than the rest.",
    "unlinked": "Some records have not been tied to members yet, so more cases may have been "
    "recorded than are shown.",
    "unmatched": "Some records are of nobody on the list of members, and are left out. If an "
    "identifier was mistyped, the sources are more complete than they look.",
    "vague-dates": "Some cases that the review found are dated only roughly. They are counted as "
    "falling in the time covered.",
}

OF_WHOLE_COHORT = ("awaiting-review", "dependent-stream", "unlinked", "unmatched")
"""Their findings count the records of each stream, which may be one other hospital's own."""
NOT_ONLY_THESE = "This concerns records from any part of the cohort."

ALL_CLEAR = {
    "discordant": ("False flags", "The anchor overturned no member whom a trusted stream flags."),
    "nonresponse": ("Non-response", "Every sampled member has a result."),
    "unmatched": ("Unmatched records", "No record has an identifier that is off the roster."),
    "independence": (
        "Independence",
        "The anchor holds about as many flagged members as a random sample should.",
    ),
    "sparse-strata": ("Sparse strata", "No stratum has too few sampled members to rely on."),
}
"""The checks that every report mentions: a title, and what to say when they raise no caution."""

NOT_RUN = "It needs flagged and unflagged members, and an anchor that is not everyone."
