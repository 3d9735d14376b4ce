"""Why a request is turned down. Each message gives the cause."""


class NotFound(Exception):
    """There is no such site, proposal or revision."""


class Conflict(Exception):
    """The request cannot be granted as things stand."""


class Stale(Conflict):
    """The proposal no longer holds."""
