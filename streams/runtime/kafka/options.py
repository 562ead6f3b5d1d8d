"""The flags of the Kafka commands. This module imports no client, so that `--help` is quick."""

import re
from typing import Annotated, Literal
from urllib.parse import urlsplit

from msgspec import Meta

from streams.model.options import Options
from streams.model.times import parse_duration

USERNAME_VARIABLE = "TRADEWIND_KAFKA_USERNAME"
PASSWORD_VARIABLE = "TRADEWIND_KAFKA_PASSWORD"
KEY_PASSWORD_VARIABLE = "TRADEWIND_KAFKA_KEY_PASSWORD"
CLIENT_ID_VARIABLE = "TRADEWIND_KAFKA_CLIENT_ID"
CLIENT_SECRET_VARIABLE = "TRADEWIND_KAFKA_CLIENT_SECRET"
DEFAULT_PARTITIONS = 4
METRICS_PORT = 9464


class BrokerOptions(Options, frozen=True, kw_only=True):
    broker: Annotated[str, Meta(description="Kafka's HOST:PORT, or several with commas.")] = (
        "127.0.0.1:9092"
    )
    prefix: Annotated[
        str, Meta(description="Starts each topic's name, and names the consumer group.")
    ] = "tradewind"
    wait: Annotated[
        float | None,
        Meta(description="Seconds to wait for the broker. Default: 10; a worker has no limit."),
    ] = None
    tls: Annotated[bool, Meta(description="Connect with TLS, and check the certificate.")] = False
    ca_file: Annotated[
        str | None, Meta(description="Trust this PEM file's authorities. Implies --tls.")
    ] = None
    cert_file: Annotated[
        str | None, Meta(description="This client's certificate, in PEM. Implies --tls.")
    ] = None
    key_file: Annotated[
        str | None,
        Meta(description=f"Its private key; any passphrase is in {KEY_PASSWORD_VARIABLE}."),
    ] = None
    sasl: Annotated[
        Literal["PLAIN", "SCRAM-SHA-256", "SCRAM-SHA-512", "OAUTHBEARER"] | None,
        Meta(description=f"Log in with {USERNAME_VARIABLE} and {PASSWORD_VARIABLE}, or a token."),
    ] = None
    oauth_token_url: Annotated[
        str | None,
        Meta(
            description="Get OAUTHBEARER's tokens from this endpoint,"
            f" with {CLIENT_ID_VARIABLE} and {CLIENT_SECRET_VARIABLE}."
        ),
    ] = None
    oauth_scope: Annotated[str | None, Meta(description="The scope to ask it for.")] = None
    oauth_audience: Annotated[str | None, Meta(description="The audience to ask it for.")] = None
    oauth_callback: Annotated[
        str | None, Meta(description="Or get the tokens from this MODULE:FUNCTION.")
    ] = None
    oauth_extensions: Annotated[
        tuple[str, ...], Meta(description="NAME=VALUE pairs to send to the broker with a token.")
    ] = ()

    def __post_init__(self) -> None:
        self.addresses()
        if not re.fullmatch(r"[A-Za-z0-9][A-Za-z0-9._-]{0,99}", self.prefix):
            raise ValueError("--prefix takes up to 100 letters, digits, dots and dashes")
        if self.key_file and not self.cert_file:
            raise ValueError("--key-file needs --cert-file")
        self._check_oauth()

    def _check_oauth(self) -> None:
        """No message repeats a value, as a secret may have been put in the wrong place."""
        url, callback = self.oauth_token_url, self.oauth_callback
        if (url or callback or self.oauth_extensions) and self.sasl != "OAUTHBEARER":
            raise ValueError("the --oauth flags need --sasl OAUTHBEARER")
        if self.sasl == "OAUTHBEARER" and bool(url) == bool(callback):
            raise ValueError(
                "--sasl OAUTHBEARER needs either --oauth-token-url or --oauth-callback"
            )
        if (self.oauth_scope or self.oauth_audience) and not url:
            raise ValueError("--oauth-scope and --oauth-audience need --oauth-token-url")
        if url and not _is_plain_url(url):
            raise ValueError("--oauth-token-url must be https://HOST/PATH, with no password in it")
        if callback and not re.fullmatch(r"[\w.]+:[\w.]+", callback):
            raise ValueError("--oauth-callback must be MODULE:FUNCTION, such as tokens:fetch")
        if not all(re.fullmatch(r"(?!auth=)[A-Za-z]+=[ -~]+", x) for x in self.oauth_extensions):
            raise ValueError("--oauth-extensions takes NAME=VALUE, with only letters in a name")

    def addresses(self) -> list[tuple[str, int]]:
        found = []
        for address in self.broker.split(","):
            match = re.fullmatch(r"(?:kafka://)?(\[[\w:]+\]|[\w.-]+):(\d{1,5})", address.strip())
            if not match or not 0 < int(match[2]) < 2**16:
                # The text is not repeated, as it may be a URL that holds a password.
                raise ValueError("--broker must be HOST:PORT, or several of them with commas")
            found.append((match[1], int(match[2])))
        return found


def _is_plain_url(url: str) -> bool:
    try:
        parts = urlsplit(url)
        has_address = bool((parts.hostname or "").encode("idna")) and parts.port != 0
    except ValueError:
        return False
    return has_address and "@" not in parts.netloc and bool(re.fullmatch(r"https?://[!-~]+", url))


class TopicOptions(Options, frozen=True, kw_only=True):
    partitions: Annotated[
        Annotated[int, Meta(ge=1, le=1000)] | None,
        Meta(description=f"Partitions that keys are spread over. Default: {DEFAULT_PARTITIONS}."),
    ] = None
    replication: Annotated[
        Annotated[int, Meta(ge=1, le=100)] | None,
        Meta(description="Copies of each partition. Default: 3, or one on each broker."),
    ] = None
    retention: Annotated[
        str | None,
        Meta(description="Let Kafka delete records older than this, such as 30d. Default: never."),
    ] = None

    def __post_init__(self) -> None:
        if self.retention is not None:
            parse_duration(self.retention)


class ProduceOptions(Options, frozen=True, kw_only=True):
    rate: Annotated[
        Annotated[float, Meta(ge=0.001, le=1e9)] | None,
        Meta(description="Events a second. Default: as fast as possible."),
    ] = None
    pack: Annotated[int, Meta(ge=1, description="The most events in one record.")] = 500
    stamp: Annotated[
        bool, Meta(description="Give events without `ts` the time at which they are sent.")
    ] = False


class WorkerOptions(Options, frozen=True, kw_only=True):
    commit_interval: Annotated[
        float, Meta(ge=0.001, le=2, description="Seconds that records gather between transactions.")
    ] = 0.025
    snapshot_interval: Annotated[
        float, Meta(gt=0, le=1e6, description="Seconds between snapshots under --state.")
    ] = 30.0
    checkpoint_interval: Annotated[
        float,
        Meta(gt=0, le=1e6, description="Seconds between a busy partition's checkpoints in Kafka."),
    ] = 60.0
    session_timeout: Annotated[
        float, Meta(ge=1, le=1800, description="Seconds until a silent worker is replaced.")
    ] = 10.0
    tick: Annotated[
        Annotated[float, Meta(ge=0.1, le=1e6)] | None,
        Meta(
            description="Move idle keys to the wall clock this often, in seconds. Default: never."
        ),
    ] = None
    metrics: Annotated[
        str | None,
        Meta(
            description="HOST:PORT of /metrics, /healthz and /readyz."
            f" Default: 127.0.0.1, on the first free port from {METRICS_PORT}."
        ),
    ] = None
    verbose: Annotated[bool, Meta(description="Show all that Faust and the clients log.")] = False
