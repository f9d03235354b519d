"""The MQTT topics and their payloads. `schemas/` has a JSON Schema for each."""

import dataclasses
from collections.abc import Iterator
from typing import Any

import numpy as np
import orjson

from syncscope.core.edges import edge_ends
from syncscope.core.escaping import escaped
from syncscope.core.events import Alarm, Marker
from syncscope.core.frame import Feedback, Frame
from syncscope.core.layout import Layout, Series, layout_to_json
from syncscope.core.measures import MEASURES, Symmetry, chance_of
from syncscope.core.status import Status
from syncscope.core.version import __version__
from syncscope.outputs.matrix_turns import is_binary, is_sent_whole, matrix_turns

Message = tuple[str, bytes]
"""A topic under the prefix, and its payload."""
_EDGE_ORDERS = {"directed": "matrix-by-rows", "node": "nodes"}


def status_message(status: Status) -> Message:
    fields = ("state", "detail", "time", "calibration", "lag", "load", "drops")
    return "status", _json({name: getattr(status, name) for name in fields} | {"stream": status.input_name})


def meta_message(layout: Layout) -> Message:
    document: dict[str, Any] = layout_to_json(layout) | {"version": __version__, "family": layout.family}
    turns = matrix_turns(layout)
    for entry, series in zip(document["series"], layout.series, strict=True):
        entry["edge_order"] = _EDGE_ORDERS.get(_as_sent(series.measure, series.symmetry), "upper-triangle-by-rows")
        entry["chance"] = chance_of(series.measure)
        entry["topic"] = _series_topic(layout, series)
        entry["every"], entry["offset"] = turns[series.key]
    for entry in document["features"]:
        entry["topic"] = f"feature/{escaped(entry['name'])}"
    for entry in document["networks"]:
        entry["topic"] = f"network/{escaped(entry['band'])}"
    return "meta", _json(document)


def network_message(frame: Frame, band: str) -> Message:
    """Without a network it says why, so that the broker never retains one that no longer holds."""
    network, count = frame.network(band), len(frame.layout.nodes)
    blank = np.full(count * (count - 1) // 2, np.nan, np.float32)
    document: dict[str, Any] = {
        "seq": frame.seq,
        "time": frame.time,
        "lsl_time": frame.lsl_time,
        "values": network.edges if network else blank,
        "p": network.edge_p if network else blank,
        "significant": np.flatnonzero(network.edge_p <= network.alpha) if network else [],
        "p_global": network.p_global if network else None,
        "seconds": network.seconds if network else 0.0,
        "draws": network.draws if network else 0,
        "pending": "" if network else str(frame.networks[band]),
        "notice": frame.layout.find_network(band).notice,
    }
    return f"network/{escaped(band)}", _json(document)


def frame_messages(frame: Frame) -> Iterator[Message]:
    moment = {"seq": frame.seq, "time": frame.time, "lsl_time": frame.lsl_time}
    for series in (series for series in frame.layout.series if series.key in frame.results):
        result, topic = frame.results[series.key], _series_topic(frame.layout, series)
        verdict = result.verdict
        about = {
            "threshold": verdict.threshold if verdict else None,
            "draws": verdict.draws if verdict else 0,
            "density": verdict.density if verdict else None,
            "pending": result.pending,
        }
        values, significant, lasting, change = _in_edge_order(frame, series)
        if topic.startswith("binary/"):
            marks = significant.astype(np.uint8) | lasting.astype(np.uint8) << 1
            head = _json(moment | about | {"count": len(marks)})
            yield topic, b"".join((head, b"\n", np.ascontiguousarray(values, "<f4").data, marks.data))
        else:
            marked = {"significant": np.flatnonzero(significant), "lasting": np.flatnonzero(lasting)}
            if change is not None:
                marked["fallen"] = np.flatnonzero(significant & (change < 0))
            yield topic, _json(moment | {"values": values} | marked | about)


def feature_messages(feedback: Feedback) -> Iterator[Message]:
    moment = {"seq": feedback.seq, "time": feedback.time, "lsl_time": feedback.lsl_time}
    block = feedback.block
    protocol = {"block": block.name or None, "feedback": block.feedback, "paused": block.paused}
    for name, reading in feedback.features.items():
        fields = ("value", "p", "z", "reward", "valid", "target", "evidence", "alarm")
        own = {"inhibit": feedback.inhibits.get(name), "score": feedback.scores.get(name, 0)}
        document = moment | {field: getattr(reading, field) for field in fields} | protocol | own
        yield f"feature/{escaped(name)}", _json(document)


def trial_messages(estimate: Any) -> Iterator[Message]:
    """One for each measure, band and condition of an across-trial estimate."""
    for measure in (name for name in estimate.data_vars if name in MEASURES):
        rows, columns = edge_ends(_as_sent(measure, MEASURES[measure].symmetry), estimate.sizes["source"])
        for band in estimate["band"].values.tolist():
            for condition in estimate["condition"].values.tolist():
                own = estimate[measure].sel(band=band, condition=condition)
                values = np.ascontiguousarray(own.values[:, rows, columns] if own.ndim == 3 else own.values)
                if not np.isnan(values).all():
                    document = {
                        "n_trials": int(own["n_trials"]),
                        "times": own["time"].values.tolist(),
                        "values": values,
                    }
                    yield f"trials/{escaped(measure)}/{escaped(band)}/{escaped(condition)}", _json(document)


def event_message(event: Alarm | Marker) -> Message:
    return "alarm" if isinstance(event, Alarm) else "marker", _json(dataclasses.asdict(event))


def signed(payload: bytes, run: str) -> bytes:
    """With the run's id as its first field. Every payload starts with a JSON object that has others."""
    return b"".join((b'{"run":"%s",' % run.encode(), memoryview(payload)[1:]))


def _as_sent(measure: str, symmetry: Symmetry) -> Symmetry:
    return "directed" if is_sent_whole(measure, symmetry) else symmetry


def _in_edge_order(frame: Frame, series: Series) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray | None]:
    """The values, which are significant, which are lasting, and their change if there is one."""
    result = frame.results[series.key]
    verdict, none = result.verdict, np.zeros(len(result.edges), bool)
    change = verdict.change if verdict else None
    if _as_sent(series.measure, series.symmetry) == series.symmetry:
        return result.edges, verdict.significant if verdict else none, verdict.lasting if verdict else none, change
    values, significant, lasting = (
        read(*series.key).ravel() for read in (frame.values, frame.significant, frame.lasting)
    )
    return values, significant, lasting, None if change is None else frame.change(*series.key).ravel()


def _series_topic(layout: Layout, series: Series) -> str:
    return f"{'binary' if is_binary(layout, series) else 'matrix'}/{escaped(series.measure)}/{escaped(series.band)}"


def _json(document: dict[str, Any]) -> bytes:
    """Strict JSON: NaN and infinity become null."""
    return orjson.dumps(document, option=orjson.OPT_SERIALIZE_NUMPY)
