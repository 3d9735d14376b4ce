"""Describes a JSON Schema by the paths of the documents that it accepts.

References are followed, so the names, titles and descriptions of its definitions play no part.
"""

from collections import defaultdict

_LOWER_LIMITS = {
    "minimum": ("number", "integer"),
    "exclusiveMinimum": ("number", "integer"),
    "minLength": ("string",),
    "minItems": ("array",),
}
_UPPER_LIMITS = {
    "maximum": ("number", "integer"),
    "exclusiveMaximum": ("number", "integer"),
    "maxLength": ("string",),
    "maxItems": ("array",),
}
#: An object that lists the values of one of these keys is described once for each, as a kind of its own.
_TAG_KEYS = ("type", "kind")


def describe_schema(schema, root=None):
    """`root` is the document in which references are looked up, and by default the schema itself."""
    return _describe([schema], root or schema)


def _describe(schemas, root):
    """Describes a value that may follow any of the schemas."""
    alternatives = [alternative for schema in schemas for alternative in _alternatives(schema, root)]
    defaults = [schema["default"] for schema in schemas if schema.get("default") is not None]
    feature = {
        "fixed": {"default": defaults[0]} if defaults else {},
        "accepts": _choices(alternatives),
        "least": _widest_limits(alternatives, _LOWER_LIMITS, min),
        "most": _widest_limits(alternatives, _UPPER_LIMITS, max),
        "parts": _parts_of_objects(alternatives, root) | _parts_of_collections(alternatives, root),
    }
    return {key: value for key, value in feature.items() if value}


def _alternatives(schema, root):
    """Resolves references and unions into a flat list of plain schemas."""
    if "allOf" in schema:
        raise ValueError("The surface does not describe allOf, so it would miss a change to this schema.")
    for key in ("$ref", "anyOf", "oneOf"):
        if key in schema:
            members = [_look_up(schema[key], root)] if key == "$ref" else schema[key]
            siblings = {name: value for name, value in schema.items() if name != key}
            return [plain for member in members for plain in _alternatives(siblings | member, root)]
    return [schema]


def _look_up(reference, root):
    target = root
    for name in reference.removeprefix("#/").split("/"):
        target = target[name]
    return target


def _types_of(schema):
    types = schema.get("type", [])
    return {types} if isinstance(types, str) else set(types)


def _values_of(schema):
    return [schema["const"]] if "const" in schema else schema.get("enum")


def _choices(alternatives):
    choices = {}
    if all(map(_types_of, alternatives)):
        types = set().union(*map(_types_of, alternatives))
        choices["types"] = sorted(types | {"integer"} if "number" in types else types)
    non_null = [schema for schema in alternatives if _types_of(schema) != {"null"}]
    if non_null and all(map(_values_of, non_null)):
        choices["values"] = sorted({value for schema in non_null for value in _values_of(schema)}, key=str)
    objects = [schema for schema in alternatives if "object" in _types_of(schema)]
    if objects and all(schema.get("additionalProperties") is False for schema in objects):
        choices["unknown keys"] = []
    return choices


def _widest_limits(alternatives, types_by_keyword, widest):
    """A limit holds only if each alternative of a type that it concerns has one."""
    limits = {}
    for keyword, types in types_by_keyword.items():
        concerned = [schema for schema in alternatives if _types_of(schema).intersection(types)]
        if concerned and all(keyword in schema for schema in concerned):
            limits[keyword] = widest(schema[keyword] for schema in concerned)
    return limits


def _parts_of_objects(alternatives, root):
    objects_by_tag = defaultdict(list)
    for schema in alternatives:
        if "properties" in schema:
            for tag in _tags_of(schema, root):
                objects_by_tag[tag].append(schema)
    untagged_keys = _keys_of(objects_by_tag.pop(None, []), root)
    return untagged_keys | {tag: {"parts": _keys_of(kind, root)} for tag, kind in objects_by_tag.items()}


def _tags_of(schema, root):
    for key in _TAG_KEYS:
        if key in schema["properties"]:
            alternatives = _alternatives(schema["properties"][key], root)
            if values := _choices(alternatives).get("values"):
                return [f"{key}={value}" for value in values]
    return [None]


def _keys_of(objects, root):
    """A key is required only if each of the objects requires it."""
    keys = {}
    for name in sorted({name for schema in objects for name in schema["properties"]}):
        key_schemas = [schema["properties"][name] for schema in objects if name in schema["properties"]]
        keys[name] = _describe(key_schemas, root)
        if all(name in schema.get("required", ()) for schema in objects):
            keys[name]["required"] = True
    return keys


def _parts_of_collections(alternatives, root):
    parts = {}
    for name, keyword in (("each item", "items"), ("each value", "additionalProperties")):
        members = [schema[keyword] for schema in alternatives if isinstance(schema.get(keyword), dict)]
        if members:
            parts[name] = _describe(members, root)
    return parts
