"""Every size limit on input, in one place. docs/service.md lists them for users."""

YEAR = 365 * 86_400

#: Work must end within this many seconds of the start of planning. Work that cannot is listed as blocked.
HORIZON = 20 * YEAR
#: The longest duration, and the furthest from the origin that an instant in seconds may be.
MAX_SECONDS = 100 * YEAR
MAX_QUANTITY = 1e9
#: The characters of an id or other name.
MAX_NAME = 200

MAX_OPERATIONS = 200_000
MAX_MODES = 500
MAX_RESOURCES = 10_000
MAX_CAPACITY = 10_000
#: The lexicographic levels of the objectives.
MAX_LEVELS = 8
MAX_POLICIES = 16
#: The phases of a mode, the activities of a stage, the needs of a phase, the routes of a job, and the like.
MAX_PARTS = 50
#: The families in a changeover pattern, and so the most that a machine has to remember.
MAX_PATTERN = 8
MAX_LOTS = 10_000
#: The speed of a resource or a shift, as a multiple of the standard speed.
MAX_RATE = 30

MAX_NESTING = 32
MAX_BODY_BYTES = 32 * 2**20
#: The request bodies that the HTTP service holds at one time.
MAX_BYTES_IN_FLIGHT = 48 * 2**20
#: A proposal or a release that was sent in parts, once these are joined.
MAX_JOINED_BYTES = 256 * 2**20
MAX_BATCH_EVENTS = 50_000
MAX_FILE_BYTES = 2**30
MAX_SITES = 1_000
MAX_SCENARIOS = 100
#: The edits of one scenario.
MAX_EDITS = 200
#: The revisions of a plant that wait for an admin.
MAX_OPEN_REVISIONS = 50
