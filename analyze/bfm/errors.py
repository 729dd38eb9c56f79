"""What can go wrong. Each message is one line that names the cause and, if any, the remedy."""


class BfmError(Exception):
    """A fault of the input or of the command line; never a bug."""


class UsageError(BfmError):
    """The command line asks for something that cannot be given."""


class TraceError(BfmError):
    """A file is missing, or is no trace that this version can read."""
