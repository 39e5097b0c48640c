"""Lets plans and their results show themselves in a terminal and a notebook."""

from typing import Any

from markovrel.analysis.display import Shown


class Displayed(Shown):
    """A plan or a result of one."""

    def _page(self) -> Any:
        from markovrel.report.plan_text import page_of

        return page_of(self)
