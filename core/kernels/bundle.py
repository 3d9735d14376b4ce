"""A bundle is a set of named arrays that reaches a kernel as one pointer.

A tuple of arrays is passed as seven words for each array, in every call, which makes kernels slow to compile
and expensive to call. A bundle is passed as the address of a header that says where its arrays are.

Most of this module teaches numba the types of bundles and tables, and the LLVM code for using them.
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
    """A struct of numbers, arrays and other bundles. Only the contents of its arrays can change.

    A subclass declares its fields as a dataclass does.

    In a kernel an array is a *table*, which has a length and can be indexed from 0, and nothing else. Indices
    are checked only with NUMBA_BOUNDSCHECK=1.
    """

    #: Whether kernels get read-only NumPy arrays in place of tables. That is for the code of extensions.
    plain_arrays: ClassVar[bool] = False
    _numba_types: ClassVar[dict[type, "_BundleType"]] = {}

    def __init__(self, **fields: Any) -> None:
        self._fields: dict[str, Any] = {}
        #: For each field, its words in the header.
        self._header_words: dict[str, tuple[int, ...]] = {}
        self._set_fields({name: fields[name] for name in type(self).__annotations__ or fields})

    def replace(self, **changes: Any) -> Self:
        """Returns a bundle with these fields changed, which shares all the others with this one."""
        other = object.__new__(type(self))
        other._fields = self._fields
        other._header_words = self._header_words
        other._set_fields(changes)
        return other

    def _set_fields(self, fields: dict[str, Any]) -> None:
        self._fields = self._fields | fields
        self._header_words = self._header_words | {
            name: self._words_of(field) for name, field in fields.items()
        }
        vars(self).update(self._fields)
        self._header = array("q", chain.from_iterable(self._header_words.values()))
        self.address: int = self._header.buffer_info()[0]

    def copy(self) -> Self:
        """Returns a deep copy."""
        copies = {name: copy_of(field) for name, field in self._fields.items() if hasattr(field, "copy")}
        return self.replace(**copies)

    @property
    def _numba_type_(self) -> "_BundleType":
        """The type that numba sees. It is cached if the class declares its fields, which never vary."""
        bundle_class = type(self)
        numba_type = self._numba_types.get(bundle_class)
        if numba_type is None:
            fields = tuple((name, self._type_of(field)) for name, field in self._fields.items())
            numba_type = _BundleType(bundle_class.__name__, fields)
            if bundle_class.__annotations__:
                self._numba_types[bundle_class] = numba_type
        return numba_type

    def _words_of(self, field: Any) -> tuple[int, ...]:
        """Returns the 64-bit words that stand for a field in the header."""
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
        if self.plain_arrays:
            return types.Array(element, field.ndim, "A", readonly=True)
        return _Table(element)


def copy_of(field: Any) -> Any:
    """Copies an array or a bundle. Records go as bytes, since NumPy's copy by field is many times slower."""
    if isinstance(field, np.ndarray) and field.dtype.names:
        return field.view(np.uint8).copy().view(field.dtype)
    return field.copy()


class _BundleType(types.Type):  # type: ignore[misc]
    """The numba type of a bundle."""

    def __init__(self, name: str, fields: tuple[tuple[str, types.Type], ...]) -> None:
        super().__init__(name)
        self.fields = fields

    @property
    def key(self) -> Any:
        return self.name, self.fields

    def __hash__(self) -> int:
        return hash(self.name)

    def offset_of(self, name: str) -> int:
        """Returns how many words of the header come before this field."""
        position = [field_name for field_name, _ in self.fields].index(name)
        return sum(_word_count(field_type) for _, field_type in self.fields[:position])


def _word_count(field_type: types.Type) -> int:
    """Returns how many words `Bundle._words_of` gives a field of this type."""
    if isinstance(field_type, types.Array):
        return int(1 + 2 * field_type.ndim)
    return 2 if isinstance(field_type, _Table) else 1


class _Table(types.Type):  # type: ignore[misc]
    """The numba type of an array in a bundle."""

    def __init__(self, element: types.Type) -> None:
        super().__init__(f"Table({element})")
        self.element = element


@register_model(_BundleType)
class _BundleModel(models.PrimitiveModel):  # type: ignore[misc]
    """In compiled code, a bundle is a pointer to its header."""

    def __init__(self, manager: Any, numba_type: _BundleType) -> None:
        super().__init__(manager, numba_type, _WORD.as_pointer())


@register_model(_Table)
class _TableModel(models.PrimitiveModel):  # type: ignore[misc]
    """In compiled code, a table is a pointer to its two words in the header: its address and its length."""

    def __init__(self, manager: Any, numba_type: _Table) -> None:
        super().__init__(manager, numba_type, _WORD.as_pointer())


@unbox(_BundleType)  # type: ignore[untyped-decorator]
def _unbox(numba_type: _BundleType, bundle: Any, context: Any) -> NativeValue:
    address = context.pyapi.object_getattr_string(bundle, "address")
    pointer = context.builder.bitcast(context.pyapi.long_as_voidptr(address), _WORD.as_pointer())
    context.pyapi.decref(address)
    return NativeValue(pointer)


@templates.infer_getattr
class _FieldTypes(templates.AttributeTemplate):  # type: ignore[misc]
    """Tells numba the type of `bundle.field`."""

    key = _BundleType

    def generic_resolve(self, numba_type: _BundleType, name: str) -> types.Type | None:
        return dict(numba_type.fields).get(name)


def _load_word(builder: Any, header: Any, offset: int) -> Any:
    """Emits the load of a word. A header never changes, so the compiler may keep its words in registers."""
    word = builder.load(builder.gep(header, [_WORD(offset)]))
    word.set_metadata("invariant.load", builder.module.add_metadata([]))
    return word


@lower_getattr_generic(_BundleType)  # type: ignore[untyped-decorator]
def _get_field(context: Any, builder: Any, numba_type: _BundleType, header: Any, name: str) -> Any:
    """Emits the code for `bundle.field`."""
    field = dict(numba_type.fields)[name]
    offset = numba_type.offset_of(name)
    if isinstance(field, _Table):
        return builder.gep(header, [_WORD(offset)])
    word = _load_word(builder, header, offset)
    if isinstance(field, _BundleType):
        return builder.inttoptr(word, _WORD.as_pointer())
    if not isinstance(field, types.Array):
        return builder.bitcast(word, context.get_value_type(field))
    numpy_array = arrayobj.make_array(field)(context, builder)
    shape = [_load_word(builder, header, offset + 1 + axis) for axis in range(field.ndim)]
    strides = [_load_word(builder, header, offset + 1 + field.ndim + axis) for axis in range(field.ndim)]
    data = builder.inttoptr(word, numpy_array.data.type)
    itemsize = _WORD(arrayobj.get_itemsize(context, field))
    arrayobj.populate_array(numpy_array, data, shape, strides, itemsize, meminfo=None)
    return numpy_array._getvalue()


def _element_pointer(context: Any, builder: Any, numba_type: _Table, table: Any, index: Any) -> Any:
    if context.enable_boundscheck:
        cgutils.do_boundscheck(context, builder, index, _load_word(builder, table, 1))
    data = builder.inttoptr(
        _load_word(builder, table, 0), context.get_data_type(numba_type.element).as_pointer()
    )
    return builder.gep(data, [index], inbounds=True)


def _table_operator(function: Any, arity: int, signature_of: Any) -> Any:
    """Lets `function` take a table as its first argument. Returns the decorator for its implementation."""

    class Template(templates.AbstractTemplate):  # type: ignore[misc]
        def generic(self, args: tuple[types.Type, ...], _: Any) -> Any:
            if len(args) == arity and isinstance(args[0], _Table):
                return signature_of(args[0])
            return None

    templates.infer_global(function)(Template)
    return lower_builtin(function, _Table, *[types.Any] * (arity - 1))


@_table_operator(len, 1, lambda table: types.int64(table))  # type: ignore[untyped-decorator]
def _length(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    return _load_word(builder, args[0], 1)


@_table_operator(operator.getitem, 2, lambda table: table.element(table, types.int64))  # type: ignore[untyped-decorator]
def _get_item(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    numba_type = signature.args[0]
    return context.unpack_value(
        builder, numba_type.element, _element_pointer(context, builder, numba_type, *args)
    )


@_table_operator(operator.setitem, 3, lambda table: types.none(table, types.int64, table.element))  # type: ignore[untyped-decorator]
def _set_item(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    numba_type = signature.args[0]
    context.pack_value(
        builder, numba_type.element, args[2], _element_pointer(context, builder, numba_type, *args[:2])
    )
    return context.get_dummy_value()


@intrinsic  # type: ignore[untyped-decorator]
def copy_into(_: Any, target: _Table, source: _Table) -> Any:
    """Copies a table into another of its numba_type and length."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        size = context.get_abi_sizeof(context.get_data_type(target.element))
        target_data = builder.inttoptr(_load_word(builder, args[0], 0), _BYTES)
        source_data = builder.inttoptr(_load_word(builder, args[1], 0), _BYTES)
        cgutils.raw_memcpy(builder, target_data, source_data, _load_word(builder, args[1], 1), size)
        return context.get_dummy_value()

    return types.none(target, source), generate


@intrinsic  # type: ignore[untyped-decorator]
def call_address(_: Any, code: Any, view: _BundleType, data: Any, numbers: Any) -> Any:
    """Calls the C function at `code` with two bundles, the second by its address, and three whole numbers."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        header = _WORD.as_pointer()
        function_type = ir.FunctionType(ir.DoubleType(), [header, header, _WORD, _WORD, _WORD])
        function = builder.inttoptr(args[0], function_type.as_pointer())
        numbers = cgutils.unpack_tuple(builder, args[3])
        return builder.call(function, [args[1], builder.inttoptr(args[2], header), *numbers])

    return types.float64(types.int64, view, types.int64, types.UniTuple(types.int64, 3)), generate
