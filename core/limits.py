"""Every size limit on input, in one place. docs/service.md lists them for users."""

YEAR = 365 * 86_400

#: Seconds from the start of planning within which work must end; what cannot is listed as blocked.
HORIZON = 20 * YEAR
MAX_SECONDS = 100 * YEAR
MAX_QUANTITY = 1e9
MAX_NAME = 200

MAX_OPERATIONS = 200_000
MAX_MODES = 500
MAX_RESOURCES = 10_000
MAX_CAPACITY = 10_000
MAX_LEVELS = 8
MAX_POLICIES = 16
#: Phases of a mode, activities of a stage, needs of a phase, routes of a job, and the like.
MAX_PARTS = 50
MAX_PATTERN = 8
MAX_LOTS = 10_000
MAX_RATE = 30

MAX_NESTING = 32
MAX_BODY_BYTES = 32 * 2**20
MAX_BYTES_IN_FLIGHT = 48 * 2**20
#: A proposal or a release, when its parts are joined.
MAX_JOINED_BYTES = 256 * 2**20
MAX_BATCH_EVENTS = 50_000
MAX_FILE_BYTES = 2**30
MAX_SITES = 1_000
MAX_SCENARIOS = 100
MAX_EDITS = 200
MAX_DRAFTS = 50
