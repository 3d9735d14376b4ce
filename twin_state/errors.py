"""These errors say why a site turns a request down. Each one's message gives the cause."""


class NotFound(Exception):
    """There is no such site, proposal or revision."""


class Conflict(Exception):
    """The request cannot be granted as things stand."""


class Stale(Conflict):
    """The proposal no longer holds, because the factory has changed since it was made."""
