"""Numba's compiler, less the work that this project's code does not need."""

import gc
import operator
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache, partial
from types import SimpleNamespace
from typing import Any

from llvmlite.binding import Linkage, create_pass_builder, create_pipeline_tuning_options
from numba.core import typed_passes, untyped_passes
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler
from numba.core.postproc import PostProcessor, VariableLifetime
from numba.core.transforms import canonicalize_cfg
from numba.core.types.functions import BaseFunction

from algorithms.core.lowering import InlineExtremes, LeanLowering

# They serve closures, `with` blocks, inlining by Numba, expressions of whole arrays, loops over
# mixed tuples, and the release of references.
_UNUSED_PASSES = (
    untyped_passes.WithLifting,
    untyped_passes.InlineClosureLikes,
    untyped_passes.InlineInlinables,
    untyped_passes.MakeFunctionToJitFunction,
    untyped_passes.FindLiterallyCalls,
    untyped_passes.LiteralUnroll,
    untyped_passes.LiteralPropagationSubPipelinePass,
    typed_passes.InlineOverloads,
    typed_passes.NopythonRewrites,
    typed_passes.IRLegalization,
)
_OPERATORS = {len, *filter(callable, vars(operator).values())}
_resolve, _post_process = BaseFunction.get_call_type, PostProcessor.run
_remembered = cache(lambda function, context, arguments: _resolve(function, context, arguments, {}))


def _call_type(function: Any, context: Any, arguments: Any, named: Any) -> Any:
    """Numba tries dozens of overloads at each `+` and `[]`, a quarter of all its work."""
    if named or function.typing_key not in _OPERATORS:
        return _resolve(function, context, arguments, named)
    return _remembered(function, context, tuple(arguments))


def _tidy(processor: Any, emit_dels: bool = False, **options: Any) -> None:
    """After many passes, Numba works out which variables are live, for generators to use."""
    code = processor.func_ir
    if emit_dels or code.is_generator:
        _post_process(processor, emit_dels, **options)
    else:
        code.blocks, code.generator_info = canonicalize_cfg(code.blocks), None
        code.variable_lifetime = VariableLifetime(code.blocks)


def _run_pass(analysis: Any, _: int, step: Any, state: Any) -> None:
    """Without Numba's events and timers."""
    step.analysis = analysis
    step.run_pass(state)


@contextmanager
def _swapped(owner: type, name: str, own: Any) -> Iterator[None]:
    before = getattr(owner, name)
    setattr(owner, name, own)
    try:
        yield
    finally:
        setattr(owner, name, before)


@contextmanager
def _without_collections() -> Iterator[None]:
    """Most of what the compiler makes stays in use until it has finished."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()


class _Library(JITCodeLibrary):  # type: ignore[misc]
    """Numba's earlier rounds of optimisation are there to remove reference counting."""

    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self._codegen._data_layout

    def _optimize_final_module(self) -> None:
        # Unrolling takes a sixth of LLVM's time, and these loops wait for memory and branches.
        tuning = create_pipeline_tuning_options(speed_level=3)
        tuning.loop_unrolling = tuning.loop_interleaving = tuning.slp_vectorization = False
        builder = create_pass_builder(self._codegen._tm, tuning)
        builder.getModulePassManager().run(self._final_module, builder)


class _LinkOnlyLibrary(_Library):
    """Numba would optimise and assemble a callee alone, and then again inside each caller."""

    codegen = SimpleNamespace(set_env=lambda name, environment: None)

    def _optimize_final_module(self) -> None:
        """Its callers do that."""

    def _finalize_final_module(self) -> None:
        for function in self._final_module.functions:
            if not function.is_declaration and function.linkage == Linkage.external:
                function.linkage = Linkage.linkonce_odr
        # Numba would mark them so in a copy, as it runs the original too.
        self._shared_module, self._finalized = self._final_module, True

    def get_pointer_to_function(self, name: str) -> int:
        return 0


class KernelCompiler(Compiler):  # type: ignore[misc]
    def compile_extra(self, function: Any) -> Any:
        # Numba compiles under a lock, so the swap reaches nobody else's code.
        with (
            _swapped(BaseFunction, "get_call_type", _call_type),
            _swapped(PostProcessor, "run", _tidy),
            _without_collections(),
        ):
            return super().compile_extra(function)


class NoAllocCompiler(KernelCompiler):
    library = _Library

    def compile_extra(self, function: Any) -> Any:
        self.state.library = self.library(self.state.targetctx.codegen(), function.__qualname__)
        self.state.library.enable_object_caching()
        return super().compile_extra(function)

    def define_pipelines(self) -> list[Any]:
        (pipeline,) = super().define_pipelines()
        pipeline.passes = [
            (LeanLowering if step is typed_passes.NativeLowering else step, title)
            for step, title in pipeline.passes
            if step not in _UNUSED_PASSES
        ]
        pipeline.add_pass_after(InlineExtremes, untyped_passes.IRProcessing)
        pipeline.finalize()
        pipeline._runPass = partial(_run_pass, pipeline._analysis)
        return [pipeline]


class LinkOnlyCompiler(NoAllocCompiler):
    library = _LinkOnlyLibrary
