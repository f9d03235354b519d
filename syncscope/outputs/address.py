"""Where to publish: a broker's URL, its login and its certificates."""

import os
import re
import ssl
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from urllib.parse import quote, unquote, urlsplit

from syncscope.core.errors import InputError
from syncscope.core.textfile import open_text
from syncscope.outputs.origins import parse_origin

PASSWORD_VARIABLE, USER_VARIABLE = "SYNCSCOPE_MQTT_PASSWORD", "SYNCSCOPE_MQTT_USERNAME"
DEFAULT_PREFIX = "syncscope"
_FORMS = "Write mqtt://HOST:PORT/PREFIX, mqtts://USER@HOST:PORT/PREFIX or embedded[:PORT]."


@dataclass(frozen=True)
class BrokerAddress:
    host: str
    port: int | None
    """None lets an embedded broker choose."""
    prefix: str = DEFAULT_PREFIX
    embedded: bool = False
    username: str | None = None
    password: str | None = field(default=None, repr=False)
    tls: ssl.SSLContext | None = field(default=None, repr=False)
    client_id: str | None = None
    """None for one that is new with each run."""
    origins: tuple[str, ...] = ()
    """Of the web pages that may use an embedded broker, besides its own."""

    @property
    def page(self) -> str:
        """Where an embedded broker serves the example page."""
        query = "" if self.prefix == DEFAULT_PREFIX else f"?prefix={quote(self.prefix)}"
        return f"http://{self.host}:{self.port}/{query}"

    def __str__(self) -> str:
        host = f"[{self.host}]" if ":" in self.host else self.host
        return f"{'mqtts' if self.tls else 'mqtt'}://{host}:{self.port}/{self.prefix}"


def parse_address(
    url: str,
    password_file: Path | None = None,
    ca_file: Path | None = None,
    client_id: str | None = None,
    origins: Sequence[str] = (),
) -> BrokerAddress:
    """No message repeats the URL, in case a password was typed into it."""
    if client_id and not client_id.isprintable():
        raise InputError(f"{client_id!r} cannot be an MQTT client id.", "Use letters and digits, such as eeglab1.")
    if embedded := re.fullmatch(r"embedded(?::(\d{1,5}))?(?:/(.*))?", url.strip(), re.IGNORECASE):
        port = int(embedded[1]) if embedded[1] else None
        if port and port > 65535:
            raise InputError(f"{port} is not a port.", _FORMS)
        prefix, allowed = _prefix(embedded[2] or ""), tuple(map(parse_origin, origins))
        return BrokerAddress("127.0.0.1", port, prefix, embedded=True, client_id=client_id, origins=allowed)
    if origins:
        raise InputError(
            "--mqtt-allow-origin is for the embedded broker, and none is started.",
            "Give --mqtt embedded, or leave it out: another broker has its own settings for WebSockets.",
        )
    if re.match(r"[^/]*//[^@]*:[^@]*@", url):
        raise InputError(
            "the --mqtt URL holds a password, where other users of this computer can see it.",
            f"Put it in the variable {PASSWORD_VARIABLE}, or in a file given with --mqtt-password-file.",
        )
    try:
        parts = urlsplit(url.strip(), allow_fragments=False)
        port, host = parts.port, parts.hostname
    except ValueError:
        raise InputError("the --mqtt URL has no valid host and port.", _FORMS) from None
    if parts.scheme not in ("mqtt", "mqtts") or not host or parts.query:
        raise InputError("the --mqtt URL is not of a known form.", _FORMS)
    if ca_file and parts.scheme != "mqtts":
        raise InputError("--mqtt-ca is given, but the URL asks for no encryption.", "Start it with mqtts://.")
    username = unquote(parts.username) if parts.username else os.environ.get(USER_VARIABLE)
    password = os.environ.get(PASSWORD_VARIABLE)
    if password_file:
        with open_text(password_file) as file:
            password = file.readline().rstrip("\n")
        if not username:
            raise InputError("a password needs a user name.", "Write mqtt://USER@HOST.")
    tls = _tls_context(ca_file) if parts.scheme == "mqtts" else None
    return BrokerAddress(
        host, port or (8883 if tls else 1883), _prefix(unquote(parts.path)), False, username, password, tls, client_id
    )


def _prefix(path: str) -> str:
    if re.search(r"[+#\x00-\x1f]|^/*\$", path):
        raise InputError("an MQTT prefix cannot hold + or #, or start with $.", "Use one such as lab/eeg.")
    return path.strip("/") or DEFAULT_PREFIX


def _tls_context(ca_file: Path | None) -> ssl.SSLContext:
    try:
        return ssl.create_default_context(cafile=ca_file)
    except OSError as error:
        raise InputError(f"{ca_file} cannot be read as a certificate: {error}.", "Give a PEM file.") from error
