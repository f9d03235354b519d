"""The parameters in the docstring of `Settings`, made from its fields so that each is described once."""

import re
from collections.abc import Mapping
from types import NoneType, UnionType
from typing import Annotated, Any, Literal, Union, get_args, get_origin

from pydantic.fields import FieldInfo

from syncscope.settings.options import Option

_INDENT = "    "


def with_parameters(docstring: str, fields: Mapping[str, FieldInfo], options: Mapping[str, Option]) -> str:
    """A class's docstring with a Parameters section before its Examples."""
    lines = ["Parameters", "----------"]
    for name, option in options.items():
        meaning = re.sub(r"--[\w-]+", r"``\g<0>``", option.help)
        flag = f"--{option.flag} {option.form}".strip()
        example = "True" if option.kind == "switch" else option.example
        lines += [
            f"{name} : {_type_name(fields[name].annotation)}",
            f"{_INDENT}{meaning} For example, ``{example}``. Its flag is ``{flag}``.",
        ]
    return re.sub(
        r"(?m)^( *)Examples$", lambda at: "".join(f"{at[1]}{line}\n" for line in lines) + f"\n{at[0]}", docstring
    )


def _type_name(annotation: Any) -> str:
    origin, parts = get_origin(annotation), get_args(annotation)
    if origin is Annotated:
        return _type_name(parts[0])
    if origin in (Union, UnionType):
        return " or ".join(map(_type_name, parts))
    if origin is Literal:
        return " or ".join(map(repr, parts))
    if origin is tuple and parts[-1] is ...:
        return f"tuple of {_type_name(parts[0])}"
    return "None" if annotation is NoneType else str((origin or annotation).__name__)
