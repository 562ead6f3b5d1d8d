import os
import subprocess
import sys
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

from algorithms.core.interpreting import always_compile

# Or else tests of small inputs would miss the compiled code, unless the cache held it.
always_compile()

# The first example of a test may compile, so no deadline; a fixed seed makes failures repeat.
settings.register_profile(
    "tradewind", deadline=None, derandomize=True, suppress_health_check=list(HealthCheck)
)
settings.load_profile("tradewind")


def pytest_make_parametrize_id(val):
    """Packed bytes hold the time, and the processes of one run must agree on every test's id."""
    return "bytes" if isinstance(val, bytes) else None


@pytest.fixture(scope="session")
def data():
    """The folder of public data with known answers."""
    root = os.environ.get("TRADEWIND_DATA")
    if not root:
        pytest.skip("set TRADEWIND_DATA to the folder of public data")
    return Path(root).resolve()


@pytest.fixture
def tradewind(capfd):
    """Run a command in this process, which saves loading the kernels again for each test."""
    from streams.cli.main import run

    def command(*arguments):
        capfd.readouterr()
        code = run([str(argument) for argument in arguments])
        sys.stdout.flush()
        return subprocess.CompletedProcess(arguments, code, *capfd.readouterr())

    return command
