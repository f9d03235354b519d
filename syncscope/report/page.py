"""One self-contained HTML page. Every text that goes in is escaped here."""

import base64
import io
from collections.abc import Iterable, Sequence
from html import escape

from matplotlib.figure import Figure

_STYLE = """
body { font: 15px/1.5 system-ui, sans-serif; color: #161a20; max-width: 1080px; margin: 2em auto; padding: 0 1em; }
h1 { font-size: 1.7em; } h2 { margin-top: 1.8em; border-bottom: 1px solid #c5ccd6; } h3 { margin-bottom: .2em; }
h1, h2, h3, p, td { overflow-wrap: anywhere; } img { max-width: 100%; }
table { border-collapse: collapse; margin: .6em 0; } th, td { padding: .2em 1.2em .2em 0; text-align: left; }
th { border-bottom: 1px solid #c5ccd6; } .caution { border-left: 4px solid #f2b53c; padding-left: .7em; }
"""


class Page:
    def __init__(self, title: str) -> None:
        self._title = escape(title)
        self._parts = [f"<h1>{self._title}</h1>"]

    def heading(self, text: str, level: int = 2) -> None:
        self._parts.append(f"<h{level}>{escape(text)}</h{level}>")

    def paragraph(self, text: str, *, caution: bool = False) -> None:
        self._parts.append(f"""<p{' class="caution"' * caution}>{escape(text)}</p>""")

    def table(self, headings: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
        def line(tag: str, cells: Sequence[object]) -> str:
            texts = (f"{cell:.3g}" if isinstance(cell, float) else str(cell) for cell in cells)
            return "<tr>" + "".join(f"<{tag}>{escape(text)}</{tag}>" for text in texts) + "</tr>"

        self._parts.append(f"<table>{line('th', headings)}{''.join(line('td', row) for row in rows)}</table>")

    def figure(self, figure: Figure, description: str) -> None:
        picture = io.BytesIO()
        figure.savefig(picture, format="png", dpi=100)
        source = base64.b64encode(picture.getvalue()).decode()
        self._parts.append(f'<img alt="{escape(description)}" src="data:image/png;base64,{source}">')

    def html(self) -> str:
        policy = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"
        head = f'<meta charset="utf-8"><meta http-equiv="Content-Security-Policy" content="{policy}">'
        head += (
            f'<meta name="viewport" content="width=device-width"><title>{self._title}</title><style>{_STYLE}</style>'
        )
        return (
            f'<!doctype html>\n<html lang="en"><head>{head}</head><body>\n'
            + "\n".join(self._parts)
            + "\n</body></html>\n"
        )
