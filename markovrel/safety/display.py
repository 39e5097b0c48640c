"""Lets safety results show themselves in a terminal and a notebook."""

from typing import Any

from markovrel.analysis.display import Shown


class Displayed(Shown):
    """An assessment, an interval or a set of targets."""

    def _page(self) -> Any:
        from markovrel.report.safety_text import page_of

        return page_of(self)
