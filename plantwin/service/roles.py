"""The roles that a token can have, and the rights of each."""

from enum import StrEnum


class Role(StrEnum):
    """The role of a token's holder. `RIGHTS` says what it allows."""

    PRODUCER = "producer"
    VIEWER = "viewer"
    PLANNER = "planner"
    AGENT = "agent"
    ADMIN = "admin"


#: For each right, as a refusal names it, the roles that have it.
RIGHTS = {
    "sign in": tuple(Role),
    "send events": (Role.PRODUCER, Role.ADMIN),
    "read": (Role.VIEWER, Role.PLANNER, Role.AGENT, Role.ADMIN),
    "ask for a plan": (Role.PLANNER, Role.AGENT, Role.ADMIN),
    "decide on a proposal": (Role.PLANNER, Role.ADMIN),
    "try scenarios": (Role.PLANNER, Role.AGENT, Role.ADMIN),
    "pin work": (Role.PLANNER, Role.ADMIN),
    "upload a workbook": (Role.PLANNER, Role.ADMIN),
    "draft a revision": (Role.PLANNER, Role.AGENT, Role.ADMIN),
    "manage tokens": (Role.ADMIN,),
    "decide on a revision": (Role.ADMIN,),
}
