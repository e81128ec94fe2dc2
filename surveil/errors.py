"""The errors that a user can put right. The command line prints them without a traceback."""


class SurveilError(Exception):
    """A refusal. Its message says where, what, and what to do, and names no patient."""


class InputError(SurveilError):
    """A file cannot be read as it stands."""


class StoreError(SurveilError):
    """The database cannot be reached, opened or written."""


class PluginError(SurveilError):
    """An estimator that was asked for is missing or broken."""


class MissingDependencyError(SurveilError):
    """An optional feature needs software that is not installed."""
