"""How many charts to review, and in which strata."""
