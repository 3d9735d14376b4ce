"""Bundles: named arrays that reach a kernel as one pointer.

A tuple of arrays is passed as seven words for each array, in every call, which makes kernels slow to compile
and functions dear to call. A bundle is passed as the address of a header that says where its arrays are.
"""

import operator
from array import array
from itertools import chain
from typing import Any, ClassVar, Self, dataclass_transform

import numba
import numpy as np
from llvmlite import ir
from numba.core import cgutils, types
from numba.core.imputils import lower_builtin, lower_getattr_generic
from numba.core.typing import templates
from numba.extending import NativeValue, intrinsic, models, register_model, unbox
from numba.np import arrayobj

_WORD = ir.IntType(64)
_BYTES = ir.IntType(8).as_pointer()


@dataclass_transform(kw_only_default=True, frozen_default=True)
class Bundle:
    """Its fields are numbers, arrays and other bundles. Only what is in the arrays can change.

    In a kernel an array is a table, which has a length and can be indexed from 0, and nothing else. Indices
    are checked only with NUMBA_BOUNDSCHECK=1.
    """

    #: Gives whole NumPy arrays in place of tables, for code that is not ours.
    plain_arrays: ClassVar[bool] = False
    _types: ClassVar[dict[Any, "_BundleType"]] = {}

    def __init__(self, **fields: Any) -> None:
        self._fields: dict[str, Any] = {}
        self._layout: dict[str, tuple[int, ...]] = {}
        self._take({name: fields[name] for name in type(self).__annotations__ or fields})

    def replace(self, **changes: Any) -> Self:
        other = object.__new__(type(self))
        other._fields, other._layout = self._fields, self._layout
        other._take(changes)
        return other

    def _take(self, fields: dict[str, Any]) -> None:
        self._fields = self._fields | fields
        self._layout = self._layout | {name: self._words(it) for name, it in fields.items()}
        vars(self).update(self._fields)
        self._header = array("q", chain.from_iterable(self._layout.values()))
        self.address: int = self._header.buffer_info()[0]

    def copy(self) -> Self:
        return self.replace(**{name: copy_of(it) for name, it in self._fields.items() if hasattr(it, "copy")})

    @property
    def _numba_type_(self) -> "_BundleType":
        """A class that declares its fields always has the same kinds of array in them."""
        key = type(self) if type(self).__annotations__ else object()
        if (known := self._types.get(key)) is None:
            fields = tuple((name, self._type_of(it)) for name, it in self._fields.items())
            known = _BundleType(type(self).__name__, fields)
            if isinstance(key, type):
                self._types[key] = known
        return known

    def _words(self, field: Any) -> tuple[int, ...]:
        if isinstance(field, float):
            return (int(np.float64(field).view(np.int64)),)
        if not isinstance(field, np.ndarray):
            return (field.address if isinstance(field, Bundle) else field,)
        if self.plain_arrays:
            return field.ctypes.data, *field.shape, *field.strides
        assert field.ndim == 1 and field.flags.c_contiguous
        return field.ctypes.data, len(field)

    def _type_of(self, field: Any) -> types.Type:
        if isinstance(field, float):
            return types.float64
        if not isinstance(field, np.ndarray):
            return field._numba_type_ if isinstance(field, Bundle) else types.int64
        element = numba.from_dtype(field.dtype)
        return types.Array(element, field.ndim, "A", readonly=True) if self.plain_arrays else _Table(element)


def copy_of(field: Any) -> Any:
    """NumPy copies records field by field, which is many times slower than copying their bytes."""
    if isinstance(field, np.ndarray) and field.dtype.names:
        return field.view(np.uint8).copy().view(field.dtype)
    return field.copy()


class _BundleType(types.Type):  # type: ignore[misc]
    def __init__(self, name: str, fields: tuple[tuple[str, types.Type], ...]) -> None:
        super().__init__(name)
        self.fields = fields

    @property
    def key(self) -> Any:
        return self.name, self.fields

    def __hash__(self) -> int:
        return hash(self.name)

    def offset_of(self, name: str) -> int:
        """In words, as `Bundle._words` lays them out."""
        before = self.fields[: [field for field, _ in self.fields].index(name)]
        return sum(
            1 + 2 * it.ndim if isinstance(it, types.Array) else 1 + isinstance(it, _Table) for _, it in before
        )


class _Table(types.Type):  # type: ignore[misc]
    def __init__(self, element: types.Type) -> None:
        super().__init__(f"Table({element})")
        self.element = element


@register_model(_BundleType)
class _BundleModel(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, kind: _BundleType) -> None:
        super().__init__(manager, kind, _WORD.as_pointer())


@register_model(_Table)
class _TableModel(models.PrimitiveModel):  # type: ignore[misc]
    """A pointer to its two words in the header."""

    def __init__(self, manager: Any, kind: _Table) -> None:
        super().__init__(manager, kind, _WORD.as_pointer())


@unbox(_BundleType)  # type: ignore[untyped-decorator]
def _unbox(kind: _BundleType, bundle: Any, context: Any) -> NativeValue:
    address = context.pyapi.object_getattr_string(bundle, "address")
    pointer = context.builder.bitcast(context.pyapi.long_as_voidptr(address), _WORD.as_pointer())
    context.pyapi.decref(address)
    return NativeValue(pointer)


@templates.infer_getattr
class _Fields(templates.AttributeTemplate):  # type: ignore[misc]
    key = _BundleType

    def generic_resolve(self, kind: _BundleType, name: str) -> types.Type | None:
        return dict(kind.fields).get(name)


def _word(builder: Any, header: Any, offset: int) -> Any:
    """A header never changes, so the compiler may keep its words in registers."""
    word = builder.load(builder.gep(header, [_WORD(offset)]))
    word.set_metadata("invariant.load", builder.module.add_metadata([]))
    return word


@lower_getattr_generic(_BundleType)  # type: ignore[untyped-decorator]
def _get_field(context: Any, builder: Any, kind: _BundleType, header: Any, name: str) -> Any:
    field, offset = dict(kind.fields)[name], kind.offset_of(name)
    if isinstance(field, _Table):
        return builder.gep(header, [_WORD(offset)])
    word = _word(builder, header, offset)
    if isinstance(field, _BundleType):
        return builder.inttoptr(word, _WORD.as_pointer())
    if not isinstance(field, types.Array):
        return builder.bitcast(word, context.get_value_type(field))
    whole = arrayobj.make_array(field)(context, builder)
    sizes = [_word(builder, header, offset + 1 + place) for place in range(2 * field.ndim)]
    data, itemsize = builder.inttoptr(word, whole.data.type), _WORD(arrayobj.get_itemsize(context, field))
    arrayobj.populate_array(whole, data, sizes[: field.ndim], sizes[field.ndim :], itemsize, meminfo=None)
    return whole._getvalue()


def _element(context: Any, builder: Any, kind: _Table, table: Any, index: Any) -> Any:
    if context.enable_boundscheck:
        cgutils.do_boundscheck(context, builder, index, _word(builder, table, 1))
    data = builder.inttoptr(_word(builder, table, 0), context.get_data_type(kind.element).as_pointer())
    return builder.gep(data, [index], inbounds=True)


def _operator(function: Any, count: int, signature: Any) -> Any:
    """Lets `function` take a table as the first of its `count` arguments."""

    class Template(templates.AbstractTemplate):  # type: ignore[misc]
        def generic(self, given: tuple[types.Type, ...], _: Any) -> Any:
            return signature(given[0]) if len(given) == count and isinstance(given[0], _Table) else None

    templates.infer_global(function)(Template)
    return lower_builtin(function, _Table, *[types.Any] * (count - 1))


@_operator(len, 1, lambda table: types.int64(table))  # type: ignore[untyped-decorator]
def _length(context: Any, builder: Any, signature: Any, given: Any) -> Any:
    return _word(builder, given[0], 1)


@_operator(operator.getitem, 2, lambda table: table.element(table, types.int64))  # type: ignore[untyped-decorator]
def _get_item(context: Any, builder: Any, signature: Any, given: Any) -> Any:
    kind = signature.args[0]
    return context.unpack_value(builder, kind.element, _element(context, builder, kind, *given))


@_operator(operator.setitem, 3, lambda table: types.none(table, types.int64, table.element))  # type: ignore[untyped-decorator]
def _set_item(context: Any, builder: Any, signature: Any, given: Any) -> Any:
    kind = signature.args[0]
    context.pack_value(builder, kind.element, given[2], _element(context, builder, kind, *given[:2]))
    return context.get_dummy_value()


@intrinsic  # type: ignore[untyped-decorator]
def copy_into(_: Any, target: _Table, source: _Table) -> Any:
    """Copies a table into another of its kind and length."""

    def generate(context: Any, builder: Any, signature: Any, given: Any) -> Any:
        size = context.get_abi_sizeof(context.get_data_type(target.element))
        to, of = (builder.inttoptr(_word(builder, table, 0), _BYTES) for table in given)
        cgutils.raw_memcpy(builder, to, of, _word(builder, given[1], 1), size)
        return context.get_dummy_value()

    return types.none(target, source), generate


@intrinsic  # type: ignore[untyped-decorator]
def call_hook(_: Any, code: Any, view: _BundleType, data: Any, numbers: Any) -> Any:
    """Calls the C function at `code` with two bundles, the second by its address, and three whole numbers."""

    def generate(context: Any, builder: Any, signature: Any, given: Any) -> Any:
        header = _WORD.as_pointer()
        function = builder.inttoptr(
            given[0], ir.FunctionType(ir.DoubleType(), [header, header, _WORD, _WORD, _WORD]).as_pointer()
        )
        numbers = cgutils.unpack_tuple(builder, given[3])
        return builder.call(function, [given[1], builder.inttoptr(given[2], header), *numbers])

    return types.float64(types.int64, view, types.int64, types.UniTuple(types.int64, 3)), generate
