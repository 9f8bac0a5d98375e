"""Settings: defaults, then `oaihub.toml` in the home folder, then the environment."""

import os
import re
import tomllib
from datetime import tzinfo
from ipaddress import IPv4Network, IPv6Network
from pathlib import Path
from typing import Annotated, Literal
from urllib.parse import urlsplit
from zoneinfo import ZoneInfo

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    NonNegativeFloat,
    NonNegativeInt,
    PositiveFloat,
    PositiveInt,
    SecretStr,
    ValidationError,
)
from pydantic_settings import (
    BaseSettings,
    NoDecode,
    PydanticBaseSettingsSource,
    SettingsConfigDict,
    SettingsError,
)

from harvester import Options
from harvester.urls_and_redaction import base_url
from metadata_formats.extensions import Extensions
from oaipmh.errors import UsageError
from oaipmh.text_files import decode

DEFAULT_REPOSITORY_ID = "oaihub.local"
_MAX_TOML_DEPTH = 32
#: The time and memory that tomllib takes for a dotted key grow with the square of its length.
_LONG_DOTTED_KEY = re.compile(
    rf"""^[ \t\[]*+(?:(?:[\w-]++|"(?:[^"\\\n]|\\.)*+"|'[^'\n]*+')[ \t]*+\.[ \t]*+){{{_MAX_TOML_DEPTH}}}""", re.MULTILINE
)
_NO_SUCH_SETTING = "there is no such setting; docs/settings.md lists them"


def check_repository_id(text: str) -> str:
    if not re.fullmatch(r"[a-zA-Z][a-zA-Z0-9-]*(\.[a-zA-Z][a-zA-Z0-9-]*)+", text):
        raise ValueError("give a domain name of yours, such as theses.example.edu")
    return text


def _check_email(text: str) -> str:
    if not re.fullmatch(r"[!-~]+@([\w-]+\.)+[\w-]+", text, re.ASCII):
        raise ValueError("give an e-mail address with a full domain, such as library@example.edu")
    return text


def _check_base_url(text: str) -> str:
    url = base_url(text)
    if urlsplit(url).query or "@" in urlsplit(url).netloc:
        raise ValueError("give the public address of /oai, with no arguments and no credentials")
    return url


def _check_time_zone(text: str) -> str:
    try:
        ZoneInfo(text)
    except (KeyError, ValueError, OSError):
        raise ValueError("give an IANA time zone, such as Asia/Shanghai") from None
    return text


def _split_commas(value: object) -> object:
    return re.findall(r"""[^\s,"'\[\]]+""", value) if isinstance(value, str) else value


Email = Annotated[str, AfterValidator(_check_email)]
CommaSeparated = BeforeValidator(_split_commas)


class Section(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False, coerce_numbers_to_str=True)


class Repository(Section):
    id: Annotated[str, AfterValidator(check_repository_id)] | None = None
    name: str = Field(default="oaihub", min_length=1)
    admin_email: Email | None = None
    base_url: Annotated[str, AfterValidator(_check_base_url)] | None = None
    page_size: int = Field(default=500, ge=1, le=10_000)
    page_mb: PositiveFloat = 8
    max_request_kb: PositiveInt = 64
    client_timeout: float = Field(default=30, ge=0.1, le=3600)
    rate_limit: NonNegativeInt = 0
    trusted_proxies: Annotated[list[IPv4Network | IPv6Network], NoDecode, CommaSeparated] = []


class Harvest(Section):
    timeout: PositiveFloat = Options.timeout
    response_timeout: PositiveFloat = Options.response_timeout
    retries: NonNegativeInt = Options.retries
    backoff: NonNegativeFloat = Options.backoff
    max_retry_after: NonNegativeFloat = Options.max_retry_after
    max_response_mb: PositiveFloat = Options.max_response_mb
    max_record_mb: PositiveFloat = Options.max_record_mb
    max_depth: int = Field(default=Options.max_depth, ge=4, le=1000)
    max_barren_pages: PositiveInt = Options.max_barren_pages
    max_redirects: NonNegativeInt = Options.max_redirects
    overlap: NonNegativeFloat = Options.overlap
    concurrency: PositiveInt | None = None
    pages_mb: PositiveFloat = 4
    processes: NonNegativeInt | None = None
    compare_days: NonNegativeFloat = 30
    refresh_days: NonNegativeFloat = 3
    brake_share: float = Field(default=0.2, ge=0, le=1)
    brake_count: NonNegativeInt = 10


class Schedule(Section):
    timezone: Annotated[str, AfterValidator(_check_time_zone)] | None = None
    history_days: NonNegativeInt = 400

    @property
    def zone(self) -> tzinfo:
        from tzlocal import get_localzone

        return ZoneInfo(self.timezone) if self.timezone else get_localzone()


class Alerts(Section):
    webhook: Annotated[SecretStr, BeforeValidator(lambda url: base_url(str(url)) and url)] | None = None
    webhook_format: Literal["auto", "json", "wecom", "dingtalk", "feishu"] = "auto"
    webhook_secret: SecretStr | None = None
    email_to: Annotated[list[Email], NoDecode, CommaSeparated] = []
    email_from: Email | None = None
    smtp_host: str = "localhost"
    smtp_port: int = Field(default=25, ge=1, le=65535)
    smtp_security: Literal["none", "starttls", "tls"] = "none"
    smtp_username: str | None = None
    smtp_password: SecretStr | None = None
    after_failures: PositiveInt = 1


class Catalogue(Section):
    public: bool = True
    abstracts: bool = False


class Disciplines(Section):
    infer: bool = True


class Console(Section):
    max_upload_mb: PositiveFloat = 20
    session_hours: PositiveFloat = 12


class Workers(Section):
    lease_seconds: float = Field(default=60, ge=1)


class Logs(Section):
    format: Literal["text", "json"] = "text"


def _check_terms(tables: dict[str, object]) -> dict[str, object]:
    Extensions(tables)
    return tables


class Settings(BaseSettings):
    model_config = SettingsConfigDict(
        env_prefix="OAIHUB_", env_nested_delimiter="__", env_ignore_empty=True, extra="forbid"
    )

    home: Path = Path("oaihub-data")
    database_url: SecretStr | None = None
    repository: Repository = Repository()
    harvest: Harvest = Harvest()
    schedule: Schedule = Schedule()
    alerts: Alerts = Alerts()
    catalogue: Catalogue = Catalogue()
    disciplines: Disciplines = Disciplines()
    console: Console = Console()
    workers: Workers = Workers()
    logs: Logs = Logs()
    terms: Annotated[dict[str, object], AfterValidator(_check_terms)] = {}

    @classmethod
    def settings_customise_sources(
        cls,
        settings_cls: type[BaseSettings],
        init_settings: PydanticBaseSettingsSource,
        env_settings: PydanticBaseSettingsSource,
        dotenv_settings: PydanticBaseSettingsSource,
        file_secret_settings: PydanticBaseSettingsSource,
    ) -> tuple[PydanticBaseSettingsSource, ...]:
        return env_settings, init_settings

    @property
    def extensions(self) -> Extensions:
        return Extensions(self.terms)

    @property
    def options(self) -> Options:
        shared = self.harvest.model_dump(include=set(Options.__dataclass_fields__))
        return Options(**shared, contact=self.repository.admin_email)


def _is_deeper_than(value: object, depth: int) -> bool:
    if not isinstance(value, dict | list):
        return False
    children = value.values() if isinstance(value, dict) else value
    return depth == 0 or any(_is_deeper_than(child, depth - 1) for child in children)


def read_toml(path: Path) -> dict[str, object]:
    too_deep = UsageError(f"{path} is nested more than {_MAX_TOML_DEPTH} levels deep. Correct it there.")
    try:
        text = decode(path.read_bytes())
        if _LONG_DOTTED_KEY.search(text) or _is_deeper_than(document := tomllib.loads(text), _MAX_TOML_DEPTH):
            raise too_deep
        return document
    except RecursionError:
        raise too_deep from None
    except OSError as error:
        raise UsageError(f"{path} cannot be read: {error.strerror}. Check the path.") from None
    except ValueError as error:
        raise UsageError(f"{path} is not valid TOML: {error}. Correct it there.") from None


def load_settings(home: Path | None = None) -> Settings:
    """Load the settings of a home folder. Raises `UsageError`, which names the setting, if one is invalid."""
    home = Path(home or os.environ.get("OAIHUB_HOME") or "oaihub-data").expanduser().absolute()
    file = home / "oaihub.toml"
    values = read_toml(file) if file.is_file() else {}
    # Checked here, since pydantic would treat a name such as _env_file as one of its own options.
    if unknown := values.keys() - Settings.model_fields.keys():
        raise UsageError(f"setting {min(unknown)} (in {file}): {_NO_SUCH_SETTING}")
    try:
        settings = Settings(**values)  # type: ignore[arg-type]
    except ValidationError as error:
        first = error.errors()[0]
        setting_path = [part for part in first["loc"][:2] if isinstance(part, str)]
        reason = first["msg"].removeprefix("Value error, ")
        if first["type"] == "extra_forbidden":
            reason = _NO_SUCH_SETTING
        raise UsageError(
            f"setting {'.'.join(setting_path)} (OAIHUB_{'__'.join(setting_path).upper()}, or in {file}): {reason}"
        ) from None
    except RecursionError:
        raise UsageError("a variable that begins with OAIHUB_ is nested too deeply. Correct it.") from None
    except SettingsError as error:
        raise UsageError(f"{error}. Name one setting in each variable, as in OAIHUB_HARVEST__TIMEOUT.") from None
    return settings.model_copy(update={"home": home})
