-- What producers have sent.

-- Those whose type matches `pattern`. An escaped ASCII letter could hide any type.
CREATE OR REPLACE MACRO _events(pattern) AS TABLE
SELECT site, position, _event_time(fields['time'], parts) AS time, _text(fields['source']) AS source,
    _text(fields['id']) AS id, fields['type'] ->> '$' AS type, _fields(fields['data']) AS data
FROM (
    SELECT *, _parts(fields['time']) AS parts
    FROM _lines('\\u00[2-7]|"(' || pattern || ')"')
    WHERE regexp_full_match(fields['type'] ->> '$', pattern) AND NOT prefix(fields['type'] ->> '$', 'plantwin.')
);

CREATE OR REPLACE VIEW _retractions AS
SELECT DISTINCT site, _text(data['source']) AS source, _text(data['id']) AS id FROM _events('event.retracted');

-- The reports that stand.
CREATE OR REPLACE MACRO _reports(pattern) AS TABLE
FROM _events(pattern) ANTI JOIN _retractions USING (site, source, id);

CREATE OR REPLACE VIEW events AS
SELECT site, position, sent.time, clock.time AS received_at, source, id, sent.type,
    _text(sent.data[CASE split_part(sent.type, '.', 1)
        WHEN 'order' THEN 'id' WHEN 'activity' THEN 'operation' WHEN 'release' THEN 'version'
        WHEN 'plant' THEN NULL WHEN 'event' THEN NULL ELSE split_part(sent.type, '.', 1)
    END]) AS subject,
    _retractions.id IS NOT NULL AND sent.type NOT IN ('plant.configured', 'event.retracted') AS retracted,
    to_json(sent.data) AS data
FROM _events('[a-z_]+\.[a-z_]+') AS sent
LEFT JOIN _retractions USING (site, source, id)
ASOF LEFT JOIN _records('journal.opened|clock.ticked') AS clock USING (site, position)
ORDER BY site, position;

-- For each site, the origin and local time of the plant in force; see twin_state/observed/configuration.py.
CREATE OR REPLACE VIEW _time_bases AS
WITH verdicts AS (
    SELECT site, position, subject, action FROM decisions
    WHERE action IN ('approved', 'approved_revision', 'rejected_revision')
),
plants AS (
    SELECT sent.site, time, (time, length(id), id, source) AS turn, action,
        _parts(data['origin']) AS origin, _text(data['timezone']) AS timezone,
        json_merge_patch('{}', json_object(
            'objectives', data['objectives'], 'commitments', data['commitments'], 'replanning', data['replanning'],
            'policies', data['policies'], 'extensions', data['extensions'], 'horizon', data['horizon'],
            'common_job_order', data['common_job_order']
        )) AS rules,
        coalesce(sent.position < (SELECT min(position) FROM verdicts WHERE site = sent.site), true) AS may_found
    FROM _events('plant.configured') AS sent LEFT JOIN verdicts
    ON verdicts.site = sent.site AND subject = 'r' || sha256('(' || _ascii(source) || ', ' || _ascii(id) || ')')[:12]
),
ruled AS (
    SELECT *, coalesce(
        arg_max(rules, turn) FILTER (action = 'approved_revision') OVER (PARTITION BY site ORDER BY turn),
        arg_min(rules, turn) FILTER (may_found) OVER (PARTITION BY site)
    ) AS agreed, min(time) FILTER (may_found) OVER (PARTITION BY site) AS founded_at
    FROM plants
),
in_force AS (
    SELECT site, founded_at, origin,
        (SELECT name FROM pg_timezone_names() WHERE name = timezone) AS zone,
        CASE WHEN timezone IS NULL THEN coalesce(_offset(origin), 0) END AS shift
    FROM ruled WHERE action IS DISTINCT FROM 'rejected_revision'
        AND json_contains(rules, agreed) AND json_contains(agreed, rules)
    QUALIFY turn = max(turn) OVER (PARTITION BY site)
)
SELECT site,
    {origin: coalesce(_unix(origin, zone, shift), floor(epoch(founded_at))), zone: zone, shift: shift} AS base
FROM in_force;

CREATE OR REPLACE VIEW progress_reports AS
SELECT site, position, time, source, id, type, _text(data['operation']) AS operation,
    CASE WHEN prefix(type, 'activity.') THEN _text(data['activity']) END AS activity,
    _text(data['resource']) AS resource,
    CASE WHEN type IN ('operation.progressed', 'operation.completed') THEN _number(data['quantity_done']) END
        AS quantity_done,
    CASE WHEN type IN ('operation.progressed', 'operation.completed') THEN _number(data['quantity_scrapped']) END
        AS quantity_scrapped,
    CASE WHEN type = 'operation.progressed' THEN _duration(data['remaining_work']) END AS remaining_work
FROM _reports('(operation|activity)\.\w+')
ORDER BY site, position;

CREATE OR REPLACE VIEW material_movements AS
SELECT site, position, time, source, id, type, _text(data['material']) AS material,
    _number(data['quantity']) AS quantity,
    CASE WHEN type <> 'material.counted' THEN _text(data['delivery']) END AS delivery,
    CASE WHEN type = 'material.expected' THEN _instant(data['at'], base) END AS expected_at
FROM _reports('material\.\w+') LEFT JOIN _time_bases USING (site)
ORDER BY site, position;

CREATE OR REPLACE VIEW releases AS
SELECT site, version, position, released_at, proposal, approved_by, acknowledged_at,
    operations, blocked, changes, measures, standing
FROM (
    SELECT site, position, time AS released_at, data ->> 'proposal' AS proposal, data ->> 'by' AS approved_by,
        json_array_length(data, '$.plan.operations')::INTEGER AS operations,
        json_array_length(data, '$.plan.blocked')::INTEGER AS blocked,
        json_array_length(data, '$.changes')::INTEGER AS changes,
        try_cast(data -> '$.plan.measures' AS MAP(VARCHAR, DOUBLE)) AS measures, data ->> 'standing' AS standing
    FROM _records('plan.released')
) JOIN _releases USING (site, position)
LEFT JOIN (
    SELECT site, try_cast(_number(data['version']) AS INTEGER) AS version, min(time) AS acknowledged_at
    FROM _reports('release.acknowledged') GROUP BY ALL
) USING (site, version)
ORDER BY site, position;
