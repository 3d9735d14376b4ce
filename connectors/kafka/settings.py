"""Where the broker is and how to talk to it. All clients, Faust's among them, are set up from this."""

import re
import ssl
from functools import cached_property
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, SecretStr, ValidationError
from pydantic_settings import BaseSettings, SettingsConfigDict

from core.errors import InputError, shorten

_ENV_PREFIX = "PLANTWIN_KAFKA_"
_HOST_AND_PORT = re.compile(r"(\[[0-9a-fA-F:.]+\]|[\w.-]+):(\d{1,5})", re.ASCII)

Mechanism = Annotated[Literal["PLAIN", "SCRAM-SHA-256", "SCRAM-SHA-512"], BeforeValidator(str.upper)]


class Broker(BaseSettings):
    """The settings for one Kafka cluster, which docs/kafka.md describes.

    Each setting that is not given is read from the environment variable PLANTWIN_KAFKA_<NAME>.
    """

    model_config = SettingsConfigDict(env_prefix=_ENV_PREFIX, env_ignore_empty=True, frozen=True)

    servers: str
    prefix: Annotated[str, Field(pattern=r"^[A-Za-z0-9][A-Za-z0-9._-]{0,199}$")] = "plantwin"
    #: These two apply to topics that have to be created. -1 stands for the broker's own number of replicas.
    partitions: Annotated[int, Field(ge=1, le=1_000)] = 6
    replicas: Annotated[int, Field(ge=-1, le=100)] = -1
    session_timeout: Annotated[float, Field(ge=1, le=300)] = 10
    #: This is needed only for a broker whose version kafka-python cannot find out.
    api_version: Annotated[str, Field(pattern=r"^[0-9]{1,2}\.[0-9]{1,2}$")] | None = None

    tls: bool = False
    ca_file: Path | None = None
    cert_file: Path | None = None
    key_file: Path | None = None
    key_password: SecretStr | None = None

    sasl_mechanism: Mechanism = "PLAIN"
    username: str | None = None
    password: SecretStr | None = None

    @classmethod
    def at(cls, servers: str, **settings: Any) -> Self:
        """Returns checked settings. None means not given. Raises `InputError` for one that cannot work."""
        explicit_settings = {key: value for key, value in settings.items() if value is not None}
        try:
            broker = cls(servers=servers, **explicit_settings)
        except ValidationError as error:
            first_error = error.errors()[0]
            name = str(first_error["loc"][0])
            raise InputError(f"{name} ({_ENV_PREFIX}{name.upper()}): {first_error['msg']}") from None
        if not all(map(_is_host_and_port, broker.addresses)):
            raise InputError(
                f"--broker: should be HOST:PORT, or several with commas, not {shorten(servers)!r}"
            )
        if (broker.username is None) != (broker.password is None):
            raise InputError(f"SASL needs both {_ENV_PREFIX}USERNAME and {_ENV_PREFIX}PASSWORD")
        if broker.key_file and not broker.cert_file:
            raise InputError(f"{_ENV_PREFIX}KEY_FILE needs {_ENV_PREFIX}CERT_FILE")
        broker.client_options()  # This reads the TLS files, so that a bad one is reported now.
        return broker

    @property
    def addresses(self) -> list[str]:
        return [server.strip().removeprefix("kafka://") for server in self.servers.split(",")]

    def topic(self, name: str) -> str:
        """Returns a topic's full name on the broker, with the prefix."""
        return f"{self.prefix.removesuffix('.')}.{name}"

    def client_options(self) -> dict[str, Any]:
        """Returns the options for a kafka-python client."""
        version = self.api_version and tuple(map(int, self.api_version.split(".")))
        return self.connection_options() | {"api_version": version}

    def connection_options(self) -> dict[str, Any]:
        """Returns the options for which kafka-python and aiokafka have the same names."""
        transport = "SSL" if self._tls_context else "PLAINTEXT"
        options = {
            "bootstrap_servers": self.addresses,
            "client_id": "plantwin",
            "security_protocol": transport,
            "ssl_context": self._tls_context,
        }
        if self.password is None:
            return options
        return options | {
            "security_protocol": f"SASL_{transport}",
            "sasl_mechanism": self.sasl_mechanism,
            "sasl_plain_username": self.username,
            "sasl_plain_password": self.password.get_secret_value(),
        }

    @cached_property
    def _tls_context(self) -> ssl.SSLContext | None:
        """The context that checks the broker's certificate and host name, or None without TLS."""
        if not (self.tls or self.ca_file or self.cert_file):
            return None
        file = self.ca_file  # An error names the file that was being read.
        try:
            context = ssl.create_default_context(cafile=file)
            if file := self.cert_file:
                # Without a password, OpenSSL would ask for one on the terminal.
                password = self.key_password.get_secret_value() if self.key_password else ""
                context.load_cert_chain(file, self.key_file, password)
        except OSError as error:
            raise InputError(f"{file}: cannot be used for TLS, as PEM with its key: {error}") from None
        return context


def _is_host_and_port(address: str) -> bool:
    match = _HOST_AND_PORT.fullmatch(address)
    return match is not None and 0 < int(match[2]) < 2**16
