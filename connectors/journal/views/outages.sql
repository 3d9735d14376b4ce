-- When resources were out of service. Tests hold this equal to twin_state/observed/outages.py.

-- Each time that work began or went on again on a resource; see twin_state/observed/progress.py.
CREATE OR REPLACE VIEW _work_begun AS
WITH reports AS (
    SELECT *, type IN ('operation.started', 'operation.resumed') AS runs,
        (time, list_position(['started', 'progressed', 'paused', 'resumed', 'completed'], type[11:]),
            length(id), id, source) AS turn
    FROM progress_reports WHERE activity IS NULL
    QUALIFY turn <= coalesce(min(turn) FILTER (type = 'operation.completed')
        OVER (PARTITION BY site, operation), turn)
),
placed AS (
    SELECT site, operation, time, turn, runs,
        last_value(CASE WHEN runs THEN false WHEN type = 'operation.paused' THEN true END IGNORE NULLS)
            OVER so_far AS is_paused,
        coalesce(
            last_value(CASE WHEN runs THEN resource END IGNORE NULLS) OVER so_far,
            arg_min(resource, turn) OVER (PARTITION BY site, operation)
        ) AS resource
    FROM reports WINDOW so_far AS (PARTITION BY site, operation ORDER BY turn)
    QUALIFY type <> 'operation.completed'
)
SELECT site, resource, to_timestamp(floor(epoch(time))) AS time
FROM placed WINDOW in_turn AS (PARTITION BY site, operation ORDER BY turn)
QUALIFY row_number() OVER in_turn = 1
    OR (runs AND (lag(is_paused) OVER in_turn OR resource <> lag(resource) OVER in_turn));

CREATE OR REPLACE VIEW outages AS
WITH reports AS (
    SELECT site, _text(data['resource']) AS resource, position, time, type, (time, length(id), id, source) AS turn,
        CASE WHEN type = 'resource.down' THEN nullif(_text(data['reason']), '') END AS reason,
        CASE WHEN type = 'resource.maintenance' THEN _instant(data['from'], base) END AS since,
        _instant(data[CASE type WHEN 'resource.down' THEN 'until' WHEN 'resource.maintenance' THEN 'to' END], base)
            AS until
    FROM _reports('resource\.\w+') LEFT JOIN _time_bases USING (site)
),
-- All that was said of a resource at one instant.
words AS (
    SELECT site, resource, time, bool_or(type = 'resource.down') AS down, bool_or(type = 'resource.up') AS up,
        arg_min(position, turn) FILTER (type = 'resource.down') AS position, arg_max(reason, turn) AS reason,
        arg_max_null(until, turn) FILTER (type = 'resource.down') AS until,
        lead(time) OVER (PARTITION BY site, resource ORDER BY time) AS next_time
    FROM reports WHERE type <> 'resource.maintenance' GROUP BY site, resource, time
),
-- Work that begins shows that the resource is up, unless a repair time still lies ahead.
seen_working AS (
    SELECT words.site, words.resource, work.time, false AS down, true AS up
    FROM words ASOF JOIN _work_begun AS work ON work.site = words.site AND work.resource = words.resource
        AND work.time >= greatest(words.time + INTERVAL 1 MICROSECOND, until)
    WHERE down AND (next_time IS NULL OR work.time <= next_time)
),
-- Down and up at one instant leave it as it was: the one that changes something comes first.
marks AS (
    SELECT *, row_number() OVER earlier AS step,
        coalesce(last_value(CASE WHEN down <> up THEN down END IGNORE NULLS) OVER earlier, false) AS was_down
    FROM (SELECT *, true AS is_word FROM words UNION ALL BY NAME SELECT *, false AS is_word FROM seen_working)
    WINDOW earlier AS (
        PARTITION BY site, resource ORDER BY time, is_word ROWS UNBOUNDED PRECEDING EXCLUDE CURRENT ROW
    )
),
numbered AS (
    SELECT *,
        count(*) FILTER (down AND (up OR NOT was_down)) OVER (PARTITION BY site, resource ORDER BY step) AS breakdown,
        CASE WHEN up AND NOT was_down THEN time ELSE min(time) FILTER (up) OVER (
            PARTITION BY site, resource ORDER BY step ROWS BETWEEN 1 FOLLOWING AND UNBOUNDED FOLLOWING
        ) END AS back_at
    FROM marks
),
spans AS (
    SELECT site, resource, arg_min(position, step) AS position, 'breakdown' AS kind, min(time) AS starts_at,
        min(back_at) AS ends_at, arg_max_null(until, step) AS expected_end, arg_max(reason, step) AS reason
    FROM numbered WHERE down GROUP BY site, resource, breakdown
    UNION ALL
    -- It ends early if the first word after its start is that the resource is up.
    SELECT planned.site, planned.resource, planned.position, 'maintenance', since,
        least(planned.until, CASE
            WHEN word.up AND NOT word.was_down AND NOT word.down AND word.time >= planned.time THEN word.time
        END),
        planned.until, NULL
    FROM (FROM reports WHERE type = 'resource.maintenance') AS planned
    ASOF LEFT JOIN (FROM marks WHERE is_word) AS word
    ON word.site = planned.site AND word.resource = planned.resource AND word.time > since
)
SELECT *, (epoch_us(ends_at) - epoch_us(starts_at)) / 1e6 AS seconds FROM spans ORDER BY site, starts_at, position;
