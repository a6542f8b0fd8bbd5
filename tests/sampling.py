"""Which repeats of a slow test run every time, and which only under --thorough."""

import pytest


def sampled(values, every):
    """Parameters of which each `every`-th runs by default."""
    return [
        pytest.param(value, marks=[pytest.mark.thorough] if index % every else [])
        for index, value in enumerate(values)
    ]
