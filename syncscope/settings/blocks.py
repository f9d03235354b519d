"""The ways to write a timed protocol: as `--block` takes it, or as tables with repeats."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import asdict
from itertools import islice
from typing import Annotated, Any

from pydantic import PlainSerializer, PlainValidator

from syncscope.core.blocks import PlannedBlock
from syncscope.core.errors import InputError, suggest
from syncscope.settings.parsing import NUMBER

_MOST_BLOCKS = 1000
_TEXT = re.compile(
    r"(.+?)=\s*(\d+[.,]?\d*(?:e[-+]?\d+)?|\.\d+)\s*s?\s*(:\s*feedback\s*)?(?::\s*instruction\s*=(.*))?",
    re.IGNORECASE | re.DOTALL,
)
_SEVERAL = re.compile(r"[^=]+=\s*[\d.]+\s*(:\s*feedback\s*)?[,; ]", re.IGNORECASE)
_BLOCK_KEYS = ("name", "seconds", "feedback", "instruction", "repeat")
_GROUP_KEYS = ("block", "blocks")
_FORMS = "Write NAME=SECONDS or NAME=SECONDS:feedback, such as --block baseline=60 --block train=120:feedback."


def as_blocks(value: Any) -> tuple[PlannedBlock, ...]:
    """The blocks in order, with the repeats written out."""
    blocks = tuple(islice(_blocks(value), _MOST_BLOCKS + 1))
    if len(blocks) > _MOST_BLOCKS:
        raise InputError(f"the protocol has over {_MOST_BLOCKS} blocks.", "Repeat less, or time the blocks by markers.")
    return blocks


def _blocks(value: Any) -> Iterator[PlannedBlock]:
    for item in value if isinstance(value, list | tuple) else [value]:
        if isinstance(item, Mapping):
            yield from _of_table(item)
        elif isinstance(item, PlannedBlock):
            yield _checked(**asdict(item))
        elif isinstance(item, list | tuple) and 2 <= len(item) <= 4 and not isinstance(item[1], str):
            yield _checked(*item)
        elif isinstance(item, str) and (match := _TEXT.fullmatch(item)):
            yield _checked(match[1], float(match[2].replace(",", ".")), bool(match[3]), match[4] or "")
        elif item != "":
            raise InputError(f"{item!r} is not a block.", _FORMS)


def _of_table(table: Mapping[str, Any]) -> Iterator[PlannedBlock]:
    group = next((key for key in _GROUP_KEYS if key in table), None)
    known = (group, "repeat") if group else _BLOCK_KEYS
    if unknown := [str(key) for key in table if key not in known]:
        raise InputError(
            f"a {'group of blocks' if group else 'block'} has no setting called {unknown[0]!r}.",
            f"{suggest(unknown[0], known)} In a file, settings of the whole run go above the first [[block]].",
        )
    table = {key: _unquoted(value) if key in ("seconds", "repeat") else value for key, value in table.items()}
    repeat = table.get("repeat", 1)
    if type(repeat) is not int or repeat < 1:
        raise InputError(f"a block cannot be repeated {repeat!r} times.", "Give repeat as a whole number from 1.")
    own = {key: value for key, value in table.items() if key != "repeat"}
    yield from (as_blocks(table[group]) if group else (_checked(**own),)) * min(repeat, _MOST_BLOCKS + 1)


def _unquoted(value: Any) -> Any:
    """A number that was written as text."""
    if not isinstance(value, str) or not re.fullmatch(NUMBER, text := value.replace(",", ".")):
        return value
    return float(text) if "." in text else int(text)


def _checked(name: Any = "", seconds: Any = None, feedback: Any = False, instruction: Any = "") -> PlannedBlock:
    if not isinstance(name, str) or not name.strip():
        raise InputError("a block has no name.", 'Give each one as text, such as name = "rest" or --block rest=30.')
    name = name.strip()
    if _SEVERAL.match(name):
        raise InputError(f"the name {name!r} reads as several blocks.", "Give one --block for each.")
    if re.search(r":\s*instruction\s*=", name, re.IGNORECASE):
        raise InputError(f"{name!r} cannot be the name of a block.", "Give the instruction after the seconds.")
    if isinstance(seconds, bool) or not hasattr(seconds, "__float__") or not 0 < float(seconds) < 1e9:
        found = "has no length" if seconds is None else f"cannot last {seconds!r} seconds"
        raise InputError(f"the block {name} {found}.", "Give its seconds as a number above 0.")
    if not isinstance(feedback, bool):
        raise InputError(f"the block {name} has feedback = {feedback!r}.", "Write true or false, without quotes.")
    if not isinstance(instruction, str):
        raise InputError(f"the instruction of the block {name} is not text.", "Put it in quotes.")
    if not feedback and re.search(r":feedback\s*$", instruction, re.IGNORECASE):
        raise InputError(
            f"the instruction of the block {name} ends in :feedback, so the block would give none.",
            f"Put the instruction last: {name}=SECONDS:feedback:instruction=TEXT.",
        )
    return PlannedBlock(name, float(seconds), feedback, instruction.strip())


Blocks = Annotated[
    tuple[PlannedBlock, ...], PlainValidator(as_blocks), PlainSerializer(lambda blocks: tuple(map(str, blocks)))
]
