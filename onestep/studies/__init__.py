"""Monte Carlo studies of X, Z and Y."""

from onestep.studies.study import run_study

__all__ = ["run_study"]
