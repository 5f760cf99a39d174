"""The services that customers use. docs/channels.md explains each key."""

from dataclasses import dataclass
from datetime import timedelta
from typing import Annotated, Any, Generic, Literal, Self, TypeVar

from pydantic import AfterValidator, Field, model_validator

from cordboard.base import limits
from cordboard.base.addresses import MailAddress, check_origin, parse_mail_server
from cordboard.base.values import Name
from cordboard.directory.spec_types import DurationText, OneOrMore, Password, Section
from cordboard.policy.durations import parse_duration

ANY = "*"

_Size = Annotated[int, Field(ge=1, le=limits.FILE_BYTES)]
_Rate = Annotated[int, Field(ge=1, le=10**9)]
_Origin = Annotated[str, AfterValidator(lambda text: text if text == ANY else check_origin(text))]
_FileType = Annotated[Name, AfterValidator(lambda text: text.lower().removeprefix("."))]


class ChannelSpec(Section):
    solution: Name
    process: Name | None = None
    origins: Annotated[list[_Origin], OneOrMore] = Field(default_factory=list)
    starts_per_minute: _Rate = 120
    requests_per_minute: _Rate = 6_000

    def admits(self, origin: str) -> bool:
        return ANY in self.origins or origin in self.origins


class WithFiles(ChannelSpec):
    max_files: int = Field(10, ge=0, le=100)
    max_file_size: _Size = 10_000_000
    max_total_size: _Size = 10_000_000
    file_types: Annotated[list[_FileType], OneOrMore] = Field(
        default=["pdf", "doc", "txt", "jpg", "png", "gif", "bmp", "zip"]
    )

    @property
    def largest_file(self) -> int:
        return min(self.max_file_size, self.max_total_size)


class ChatSpec(WithFiles):
    media_type: Literal["chat"] = "chat"
    max_message: int = Field(10_000, ge=1, le=50_000)
    files_need_agent: bool = False
    delete_files: bool = True
    download_attempts: _Rate = 100
    disconnect_timeout: DurationText = "45s"
    idle_alert: DurationText = "10m"
    idle_close: DurationText = "5m"

    def time(self, key: Literal["disconnect_timeout", "idle_alert", "idle_close"]) -> timedelta:
        return parse_duration(getattr(self, key)).elapsed


class EmailSpec(WithFiles):
    media_type: Literal["email"] = "email"
    mailbox: MailAddress | None = None
    imap: Name | None = None
    imap_password: Password | None = Field(None, repr=False)
    imap_poll: DurationText = "30s"

    @model_validator(mode="after")
    def _check_imap(self) -> Self:
        if self.imap is not None:
            server = parse_mail_server(self.imap, "imap")
            if server.password or not (server.user and self.imap_password):
                raise ValueError("give the user in `imap`, and the password as `imap_password`")
        return self


class OpenMediaSpec(ChannelSpec):
    media_type: Name | None = None
    # Empty means that each request must say it.
    interaction_type: Name | Literal[""] = "Inbound"
    interaction_subtype: Name | Literal[""] = "InboundNew"
    allow_overwrite: bool = True


class ChannelsSpec(Section):
    chat: dict[Name, ChatSpec] = Field(default_factory=dict)
    email: dict[Name, EmailSpec] = Field(default_factory=dict)
    openmedia: dict[Name, OpenMediaSpec] = Field(default_factory=dict)

    def by_service(self) -> dict[tuple[str, str], ChannelSpec]:
        return {(kind, name): spec for kind, specs in self for name, spec in specs.items()}


Spec = TypeVar("Spec", bound=ChannelSpec, covariant=True)


@dataclass(frozen=True, slots=True)
class Channel(Generic[Spec]):
    id: int
    tenant_id: int
    name: str
    spec: Spec

    @property
    def actor(self) -> str:
        """In a task's history. No user's name has a colon."""
        return f"customer:{self.name}"


class Services(Generic[Spec]):
    """The channels of one kind."""

    def __init__(self, model: type[Spec]) -> None:
        self._model = model
        self.by_id: dict[int, Channel[Spec]] = {}  # retired ones too
        self.by_name: dict[str, Channel[Spec]] = {}

    def add(self, row_id: int, tenant_id: int, name: str, spec: object, retired: bool) -> None:
        self.by_id[row_id] = Channel(row_id, tenant_id, name, self._model.model_validate(spec))
        if not retired:
            self.by_name[name] = self.by_id[row_id]


class Channels:
    def __init__(self) -> None:
        self.chat = Services(ChatSpec)
        self.email = Services(EmailSpec)
        self.openmedia = Services(OpenMediaSpec)

    def of_kind(self, kind: str) -> Services[Any]:
        services: Services[Any] = vars(self)[kind]
        return services

    def add(self, row_id: int, tenant_id: int, path: str, spec: object, retired: bool) -> None:
        kind, _, name = path.partition(".")
        self.of_kind(kind).add(row_id, tenant_id, name, spec, retired)

    def mailboxes(self, tenant_id: int | None) -> dict[str, Channel[EmailSpec]]:
        own = (each for each in self.email.by_name.values() if each.tenant_id == tenant_id)
        return {each.spec.mailbox.lower(): each for each in own if each.spec.mailbox}
