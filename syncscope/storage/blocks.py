"""A stored run's blocks, worked out from its settings and controls as the run itself did."""

from typing import TYPE_CHECKING

from syncscope.core.blocks import Block
from syncscope.core.protocol import Protocol
from syncscope.settings.blocks import as_blocks
from syncscope.settings.files import SETTINGS_FILE, read_document

if TYPE_CHECKING:
    from syncscope.storage.run import Run


def stored_protocol(run: "Run") -> Protocol:
    # Not from `run.settings`, which needs the run's plugins.
    stored = read_document(run.folder / SETTINGS_FILE)
    protocol = Protocol(
        as_blocks(stored.get("blocks", ())),
        run.layout.sfreq,
        stored.get("block_start", ()),
        stored.get("block_end", ()),
    )
    protocol.obey(run.controls)
    return protocol


def all_blocks(run: "Run") -> list[Block]:
    """Its timed blocks; else the stretches that its markers opened and closed; else one block without a name."""
    if not len(run.times):
        return []
    seconds = (round(run.times[-1] * run.layout.sfreq) + 1) / run.layout.sfreq
    return stored_protocol(run).blocks_until(seconds, run.layout.hop)
