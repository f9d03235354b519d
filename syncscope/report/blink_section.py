"""The report's section on the blinks that were taken out."""

import numpy as np

from syncscope.core.layout import Layout
from syncscope.plots import new_figure
from syncscope.plots.nodes import draw_nodes
from syncscope.report.page import Page


def describe_blinks(page: Page, layout: Layout) -> None:
    if layout.blinks:
        page.heading("Blinks that were taken out")
    for blinks in layout.blinks:
        page.paragraph(f"The latest calibration with blinks had {blinks.phrase}.")
        figure, (scalp, average) = new_figure(2)
        draw_nodes(scalp, *blinks.map_in(layout), limits=(-1.0, 1.0), label="Share of the largest", title="Pattern")
        for name, course in (("as recorded", blinks.before), ("cleaned", blinks.after)):
            average.plot(blinks.times, 1e6 * np.array(course), label=name)
        average.set_title(f"Average blink at {blinks.channel}", parse_math=False)
        average.set(xlabel="Time from the peak (s)", ylabel="µV")
        average.legend(frameon=False)
        page.figure(
            figure,
            "The blinks' pattern, and the average blink before and after cleaning",
            name=f"blinks {blinks.person}".strip(),
            caption="Both are under the recording's own reference. Each blink is cleaned by the pattern of the others.",
        )
