-- Reads a value as intake does (twin_state/messages/intake.py and core/times.py), however it was spelt.
-- DuckDB may work out an expression before a filter, so each gives NULL, not an error, for other values.

-- Of a repeated key intake takes the last, and DuckDB would take the first.
CREATE OR REPLACE MACRO _fields(object) AS CASE
    WHEN list_unique(json_keys(object)) = len(json_keys(object)) THEN try_cast(object AS MAP(VARCHAR, JSON))
    WHEN json_type(object) = 'OBJECT' THEN map_from_entries(list_filter(
        list_zip(json_keys(object), json_extract(object, '$.*')),
        lambda entry, place: entry[1] NOT IN json_keys(object)[place + 1:]
    ))
END;

-- A number may stand for a name, and 7.0 is 7.
CREATE OR REPLACE MACRO _text(value) AS (CASE WHEN suffix(value, '.0') THEN left(value, -2) ELSE value END) ->> '$';

CREATE OR REPLACE MACRO _number(value) AS
    CASE value::VARCHAR WHEN 'true' THEN 1 WHEN 'false' THEN 0 ELSE try_cast(trim(value ->> '$') AS DOUBLE) END;

-- Seconds, from a number or an ISO 8601 duration.
CREATE OR REPLACE MACRO _duration(value) AS coalesce(_number(value), list_sum(list_transform(
    [('W', 604800), ('D', 86400), ('H', 3600), ('M', 60), ('S', 1)],
    lambda unit: unit[2]
        * try_cast(regexp_extract(replace(upper(value ->> '$'), ',', '.'), '([\d.]+)' || unit[1], 1) AS DOUBLE)
)));

-- The parts of an ISO 8601 time; for anything else they are empty.
CREATE OR REPLACE MACRO _parts(value) AS regexp_extract(
    upper(value ->> '$'),
    '(?s)^[\s\pZ]*(\d{4}-\d\d-\d\d|\d{8})(?:.(\d\d):?(\d\d)?:?(\d\d)?(?:[.,](\d*))?'
        || '.??([-−+Z])?(\d\d)?:?(\d\d)?:?(\d\d)?(?:[.,]\d*)?)?[\s\pZ]*$',
    ['date', 'hour', 'minute', 'second', 'fraction', 'sign', 'hours', 'minutes', 'seconds']
);

CREATE OR REPLACE MACRO _seconds(hour, minute, second) AS
    3600 * ('0' || hour)::BIGINT + 60 * ('0' || minute)::BIGINT + ('0' || second)::BIGINT;

-- What the clock on the wall reads.
CREATE OR REPLACE MACRO _local(parts) AS try_strptime(replace(parts['date'], '-', ''), '%Y%m%d')
    + to_microseconds(1000000 * _seconds(parts['hour'], parts['minute'], parts['second'])
        + rpad(parts['fraction'], 6, '0')::BIGINT);

CREATE OR REPLACE MACRO _offset(parts) AS CASE parts['sign'] WHEN '' THEN NULL WHEN '+' THEN 1 ELSE -1 END
    * _seconds(parts['hours'], parts['minutes'], parts['seconds']);

CREATE OR REPLACE MACRO _at_offset(local, seconds) AS make_timestamptz(epoch_us(local) - 1000000 * seconds);

-- Of the hour that repeats in autumn, the twin takes the first and DuckDB the second.
CREATE OR REPLACE MACRO _in_zone(local, zone) AS coalesce(
    list_filter(
        [timezone(zone, local - INTERVAL 1 DAY) + INTERVAL 24 HOURS], lambda moment: timezone(zone, moment) = local
    )[1],
    timezone(zone, local)
);

-- An event's own time: with an offset, or Unix time as text, in seconds or milliseconds.
CREATE OR REPLACE MACRO _event_time(value, parts) AS coalesce(
    _at_offset(_local(parts), _offset(parts)),
    try(to_timestamp(_number(value) / CASE WHEN _number(value) > 2e10 THEN 1000 ELSE 1 END))
);

-- An ISO time in whole Unix seconds. A plant's local time is that of its `zone`, else `shift` seconds from UTC.
CREATE OR REPLACE MACRO _unix(parts, zone, shift) AS floor(epoch(coalesce(
    _at_offset(_local(parts), coalesce(_offset(parts), shift)), _in_zone(_local(parts), zone)
)));

-- An instant in an event's data, by a row of `_time_bases`.
CREATE OR REPLACE MACRO _instant(value, base) AS try(to_timestamp(coalesce(
    base['origin'] + ceil(round(_number(value), 6)),
    list_transform([_parts(value)], lambda parts: _unix(parts, base['zone'], base['shift']))[1]
)));

-- Python's `ascii`, of which a revision's id is made.
CREATE OR REPLACE MACRO _quote(text) AS CASE WHEN '''' IN text AND '"' NOT IN text THEN '"' ELSE '''' END;
CREATE OR REPLACE MACRO _ascii(text) AS
_quote(text) || array_to_string(list_transform(string_split(text, ''), lambda letter: CASE
    WHEN letter IN ('\', _quote(text)) THEN '\' || letter
    WHEN unicode(letter) BETWEEN 32 AND 126 THEN letter
    WHEN unicode(letter) IN (9, 10, 13) THEN '\' || 'tn  r'[unicode(letter) - 8]
    WHEN unicode(letter) < 256 THEN printf('\x%02x', unicode(letter))
    ELSE printf(CASE WHEN unicode(letter) < 65536 THEN '\u%04x' ELSE '\U%08x' END, unicode(letter))
END), '') || _quote(text);
