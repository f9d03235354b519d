"""The flags that say where results go."""

import functools
import inspect
from collections.abc import Callable
from dataclasses import dataclass, fields, replace
from pathlib import Path
from typing import Annotated, Any

import typer

from syncscope.core.errors import InputError


def _flag(name: str, form: str, text: str) -> Any:
    return typer.Option(name, metavar=form, help=text, rich_help_panel="Outputs", show_default=False)


@dataclass(frozen=True)
class Destinations:
    out: Annotated[Path | None, _flag("--out", "DIR", "Write a run folder.")] = None
    force: Annotated[bool, _flag("--force", "", "Replace the run that is in that folder.")] = False
    mqtt: Annotated[str | None, _flag("--mqtt", "URL", "mqtt://HOST:PORT/PREFIX, mqtts://…, or embedded[:PORT].")] = (
        None
    )
    mqtt_password_file: Annotated[
        Path | None, _flag("--mqtt-password-file", "FILE", "The password; or set SYNCSCOPE_MQTT_PASSWORD.")
    ] = None
    mqtt_ca: Annotated[Path | None, _flag("--mqtt-ca", "FILE", "The certificate that signed the broker's.")] = None
    mqtt_client_id: Annotated[str | None, _flag("--mqtt-client-id", "ID", "If the broker asks for a certain one.")] = (
        None
    )
    lsl_out: Annotated[str | None, _flag("--lsl-out", "NAME", "Send the features as an LSL stream.")] = None
    osc: Annotated[str | None, _flag("--osc", "HOST:PORT", "Send the features as OSC messages.")] = None
    screenshot: Annotated[Path | None, _flag("--screenshot", "FILE.png", "Save the window at the end.")] = None
    participant: Annotated[bool, _flag("--participant", "", "Show the feedback bar on the full screen.")] = False

    @property
    def any_output(self) -> bool:
        return bool(self.out or self.mqtt or self.lsl_out or self.osc)


def _from_file(path: Path) -> Destinations:
    from pydantic import TypeAdapter, ValidationError

    from syncscope.settings.files import read_document
    from syncscope.settings.model import ROUTING_KEYS

    given = {key: value for key, value in read_document(path).items() if key in ROUTING_KEYS}
    try:
        return TypeAdapter(Destinations).validate_python(given)
    except ValidationError as error:
        problem = error.errors()[0]
        raise InputError(
            f"{problem['loc'][0]} in {path} cannot be {problem['input']!r}.", f"{problem['msg']}."
        ) from None


def with_destinations(command: Callable[..., None]) -> Callable[..., None]:
    """Give a command these flags, as one `where` argument."""

    @functools.wraps(command)
    def wrapper(**arguments: Any) -> None:
        flags = {item.name: value for item in fields(Destinations) if (value := arguments.pop(item.name))}
        config = arguments["choices"].config
        command(where=replace(_from_file(config) if config else Destinations(), **flags), **arguments)

    own = [item for item in inspect.signature(command).parameters.values() if item.name != "where"]
    added = [item.replace(kind=item.KEYWORD_ONLY) for item in inspect.signature(Destinations).parameters.values()]
    wrapper.__signature__ = inspect.Signature([*own, *added])  # type: ignore[attr-defined]
    return wrapper
