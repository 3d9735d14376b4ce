-- What the twin has recorded. Tests hold these views equal to `Twin.apply` and `PlannerState.apply`.

-- Only the lines in which `pattern` is found are parsed.
CREATE OR REPLACE MACRO _lines(pattern) AS TABLE
SELECT site, position, _fields(line) AS fields
FROM (SELECT site, position, try_cast(record AS JSON) AS line FROM journal WHERE regexp_matches(record, pattern));

-- A producer can copy all of a record but its last "type", which intake has checked.
CREATE OR REPLACE MACRO _records(pattern) AS TABLE
SELECT site, position, try_cast(fields['time'] ->> '$' AS TIMESTAMPTZ) AS time,
    fields['type'] ->> '$' AS type, fields['data'] AS data
FROM _lines('"plantwin\.(' || pattern || ')"')
WHERE regexp_full_match(fields['type'] ->> '$', 'plantwin\.(' || pattern || ')');

CREATE OR REPLACE VIEW records AS FROM _records('[a-z_.]+') ORDER BY site, position;

CREATE OR REPLACE VIEW rejected_events AS
SELECT site, position, time AS received_at, data ->> 'reason' AS reason, data ->> 'text' AS text,
    coalesce(try(from_base64(data ->> 'base64')), encode(data ->> 'text')) AS bytes, data ->> 'origin' AS origin
FROM _records('event.rejected')
ORDER BY site, position;

-- The twin ignores a release that does not replace the version in force.
CREATE OR REPLACE VIEW _releases AS
WITH written AS (
    SELECT site, position, try_cast(data ->> 'version' AS INTEGER) AS version FROM _records('plan.released')
)
SELECT site, min(position) AS position, version
FROM (
    FROM written QUALIFY version <= 1 + coalesce(
        max(version) OVER (PARTITION BY site ORDER BY position ROWS UNBOUNDED PRECEDING EXCLUDE CURRENT ROW), 0
    )
)
GROUP BY site, version;

CREATE OR REPLACE VIEW released_operations AS
SELECT site, version, placed.id AS operation, placed.job AS job, placed.resource AS resource,
    placed.start AS starts_at, placed.end AS ends_at
FROM (
    SELECT site, position, unnest(from_json(
        data -> '$.plan.operations',
        '[{"id": "VARCHAR", "job": "VARCHAR", "resource": "VARCHAR", "start": "TIMESTAMPTZ", "end": "TIMESTAMPTZ"}]'
    )) AS placed
    FROM _records('plan.released')
) JOIN _releases USING (site, position)
ORDER BY site, version, starts_at, operation;

CREATE OR REPLACE VIEW decisions AS
SELECT site, position, time, decided_by, action, subject, version, reason, standing
FROM (
    SELECT site, position, time, data ->> 'by' AS decided_by,
        CASE type[10:]
            WHEN 'plan.released' THEN 'approved'
            WHEN 'approval.refused' THEN 'approval_refused'
            WHEN 'proposal.rejected' THEN 'rejected'
            WHEN 'replan.requested' THEN 'asked_for_a_plan'
            WHEN 'scenario.promoted' THEN 'promoted'
            WHEN 'scenario.saved' THEN 'saved_scenario'
            WHEN 'scenario.deleted' THEN 'deleted_scenario'
            WHEN 'pin.set' THEN 'pinned'
            WHEN 'pin.removed' THEN 'unpinned'
            WHEN 'revision.drafted' THEN 'drafted_revision'
            WHEN 'revision.decided' THEN (data ->> 'status') || '_revision'
        END AS action,
        coalesce(data ->> 'proposal', data ->> 'name', data ->> 'operation', data ->> 'revision') AS subject,
        nullif(coalesce(data ->> 'reason', data ->> 'note'), '') AS reason, data ->> 'standing' AS standing
    FROM _records('plan.released|approval.refused|proposal.rejected|replan.requested|(scenario|pin|revision)\.\w+')
) LEFT JOIN _releases USING (site, position)
WHERE action <> 'approved' OR version IS NOT NULL
ORDER BY site, position;

CREATE OR REPLACE VIEW proposals AS
WITH forms AS (
    SELECT site, position, time, data ->> '$.proposal.id' AS id,
        try_cast(data ->> '$.proposal.base_version' AS INTEGER) AS base_version,
        data ->> '$.proposal.causes[*].message' AS causes,
        json_array_length(data, '$.proposal.changes')::INTEGER AS changes,
        try_cast(data -> '$.proposal.measures' AS MAP(VARCHAR, DOUBLE)) AS measures,
        try_cast(data -> '$.proposal.projection.measures' AS MAP(VARCHAR, DOUBLE)) AS projected_measures
    FROM _records('proposal.made')
),
-- A record with the open proposal's id amends it.
made AS (
    SELECT site, id, min(position) AS position, min(time) AS made_at, (count(*) - 1)::INTEGER AS amendments,
        unnest(arg_max({base_version: base_version, causes: causes, changes: changes, measures: measures,
            projected_measures: projected_measures}, position))
    FROM forms GROUP BY site, id
),
-- Each of these closes the proposal that is open.
turns AS (
    SELECT site, position, time, decided_by, version,
        CASE action WHEN 'approved' THEN 'released' WHEN 'rejected' THEN 'rejected' ELSE 'superseded' END AS status,
        CASE
            WHEN action = 'approved_revision' THEN 'the rules were changed'
            WHEN action IN ('pinned', 'unpinned') THEN concat_ws(' ', decided_by, action, subject)
            ELSE reason
        END AS reason,
        standing
    FROM decisions
    WHERE action IN ('approved', 'rejected', 'approval_refused', 'pinned', 'unpinned', 'approved_revision')
    UNION ALL
    SELECT site, position, made_at, NULL, NULL, 'superseded', 'replaced by ' || id, NULL FROM made
    UNION ALL
    SELECT site, position, time, NULL, NULL, 'superseded', 'the released plan holds again', NULL
    FROM _records('review.closed') WHERE (data ->> 'outcome') = 'withdrawn'
)
SELECT made.*, coalesce(status, 'open') AS status, turns.time AS closed_at,
    CASE WHEN status <> 'superseded' THEN decided_by END AS decided_by,
    CASE WHEN status <> 'superseded' AND standing IS NULL
        THEN (epoch_us(turns.time) - epoch_us(made_at)) / 1e6 END AS seconds_to_decision,
    reason, version, standing
FROM made ASOF LEFT JOIN turns ON made.site = turns.site AND made.position < turns.position
ORDER BY made.site, made.position;
