"""Public names that load on first use, so that importing a package stays quick."""

import sys
from collections.abc import Callable
from functools import cache
from importlib import import_module
from types import CodeType
from typing import Any


def lazy_names(package: str) -> tuple[Callable[[str], Any], Callable[[], list[str]]]:
    """Return the ``__getattr__`` and ``__dir__`` of ``package``, whose ``__init__`` calls this.

    Each name in its ``__all__`` comes from where it imports that name under ``TYPE_CHECKING``,
    so that a program and a type checker cannot disagree.
    """
    namespace, code = vars(sys.modules[package]), sys._getframe(1).f_code

    def load(name: str) -> Any:
        if name not in namespace["__all__"]:
            raise AttributeError(f"module {package!r} has no attribute {name!r}")
        home = _homes(code)[name]
        namespace[name] = (
            import_module(f"{home}.{name}")
            if home == package
            else getattr(import_module(home), name)
        )
        return namespace[name]

    return load, lambda: sorted(namespace["__all__"])


@cache
def _homes(code: CodeType) -> dict[str, str]:
    """Return the module of each imported name. Compiled code is there even if the source is not."""
    from dis import get_instructions

    homes, module = {}, ""
    for step in get_instructions(code):
        if step.opname == "IMPORT_NAME":
            module = step.argval
        elif step.opname == "IMPORT_FROM":
            homes[step.argval] = module
    return homes
