"""Teaches Numba about the structs of `algorithms.core.native`."""

import ctypes
import zlib
from collections.abc import Callable
from typing import Any, NamedTuple, cast

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.typing.templates import AttributeTemplate
from numba.extending import (
    NativeValue,
    infer_getattr,
    intrinsic,
    lower_getattr_generic,
    lower_setattr_generic,
    models,
    register_model,
    unbox,
)

from algorithms.core.interpreting import Intrinsic

_WORD, _POINTER = ir.IntType(64), ir.IntType(8).as_pointer()


class Member(NamedTuple):
    offset: int
    type: Any  # a Numba scalar, array or NativeType
    itemsize: int = 0  # of an array's elements
    is_sparse: bool = False
    is_borrowed: bool = False


class NativeType(types.Type):  # type: ignore[misc]
    """A pointer to a struct. An array member is stored as its address and then its shape."""

    def __init__(self, name: str, members: dict[str, Member]) -> None:
        self.members = members
        # With the layout in the name, code that was compiled for another layout is never loaded.
        super().__init__(f"{name}#{zlib.crc32(repr(members).encode()):08x}")


@register_model(NativeType)
class _Model(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, native: NativeType) -> None:
        super().__init__(manager, native, _POINTER)


@unbox(NativeType)  # type: ignore[untyped-decorator]
def _unbox(native: NativeType, instance: Any, c: Any) -> Any:
    # A ctypes structure never moves, so its buffer may be released at once.
    buffer = c.pyapi.alloca_buffer()
    failed = cgutils.is_not_null(c.builder, c.pyapi.get_buffer(instance, buffer))
    address = c.builder.load(c.builder.bitcast(buffer, _POINTER.as_pointer()))
    c.pyapi.release_buffer(buffer)
    return NativeValue(address, is_error=failed)


@infer_getattr
class _Members(AttributeTemplate):  # type: ignore[misc]
    key = NativeType

    def generic_resolve(self, native: NativeType, name: str) -> Any:
        return native.members[name].type if name in native.members else None


def _at(builder: Any, struct: Any, offset: int, pointee: Any) -> Any:
    return builder.bitcast(builder.gep(struct, [_WORD(offset)], True), pointee.as_pointer())


def _array(context: Any, builder: Any, kind: Any, data: Any, shape: list[Any], size: int) -> Any:
    """Built as one value: Numba's own helper takes four times the instructions to compile."""
    model = context.data_model_manager[kind]
    whole, place = model.get_value_type(), model.get_field_position
    fields = [ir.Constant(each, None) for each in whole.elements]
    fields[place("itemsize")] = _WORD(size)
    fields[place("strides")] = ir.Constant.literal_array([_WORD(size)] * len(shape))
    data = builder.bitcast(data, whole.elements[place("data")])
    array, count = builder.insert_value(whole(fields), data, place("data")), shape[-1]
    for axis in reversed(range(len(shape))):
        array = builder.insert_value(array, shape[axis], [place("shape"), axis])
        if axis < len(shape) - 1:
            stride = builder.mul(count, _WORD(size))
            array = builder.insert_value(array, stride, [place("strides"), axis])
            count = builder.mul(count, shape[axis])
    return builder.insert_value(array, count, place("nitems"))


@lower_getattr_generic(NativeType)  # type: ignore[untyped-decorator]
def _get(context: Any, builder: Any, native: NativeType, struct: Any, name: str) -> Any:
    offset, kind, itemsize, *_ = native.members[name]
    if isinstance(kind, NativeType):
        return _at(builder, struct, offset, _POINTER.pointee)
    if isinstance(kind, types.Array):
        data = builder.load(_at(builder, struct, offset, _POINTER))
        lengths = (_at(builder, struct, offset + 8 + 8 * axis, _WORD) for axis in range(kind.ndim))
        return _array(context, builder, kind, data, [*map(builder.load, lengths)], itemsize)
    member = _at(builder, struct, offset, context.get_data_type(kind))
    return context.unpack_value(builder, kind, member)


@lower_setattr_generic(NativeType)  # type: ignore[untyped-decorator]
def _set(context: Any, builder: Any, signature: Any, arguments: Any, name: str) -> None:
    (native, given), (struct, value) = signature.args, arguments
    offset, kind, _, _, is_borrowed = native.members[name]
    value = context.cast(builder, value, given, kind)
    if is_borrowed:
        array = context.make_array(kind)(context, builder, value)
        builder.store(array.data, _at(builder, struct, offset, array.data.type))
        builder.store(array.shape, _at(builder, struct, offset + 8, array.shape.type))
    elif isinstance(kind, types.Array | NativeType):
        raise TypeError(f"compiled code cannot assign `{name}`; resize it, or assign its members")
    else:
        member = _at(builder, struct, offset, context.get_data_type(kind))
        context.pack_value(builder, kind, value, member)


def _generated(signature: Any, generate: Callable[..., Any]) -> Any:
    """What an intrinsic returns, from a function of the context, the builder and the arguments."""
    return signature, lambda context, builder, _, values: generate(context, builder, *values)


def pointer_cast(native: NativeType) -> Any:
    """For compiled code, a function from an address to the struct that is there."""

    def typed(_: Any, address: Any) -> Any:
        return _generated(native(types.int64), lambda _, b, value: b.inttoptr(value, _POINTER))

    return intrinsic(typed)


def vector_operation(operation: Any) -> Any:
    """A function (struct, "member", x) that calls operation(words, itemsize, is_sparse, x)."""

    def typed(typing: Any, native: Any, name: Any, value: Any) -> Any:
        if not isinstance(name, types.StringLiteral):
            return None
        member = native.members[name.literal_value]
        wanted = types.int64
        if isinstance(value, types.BaseTuple):
            wanted = types.UniTuple(types.int64, len(value))
        callee = typing.resolve_value_type(operation)
        inner = callee.get_call_type(typing, (types.int64,) * 3 + (wanted,), {})

        def generate(context: Any, builder: Any, struct: Any, _: Any, given: Any) -> Any:
            words = builder.add(builder.ptrtoint(struct, _WORD), _WORD(member.offset))
            facts = _WORD(member.itemsize), _WORD(int(member.is_sparse))
            return context.get_function(callee, inner)(builder, (words, *facts, given))

        return _generated(types.none(native, name, wanted), generate)

    return intrinsic(prefer_literal=True)(typed)


def _words_at(_: Any, address: Any, count: Any) -> Any:
    kind = types.int64[::1]

    def generate(context: Any, builder: Any, address: Any, count: Any) -> Any:
        return _array(context, builder, kind, builder.inttoptr(address, _POINTER), [count], 8)

    return _generated(kind(types.int64, types.int64), generate)


def _address_of(_: Any, kind: Any) -> Any:
    def generate(context: Any, builder: Any, value: Any) -> Any:
        if isinstance(kind, types.Array):
            value = context.make_array(kind)(context, builder, value).data
        return builder.ptrtoint(value, _WORD)

    return _generated(types.int64(kind), generate)


def _copy_memory(_: Any, target: Any, source: Any, size: Any) -> Any:
    def generate(context: Any, builder: Any, target: Any, source: Any, size: Any) -> Any:
        ends = (builder.inttoptr(each, _POINTER) for each in (target, source))
        cgutils.raw_memcpy(builder, *ends, size, 1)
        return context.get_dummy_value()

    return _generated(types.none(types.int64, types.int64, types.int64), generate)


def _prefetch(_: Any, address: Any) -> Any:
    def generate(context: Any, builder: Any, address: Any) -> Any:
        hint = ir.IntType(32)
        shape = ir.FunctionType(ir.VoidType(), [_POINTER, hint, hint, hint])
        function = cgutils.get_or_insert_function(builder.module, shape, "llvm.prefetch.p0")
        builder.call(function, [builder.inttoptr(address, _POINTER), hint(0), hint(3), hint(1)])
        return context.get_dummy_value()

    return _generated(types.none(types.int64), generate)


# These are for compiled code only.
words_at = cast(Callable[[int, int], Any], intrinsic(_words_at))
# Of an array's data, or of a struct.
address_of: Callable[[Any], int] = Intrinsic(_address_of, lambda array: array.ctypes.data)
copy_memory: Callable[[int, int, int], None] = Intrinsic(
    _copy_memory, lambda *numbers: ctypes.memmove(*map(int, numbers))
)
prefetch: Callable[[int], None] = Intrinsic(_prefetch, lambda address: None)
