"""Counts no references to a function's arguments, which its caller holds until it returns.

numba raises and lowers the count of each array in a tuple wherever the tuple is named. For a model
of twenty arrays that is much of the code, and LLVM can later prove only some of it needless.
"""

from __future__ import annotations

from collections import defaultdict
from typing import Any

from numba.core import ir, types
from numba.core.compiler_machinery import register_pass
from numba.core.lowering import Lower
from numba.core.typed_passes import NativeLowering


class _Lower(Lower):
    def pre_lower(self) -> None:
        super().pre_lower()
        values: dict[str, list[Any]] = defaultdict(list)
        for block in self.blocks.values():
            for assignment in block.find_insts(ir.Assign):
                values[assignment.target.name].append(assignment.value)
        self._borrowed: set[str] = set()
        """The variables that only ever hold an argument, or a field of one."""
        while more := {name for name in values if all(map(self._is_borrowed, values[name]))}:
            self._borrowed |= more
            values = {name: values[name] for name in values.keys() - more}

    def _is_borrowed(self, value: Any) -> bool:
        if isinstance(value, ir.Expr) and value.op == "getattr":
            is_field = isinstance(self.typeof(value.value.name), types.BaseNamedTuple)
            return is_field and self._is_borrowed(value.value)
        return isinstance(value, ir.Arg) or (
            isinstance(value, ir.Var) and value.name in self._borrowed
        )

    def lower_inst(self, instruction: Any) -> None:
        match instruction:
            case ir.Assign(target=ir.Var(name=name)) | ir.Del(value=name):
                is_borrowed = name in self._borrowed
            case _:
                is_borrowed = False
        counts = self.context.enable_nrt
        self.context.enable_nrt = counts and not is_borrowed
        try:
            super().lower_inst(instruction)
        finally:
            self.context.enable_nrt = counts

    def delvar(self, name: str) -> None:
        """numba would also clear a variable that holds no reference."""
        model = self.context.data_model_manager[self.typeof(name)]
        if self.context.enable_nrt and model.contains_nrt_meminfo():
            super().delvar(name)


@register_pass(mutates_CFG=True, analysis_only=False)
class BorrowingLowering(NativeLowering):
    """The pass that writes a function for LLVM. It does not suit one that yields."""

    _name = "isostore_borrowing_lowering"
    lowering_class = _Lower
