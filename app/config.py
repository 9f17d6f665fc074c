"""Settings, read from the environment."""

import re
from ipaddress import IPv4Network, IPv6Network, ip_network
from pathlib import Path
from typing import Annotated, Literal

from pydantic import (
    Field,
    NonNegativeInt,
    PositiveFloat,
    PositiveInt,
    SecretStr,
    ValidationError,
    field_validator,
)
from pydantic_settings import BaseSettings, NoDecode, SettingsConfigDict

from app.cores import available_cores
from app.errors import Fault, Invalid

# Nothing here needs escaping in a header, a page or a script, and no step leads upward or to another host.
PATH_PREFIX = re.compile(r"(/(?!\.+(/|$))[\w.~-]+)*", re.ASCII)
# A request below such a prefix could not be told from one whose prefix the proxy has removed.
_OWN_PATHS = ("/v1", "/console", "/docs", "/metrics", "/healthz", "/readyz")


class Settings(BaseSettings):
    model_config = SettingsConfigDict(env_prefix="BROKER_", env_ignore_empty=True, frozen=True)

    database_url: SecretStr | None = Field(default=None, validation_alias="DATABASE_URL")
    operator_key: SecretStr | None = None
    data_dir: Path | None = None
    workers: NonNegativeInt = 1
    worker_concurrency: PositiveInt = 4
    worker_timeout_s: PositiveFloat = 20
    solver_cores: PositiveInt = Field(default_factory=available_cores)
    pool_size: PositiveInt = 10
    root_path: str = ""
    precompile: bool = True
    log_level: Literal["debug", "info", "warning", "error"] = "info"
    webhook_networks: Annotated[tuple[IPv4Network | IPv6Network, ...], NoDecode] = ()

    sas_host: str | None = None
    sas_port: int | None = Field(default=None, ge=0, le=65_535)
    sas_cert: Path | None = None
    sas_key: Path | None = None
    sas_client_ca: Path | None = None

    max_body_bytes: PositiveInt = 64 * 2**20
    max_unpacked_bytes: PositiveInt = 256 * 2**20
    max_json_values: PositiveInt = 3_000_000
    max_json_depth: int = Field(default=32, ge=8, le=500)
    max_text_length: int = Field(default=500, ge=40, le=500)  # a time must fit; an index row must too
    max_batch: PositiveInt = 100_000
    max_group: int = Field(default=1000, ge=1, le=2000)  # the engine's MAX_GROUP
    max_channels: PositiveInt = 10_000
    max_conflicts: PositiveInt = 1_000_000
    max_intervals: PositiveInt = 100_000
    max_polygon_points: PositiveInt = 50_000
    max_horizon_days: PositiveInt = 36_525
    max_open_bids: PositiveInt = 1_000_000
    max_export: PositiveInt = 100_000
    max_solver_s: PositiveInt = 600
    max_streams: PositiveInt = 200
    max_streams_per_key: PositiveInt = 20
    max_keys: PositiveInt = 1000
    max_webhooks: PositiveInt = 10
    max_devices: PositiveInt = 200_000
    max_sas_items: PositiveInt = 1000
    max_sas_body_bytes: PositiveInt = 2 * 2**20
    max_requests_per_s: PositiveInt = 5000

    def limit(self, name: str, unit: str) -> str:
        """A limit as a refusal quotes it."""
        return f"{getattr(self, name):,} {unit} (BROKER_{name.upper()})"

    @field_validator("operator_key")
    @classmethod
    def _fits_a_header(cls, key: SecretStr | None) -> SecretStr | None:
        if key and not all("!" <= character <= "~" for character in key.get_secret_value()):
            raise ValueError("must be printable ASCII with no spaces")
        return key

    @field_validator("webhook_networks", mode="before")
    @classmethod
    def _split_networks(cls, networks: object) -> object:
        if isinstance(networks, str):
            return tuple(ip_network(network.strip()) for network in networks.split(",") if network.strip())
        return networks

    @field_validator("root_path")
    @classmethod
    def _is_a_prefix(cls, path: str) -> str:
        if not PATH_PREFIX.fullmatch(path := path.removesuffix("/")):
            raise ValueError("must be a path such as /spectrum, of letters, digits and the signs . _ ~ -")
        if path in _OWN_PATHS:
            raise ValueError("is one of the broker's own paths; choose another")
        return path


def load_settings(**flags: object) -> Settings:
    """The environment's settings, overridden by the flags that were given."""
    try:
        settings = Settings()
    except ValidationError as error:
        faults = [Fault(f"BROKER_{problem['loc'][0]}".upper(), problem["msg"]) for problem in error.errors()]
        raise Invalid.of(*faults) from None
    return settings.model_copy(update={name: value for name, value in flags.items() if value is not None})
