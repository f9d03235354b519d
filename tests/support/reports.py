"""Reading a report's HTML as a person would."""

import html
import re


def words_of(page):
    return html.unescape(re.sub("<[^>]*>", " ", page.partition("<body>")[2]))


def table_with(page, *headings):
    """The rows of the first table that has these headings, each as a dictionary."""
    for table in re.findall("<table>(.*?)</table>", page, re.DOTALL):
        top, *rows = (
            [html.unescape(cell) for cell in re.findall("<t[hd]>(.*?)</t[hd]>", row)] for row in table.split("<tr>")[1:]
        )
        if set(headings) <= set(top):
            return [dict(zip(top, row, strict=True)) for row in rows]
    raise AssertionError(f"no table has {headings}")
