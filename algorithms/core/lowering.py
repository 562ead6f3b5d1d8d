"""Lowers the commonest operations to a few instructions each.

Numba passes values through stack slots, which LLVM then has to remove. That takes longer than the
rest of its work on these kernels.
"""

import operator
from collections import defaultdict
from typing import Any

from llvmlite.ir import IntType
from numba import types
from numba.core import analysis, cgutils, ir, lowering
from numba.core.compiler_machinery import FunctionPass, register_pass
from numba.core.typed_passes import NativeLowering
from numba.core.typing.templates import AbstractTemplate, infer_global
from numba.cpython.builtins import do_minmax
from numba.extending import lower_builtin

_WORD, _NUMBER = IntType(64), (types.Number, types.Boolean)


class _Lower(lowering.Lower):  # type: ignore[misc]
    def _find_singly_assigned_variable(self) -> None:
        """Also keep a variable in a register if its one assignment comes before every use."""
        super()._find_singly_assigned_variable()
        assigned, used = defaultdict(list), defaultdict(list)
        for label, names in analysis.compute_use_defs(self.blocks).usemap.items():
            for name in names:
                used[name].append(label)
            for assignment in self.blocks[label].find_insts(ir.Assign):
                assigned[assignment.target.name].append(label)
        dominators = analysis.compute_cfg_from_blocks(self.blocks).dominators()
        for name, (home, *others) in assigned.items():
            # Blocks are lowered in the order of their labels.
            if not others and all(home < at and home in dominators[at] for at in used[name]):
                self._singly_assigned_vars.add(name)

    def lower_getitem(self, wanted: Any, expr: Any, array: Any, index: Any, signature: Any) -> Any:
        if (pointer := self._item_pointer(array, index)) is None:
            return super().lower_getitem(wanted, expr, array, index, signature)
        kind = self.typeof(array.name)
        item = self.context.unpack_value(self.builder, kind.dtype, pointer)
        return self.context.cast(self.builder, item, kind.dtype, wanted)

    def lower_setitem(self, array: Any, index: Any, value: Any, signature: Any) -> None:
        is_number = isinstance(self.typeof(value.name), _NUMBER)
        if not is_number or (pointer := self._item_pointer(array, index)) is None:
            super().lower_setitem(array, index, value, signature)
        else:
            dtype = self.typeof(array.name).dtype
            self.context.pack_value(self.builder, dtype, self._cast_var(value, dtype), pointer)

    def _item_pointer(self, array: Any, index: Any) -> Any:
        """None unless it is one item of a contiguous array, and bounds are not being checked."""
        kind, given = self.typeof(array.name), self.typeof(index.name)
        kinds = list(given) if isinstance(given, types.BaseTuple) else [given]
        is_plain = isinstance(kind, types.Array) and (kind.layout, kind.ndim) == ("C", len(kinds))
        is_item = kinds and all(isinstance(each, types.Integer) for each in kinds)
        if not (is_plain and is_item and kind.aligned) or self.context.enable_boundscheck:
            return None
        builder, whole, value = self.builder, self.loadvar(array.name), self.loadvar(index.name)
        field = self.context.data_model_manager[kind].get_field_position
        places = [value] if kinds == [given] else cgutils.unpack_tuple(builder, value, len(kinds))
        offset = None
        for axis, (place, own) in enumerate(zip(places, kinds, strict=True)):
            place = self.context.cast(
                builder, place, own, types.intp if own.signed else types.uintp
            )
            length = builder.extract_value(whole, [field("shape"), axis])
            if own.signed:
                is_negative = builder.icmp_signed("<", place, _WORD(0))
                place = builder.select(is_negative, builder.add(place, length), place)
            offset = place if offset is None else builder.add(builder.mul(offset, length), place)
        return builder.gep(builder.extract_value(whole, field("data")), [offset])


@register_pass(mutates_CFG=True, analysis_only=False)
class LeanLowering(NativeLowering):  # type: ignore[misc]
    _name = "lean_lowering"
    lowering_class = _Lower


def _extreme(is_better: Any) -> Any:
    def stand_in(*numbers: Any) -> None:
        """Only its identity is used."""

    class Typed(AbstractTemplate):  # type: ignore[misc]
        key = staticmethod(stand_in)

        def generic(self, numbers: Any, _: Any) -> Any:
            numbers = [*map(types.unliteral, numbers)]
            if len(numbers) > 1 and all(isinstance(each, _NUMBER) for each in numbers):
                return self.context.unify_types(*numbers)(*numbers)
            return None

    @lower_builtin(stand_in, types.VarArg(types.Any))  # type: ignore[untyped-decorator]
    def generate(context: Any, builder: Any, signature: Any, numbers: Any) -> Any:
        return do_minmax(context, builder, signature.args, numbers, is_better)

    infer_global(stand_in, types.Function(Typed))
    return stand_in


_EXTREMES = {"min": _extreme(operator.lt), "max": _extreme(operator.gt)}


@register_pass(mutates_CFG=False, analysis_only=False)
class InlineExtremes(FunctionPass):  # type: ignore[misc]
    """Numba compiles `min` and `max` anew for each mix of types. These take only numbers."""

    _name = "inline_extremes"

    def __init__(self) -> None:
        super().__init__()

    def run_pass(self, state: Any) -> bool:
        for block in state.func_ir.blocks.values():
            for assignment in block.find_insts(ir.Assign):
                found = assignment.value
                if isinstance(found, ir.Global) and (found.value is min or found.value is max):
                    found.value = _EXTREMES[found.value.__name__]
        return True
