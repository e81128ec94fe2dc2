"""A linkage and its estimates, checks and history: everything that a run stores."""
