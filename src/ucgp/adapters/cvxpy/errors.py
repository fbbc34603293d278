"""Errors that are both ucgp's and CVXPY's, so that code which catches either goes on working."""

from cvxpy import error

from ucgp.errors import ModelError


class NotGeometricError(ModelError, error.DGPError):  # type: ignore[misc]
    """The problem breaks CVXPY's rules for geometric programs."""


class NotParametrizedError(ModelError, error.DPPError):  # type: ignore[misc]
    """A part breaks CVXPY's rules for parameters."""


class UnsetParameterError(ModelError, error.ParameterError):  # type: ignore[misc]
    """A parameter has no value."""


class UnsupportedError(ModelError, error.SolverError):  # type: ignore[misc]
    """The problem follows the rules, but holds a part that ucgp cannot take."""
