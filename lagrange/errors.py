"""The errors that users catch."""


class InvalidProblem(ValueError):
    """An argument or a file does not describe a problem. The message names the cause."""


class SolverError(RuntimeError):
    """An LP or MILP solver failed."""
