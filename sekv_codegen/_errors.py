"""The errors that a user is meant to see. Each message names the cause and the mend."""


class SekvError(Exception):
    """Base of every error that sekv-codegen raises on purpose."""

    exit_status = 2


class InputError(SekvError):
    """The data, the project file or an option is wrong."""


class ToolError(SekvError):
    """The compiler or the simulator is missing or failed."""

    exit_status = 3
