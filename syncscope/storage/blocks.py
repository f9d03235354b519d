"""A stored run's blocks, worked out from its settings and controls as the run itself did."""

from typing import TYPE_CHECKING

from syncscope.core.blocks import Block
from syncscope.core.protocol import Protocol
from syncscope.settings.blocks import as_blocks
from syncscope.settings.files import SETTINGS_FILE, read_document
from syncscope.storage.folder import continued, is_run_folder

if TYPE_CHECKING:
    from syncscope.storage.run import Run


def stored_protocol(run: "Run") -> Protocol:
    # Not from `run.settings`, which needs the run's plugins.
    stored = read_document(run.folder / SETTINGS_FILE)
    gate = stored.get("block_start", ()), stored.get("block_end", ())
    protocol = Protocol(as_blocks(stored.get("blocks", ())), run.layout.sfreq, run.layout.hop, *gate)
    protocol.obey(control for part in _session(run) for control in part.controls)
    return protocol


def all_blocks(run: "Run") -> list[Block]:
    """Its timed blocks; else the stretches that its markers opened and closed; else one block without a name.

    They are those of the whole session, also where a change of settings split it into parts.
    """
    if not (ends := [part.times[-1] for part in _session(run) if len(part.times)]):
        return []
    seconds = (round(max(ends) * run.layout.sfreq) + 1) / run.layout.sfreq
    return stored_protocol(run).blocks_until(seconds)


def _session(run: "Run") -> "list[Run]":
    first = continued(run.folder)
    return (type(run)(first) if first and is_run_folder(first) else run).parts
