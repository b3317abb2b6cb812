"""How a server is set up."""

from dataclasses import dataclass, field

from canondb.errors import UsageError
from canondb.limits import parse_size

DEFAULT_HOST = "127.0.0.1"
DEFAULT_PORT = 8000
DEFAULT_MAX_BODY = "32M"
DEFAULT_MAX_UPLOAD = "4G"
DEFAULT_MAX_REQUESTS = 256


@dataclass(frozen=True)
class Settings:
    """The options of `canondb serve` that are not those of its database."""

    host: str = DEFAULT_HOST
    port: int = DEFAULT_PORT
    token: str | None = field(default=None, repr=False)
    processes: int = 1
    #: For each process: None for its share of the cores, and 0 for threads of its own.
    workers: int | None = None
    #: Bytes in a body that is held in memory, and in a file that is uploaded to disk.
    max_body: int = parse_size(DEFAULT_MAX_BODY)
    max_upload: int = parse_size(DEFAULT_MAX_UPLOAD)
    max_requests: int = DEFAULT_MAX_REQUESTS
    #: How long a client may pause in the middle of a body.
    body_patience: float = 30.0

    def __post_init__(self) -> None:
        from canondb.client.wire import TOKEN_VARIABLE, is_loopback

        if self.token is None and not is_loopback(self.host):
            raise UsageError(
                f"Other machines could reach {self.host!r}, so the server needs a token. Set "
                f"{TOKEN_VARIABLE} to a long random text, here and for its clients, such as one "
                "from: python -c 'import secrets; print(secrets.token_urlsafe())'"
            )
