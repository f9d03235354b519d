"""The people of a group, from results of which several may be one person's."""

import json
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import xarray as xr

from syncscope.core.entities import entities_in
from syncscope.core.errors import InputError
from syncscope.group.cohort import LEAST_PEOPLE, check_alike
from syncscope.group.people import by_person, recordings_of


@dataclass(frozen=True)
class Member:
    """One person's results, by name."""

    results: Mapping[str, xr.Dataset]

    @property
    def first(self) -> xr.Dataset:
        return next(iter(self.results.values()))

    def mean(self, pick: Callable[[xr.Dataset], xr.DataArray]) -> xr.DataArray:
        """The mean of `pick` over the results, weighted by their numbers of trials."""
        first, *others = map(pick, self.results.values())
        if not others:
            return first
        weights = [int(result["n_trials"].sum()) for result in self.results.values()]
        return first.copy(data=np.average([first.values, *(item.values for item in others)], 0, weights))


def members_of(results: Mapping[str, xr.Dataset]) -> tuple[dict[str, Member], list[str]]:
    """Each person, and notices of what was joined or left out. Results of one BIDS `sub-` entity are one person's."""
    origins = {name: _recordings(name, result) for name, result in results.items()}
    owners = {path: person for person, own in by_person(paths[0] for paths in origins.values()).items() for path in own}
    names: dict[tuple[str, bool], list[str]] = {}
    for name, (first, *_) in origins.items():
        known = bool(entities_in(first))
        names.setdefault((owners[first] if known else name, known), []).append(name)
    people, notices = {}, []
    for (person, _), own in names.items():
        kept: list[str] = []
        for name in sorted(own, key=lambda name: -len(origins[name])):
            if holder := next((other for other in kept if set(origins[name]) <= set(origins[other])), None):
                notices.append(f"{name} is left out, because {holder} holds the same recording.")
            else:
                kept.append(name)
        if len(kept) > 1:
            notices.append(_joined(person, kept, [path for name in kept for path in origins[name]]))
            if results[kept[0]].attrs.get("space") == "source":
                notices[-1] += " Each has a source filter of its own; `syncscope trials FILE...` makes one for all."
        people[person if len(own) > 1 else own[0]] = {name: results[name] for name in kept}
    if len(people) < LEAST_PEOPLE and len(people) < len(results):
        raise InputError(
            f"these {len(results)} results are of {'one person' if len(people) == 1 else 'two people'} "
            f"({', '.join(people)}), which is too small a group to test.",
            "Give more people's results, or test within a person: syncscope trials FILE... --test labels.",
        )
    if lacking := sorted({node for own in people.values() for node in _not_in_all(own)}):
        notices.append(f"Left out for everyone, because some of a person's runs lack them: {', '.join(lacking)}.")
        people = {
            person: {name: _without(result, lacking) for name, result in own.items()} for person, own in people.items()
        }
    if len(people) < len(results):
        check_alike({name: result for own in people.values() for name, result in own.items()})
    return {person: Member(own) for person, own in people.items()}, notices


def _recordings(name: str, result: xr.Dataset) -> list[Path]:
    """What a result was made from, as far as it, its folder or its name tells."""
    if stored := json.loads(result.attrs.get("recordings", "[]")):
        return [found for path in stored for found in recordings_of(Path(path))]
    file = Path(result.encoding.get("source", name))
    return found if (found := recordings_of(file)) != [file] else [Path(name)]


def _joined(person: str, names: list[str], recordings: list[Path]) -> str:
    notice = f"{person} counts as one person: the results {', '.join(names)} are averaged."
    for entity, what in (("ses", "sessions"), ("task", "tasks")):
        if len(labels := {entities_in(path).get(entity, "none") for path in recordings}) > 1:
            notice += (
                f" They are of different {what} ({', '.join(sorted(labels))}); to test one, give only its folders."
            )
    return notice


def _not_in_all(results: Mapping[str, xr.Dataset]) -> set[str]:
    nodes = [set(result["source"].values.tolist()) for result in results.values()]
    return set.union(*nodes) - set.intersection(*nodes)


def _without(result: xr.Dataset, nodes: list[str]) -> xr.Dataset:
    return result.drop_sel(source=nodes, target=nodes, errors="ignore")
