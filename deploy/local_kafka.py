"""A real single-node Apache Kafka on 127.0.0.1, from Maven artifacts and without Docker.

`make kafka`, the tests and the benchmarks all start their broker here. It needs only the standard
library, Java 17 and, once, Maven.
"""

import argparse
import base64
import fcntl
import os
import shutil
import signal
import socket
import subprocess
import sys
import tempfile
import time
import uuid
from collections.abc import Mapping, Sequence
from contextlib import ExitStack
from pathlib import Path

POM = Path(__file__).resolve().parent / "kafka" / "pom.xml"
JARS = POM.parent / "target" / "jars"
FETCHED = POM.parent / "target" / "fetched.xml"
HOST = "127.0.0.1"

# The quick compiler alone starts a broker in half the CPU time, and leaves the cores to its users.
# A large young generation makes the collector's pauses rare.
QUICK_START = ("-Xmx1g", "-Xmn640m", "-XX:TieredStopAtLevel=1", "-XX:+UseSerialGC")
# As Kafka's own scripts run it. It needs a minute under load to reach its speed.
SHORT_PAUSES = ("-Xmx1g", "-Xms1g", "-XX:+UseG1GC", "-XX:MaxGCPauseMillis=20")
SINGLE_NODE = {
    "process.roles": "broker,controller",
    "node.id": 1,
    "controller.listener.names": "CONTROLLER",
    "inter.broker.listener.name": "PLAINTEXT",
    "offsets.topic.replication.factor": 1,
    "offsets.topic.num.partitions": 1,
    "transaction.state.log.replication.factor": 1,
    "transaction.state.log.num.partitions": 1,
    "transaction.state.log.min.isr": 1,
    "group.initial.rebalance.delay.ms": 0,
    # The default of 5 ms would be paid twice in every transaction.
    "group.coordinator.append.linger.ms": 0,
    # More threads than cores only add hand-offs.
    "num.io.threads": 2,
    "num.network.threads": 1,
    "log.cleaner.dedupe.buffer.size": 8 << 20,
}


class BrokerUnavailable(Exception):
    """The broker cannot be fetched or started, for the reason given."""


def missing_tools() -> str | None:
    """What to install before a broker can run, if anything."""
    needed = ["java"] if _fetched() else ["java", "mvn"]
    if absent := [tool for tool in needed if not shutil.which(tool)]:
        return (
            f"a local Kafka needs Java 17 and Maven, but {' and '.join(absent)} cannot be found "
            "(on Debian or Ubuntu: apt-get install default-jre-headless maven)"
        )
    return None


def fetch_jars() -> None:
    """Have Maven copy the broker's jars, unless those of this pom.xml are already here."""
    if problem := missing_tools():
        raise BrokerUnavailable(problem)
    with POM.open() as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        if not _fetched():
            shutil.rmtree(JARS, ignore_errors=True)
            goal = ["dependency:copy-dependencies", f"-DoutputDirectory={JARS}"]
            _run(["mvn", "--quiet", "--batch-mode", "--file", str(POM), *goal], "fetch Kafka")
            shutil.copy(POM, FETCHED)


def _fetched() -> bool:
    return FETCHED.exists() and FETCHED.read_bytes() == POM.read_bytes()


def _run(command: list[str], purpose: str) -> None:
    done = subprocess.run(command, capture_output=True, text=True, stdin=subprocess.DEVNULL)
    if done.returncode:
        raise BrokerUnavailable(f"could not {purpose}:\n{(done.stdout + done.stderr)[-2000:]}")


def free_ports(count: int) -> list[int]:
    with ExitStack() as held:
        servers = [held.enter_context(socket.create_server((HOST, 0))) for _ in range(count)]
        return [server.getsockname()[1] for server in servers]


def new_cluster_id() -> str:
    return base64.urlsafe_b64encode(uuid.uuid4().bytes).decode().rstrip("=")


class LocalKafka:
    """A broker with its storage in `folder`. It can be stopped and started again on the same data.

    `secured` names further listeners by protocol, such as "SASL_SSL"; `properties` configures
    them, and `format_flags` go to the storage tool, which is where SCRAM users are made.
    """

    def __init__(
        self,
        folder: Path,
        port: int = 0,
        secured: Sequence[str] = (),
        properties: Mapping[str, object] | None = None,
        format_flags: Sequence[str] = (),
        controller_port: int = 0,
        cluster_id: str = "",
        tuning: Sequence[str] = QUICK_START,
    ) -> None:
        fetch_jars()
        self._tuning = tuning
        names = ["PLAINTEXT", "CONTROLLER", *secured]
        ports = dict(zip(names, free_ports(len(names)), strict=True))
        ports["PLAINTEXT"] = port or ports["PLAINTEXT"]
        ports["CONTROLLER"] = controller_port or ports["CONTROLLER"]
        self.addresses = {name: f"{HOST}:{number}" for name, number in ports.items()}
        self.address = self.addresses["PLAINTEXT"]
        self.log = folder / "broker.log"
        self._config = folder / "server.properties"
        self._process: subprocess.Popen[bytes] | None = None
        protocols = {name: name for name in names} | {"CONTROLLER": "PLAINTEXT"}
        settings = {
            **SINGLE_NODE,
            "log.dirs": folder / "data",
            "listeners": ",".join(f"{name}://{at}" for name, at in self.addresses.items()),
            "listener.security.protocol.map": ",".join(map(":".join, protocols.items())),
            "controller.quorum.voters": f"1@{self.addresses['CONTROLLER']}",
            **(properties or {}),
        }
        self._config.write_text("".join(f"{name}={value}\n" for name, value in settings.items()))
        flags = [
            f"--cluster-id={cluster_id or new_cluster_id()}",
            f"--config={self._config}",
            *format_flags,
        ]
        _run(_java("kafka.tools.StorageTool", "format", *flags), "format Kafka's storage")

    def start(self, patience: float = 300) -> None:
        """Return once the broker serves."""
        with self.log.open("wb") as log:
            command = _java("kafka.Kafka", str(self._config), tuning=self._tuning)
            self._process = subprocess.Popen(
                command, stdin=subprocess.DEVNULL, stdout=log, stderr=log
            )
        deadline = time.monotonic() + patience
        while b"Kafka Server started" not in (said := self.log.read_bytes()):
            if self._process.poll() is not None or time.monotonic() > deadline:
                self.kill()
                lines = said.decode(errors="replace").splitlines()
                causes = [line for line in lines if "Exception" in line or "Error" in line]
                raise BrokerUnavailable("\n".join(["Kafka did not start:", *causes[-3:]]))
            time.sleep(0.1)

    @property
    def pid(self) -> int:
        assert self._process, "the broker has not been started"
        return self._process.pid

    def wait(self) -> int:
        return self._process.wait() if self._process else 0

    def stop(self) -> None:
        """Shut down in good order."""
        if self._process:
            self._process.terminate()
            self._process.wait()

    def freeze(self) -> None:
        os.kill(self.pid, signal.SIGSTOP)

    def thaw(self) -> None:
        os.kill(self.pid, signal.SIGCONT)

    def kill(self) -> None:
        if self._process:
            self._process.kill()
            self._process.wait()

    def __enter__(self) -> "LocalKafka":
        try:
            self.start()
        except BaseException:
            self.kill()
            raise
        return self

    def __exit__(self, *_: object) -> None:
        self.kill()


def _java(*arguments: str, tuning: Sequence[str] = QUICK_START) -> list[str]:
    return ["java", *tuning, "-Djava.net.preferIPv4Stack=true", "-cp", f"{JARS}/*", *arguments]


def _serve(port: int) -> int:
    for stop in (signal.SIGTERM, signal.SIGHUP):
        signal.signal(stop, signal.default_int_handler)
    try:
        with (
            tempfile.TemporaryDirectory(prefix="kafka-") as folder,
            LocalKafka(Path(folder), port) as broker,
        ):
            print(f"Kafka is ready on {broker.address}. Its log is {broker.log}", flush=True)
            return broker.wait()
    except KeyboardInterrupt:
        return 0


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--port", type=int, default=9092)
    parser.add_argument("--fetch-only", action="store_true", help="fetch the jars, and stop")
    arguments = parser.parse_args()
    try:
        if not arguments.fetch_only:
            return _serve(arguments.port)
        fetch_jars()
    except BrokerUnavailable as error:
        print(error, file=sys.stderr)
        if arguments.fetch_only and missing_tools() and os.environ.get("CI") != "true":
            print("The tests that need a broker will be skipped.", file=sys.stderr)
            return 0
        return 2
    return 0


if __name__ == "__main__":
    sys.exit(main())
