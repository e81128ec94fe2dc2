"""Tests that need something which this machine may lack."""

import os

import pytest


def give_up(reason):
    """Skip the test and say why. CI installs everything, so there it is a failure."""
    (pytest.fail if os.environ.get("CI") else pytest.skip)(reason)
