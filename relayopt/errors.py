"""The exceptions that callers may catch."""


class InputError(ValueError):
    """The input cannot be used. The message names the cause and the place."""


class SolverError(RuntimeError):
    """A solver or method failed, so there is no answer to trust."""
