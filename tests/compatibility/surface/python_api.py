"""Describes the functions and classes that a module names in `__all__`."""

import inspect
from inspect import Parameter
from typing import Unpack, get_args, get_origin

#: These take internal classes, and the manual does not offer them.
_INTERNAL = {("InputError", "of"), ("InputError", "__init__"), ("Producer", "forward")}
_PUBLIC_SPECIAL_METHODS = ("__init__", "__enter__", "__exit__")
_PLAIN_VALUES = (type(None), bool, int, float, str, tuple, dict)


def describe_module(module):
    return {"parts": {name: describe_object(name, getattr(module, name)) for name in module.__all__}}


def describe_object(name, offered):
    if inspect.isfunction(offered):
        return _describe_function(offered)
    if inspect.isclass(offered) and offered.__module__ != "typing":
        return _describe_class(name, offered)
    return {}


def _describe_class(class_name, offered_class):
    parts = {}
    for base in reversed(offered_class.__mro__):
        if base.__module__ == "builtins":
            parts[f"is a {base.__name__}"] = {}
        elif base.__module__ != "typing":
            parts |= {name: {} for name in inspect.get_annotations(base) if _is_public(class_name, name)}
            for name in vars(base):
                if _is_public(class_name, name):
                    parts[name] = _describe_member(getattr(offered_class, name))
    return {"parts": parts}


def _is_public(class_name, member_name):
    looks_public = not member_name.startswith("_") or member_name in _PUBLIC_SPECIAL_METHODS
    return looks_public and (class_name, member_name) not in _INTERNAL


def _describe_member(member):
    if not inspect.isfunction(member):
        return {"fixed": {"default": _shown(member)}} if isinstance(member, _PLAIN_VALUES) else {}
    # Only Python calls `__exit__`, and the constructor of a protocol is that of `typing`.
    is_called_by_users = member.__name__ != "__exit__" and member.__module__ != "typing"
    return _describe_function(member) if is_called_by_users else {}


def _describe_function(function):
    parts = {}
    for position, parameter in enumerate(inspect.signature(function).parameters.values()):
        if parameter.kind is Parameter.VAR_KEYWORD:
            parts |= {name: {} for name in _keywords_of(parameter)}
        elif parameter.kind is Parameter.VAR_POSITIONAL:
            parts["any further arguments"] = {}
        else:
            parts[parameter.name] = _describe_parameter(parameter, position)
    return {"parts": parts}


def _keywords_of(parameter):
    if get_origin(parameter.annotation) is Unpack:
        (typed_dictionary,) = get_args(parameter.annotation)
        return list(typed_dictionary.__annotations__)
    return ["any further keywords"]


def _describe_parameter(parameter, position):
    facts = {}
    if parameter.kind is not Parameter.KEYWORD_ONLY:
        facts["position"] = position
    if parameter.kind is not Parameter.POSITIONAL_ONLY:
        facts["use as a keyword"] = True
    if parameter.default is Parameter.empty:
        return {"fixed": facts, "required": True}
    return {"fixed": facts | {"default": _shown(parameter.default)}}


def _shown(default):
    """Any other object would show its address or the name of an internal class."""
    return repr(default) if isinstance(default, _PLAIN_VALUES) else "an object"
