"""The `tradewind` command."""

import gc
import logging
import os
import sys
from importlib import import_module

import typer

from streams.cli.flags.groups import with_flag_groups
from streams.cli.flags.plain_text import QuickCommand, QuickGroup
from streams.cli.flags.serve import with_pacing_value, with_serve_value
from streams.model.errors import InputError

# Each command is the function of that name in the module beside it.
COMMANDS = {
    "demo": "demo",
    "generate": "generate",
    "init": "init",
    "replay": "replay",
    "diff": "diff",
    "compare": "diff",
    "simulate": "simulate",
    "explain": "explain",
    "analyze": "analyze",
    "warm": "warm",
    "ask": "ask",
    "topics": "kafka",
    "produce": "kafka",
    "worker": "worker",
    "tail": "kafka",
    "export": "kafka",
    "audit": "kafka",
    "repair": "kafka",
}


def _application(arguments: list[str]) -> typer.Typer:
    application = typer.Typer(
        cls=QuickGroup,
        add_completion=False,
        no_args_is_help=True,
        rich_markup_mode=None,
        pretty_exceptions_enable=False,
    )

    @application.callback()
    def tradewind() -> None:
        """Allocate ads online and watch changing graphs, from files or from Kafka."""

    for name in arguments[:1] if arguments[:1] and arguments[0] in COMMANDS else COMMANDS:
        command = getattr(import_module(f"streams.cli.commands.{COMMANDS[name]}"), name)
        if isinstance(command, typer.Typer):
            application.add_typer(command, name=name)
        else:
            passes_on = getattr(command, "context_settings", None)
            declare = application.command(name, cls=QuickCommand, context_settings=passes_on)
            declare(with_flag_groups(command))
    return application


class _ToStandardError(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        # Looked up each time, because a progress bar swaps the stream while it shows.
        print(self.format(record), file=sys.stderr)


def run(arguments: list[str]) -> int:
    """Run a command, and return its exit code."""
    log = logging.getLogger("tradewind")
    log.handlers, log.propagate = [_ToStandardError()], False
    log.setLevel(logging.INFO)
    try:
        _application(arguments)(
            with_serve_value(with_pacing_value(arguments)), prog_name="tradewind"
        )
    except SystemExit as stop:
        return int(stop.code or 0)
    except InputError as error:
        log.error("tradewind: %s", error)
        return 2
    except OSError as error:
        place = f"{error.filename}: " if error.filename else ""
        log.error("tradewind: %s%s", place, error.strerror or error)
        return 2
    except MemoryError:
        log.error("tradewind: this input needs more memory than the machine allows")
        return 2
    except Exception:  # Python would exit with 1, which means that a difference was found.
        log.exception("tradewind: this is a fault in Tradewind. Please report it with these lines.")
        return 70
    finally:
        log.handlers, log.propagate = [], True
    return 0


def main() -> None:
    # A BLAS thread pool gains nothing on sparse work, and spins on cores that the stream needs.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # Imports make many objects and no garbage: collecting often, and at exit, only delays the user.
    gc.set_threshold(400_000, 10, 10)
    gc.callbacks.append(lambda *_: gc.set_threshold(50_000, 10, 10))
    code = run(sys.argv[1:])
    gc.freeze()
    sys.exit(code)
