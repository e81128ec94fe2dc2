from tests.estimation.installing import install

__all__ = ["install"]
