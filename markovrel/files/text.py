"""Reading files in whatever encoding they were saved in, and writing them without loss."""

import codecs
import os
import re
import stat
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from pathlib import Path
from typing import NamedTuple, TypeAlias

from markovrel.errors import LimitError, ModelError, option

PathLike: TypeAlias = str | os.PathLike[str]

MAX_BYTES = 20_000_000

# UTF-32 comes first because its little-endian mark starts with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CONTROL = re.compile("[\x00-\x08\x0e-\x19]")


class _Run(NamedTuple):
    """The files that a run has read and those it will write, by device and inode.

    These stay the same under every name and link that a file has.
    """

    inputs: dict[tuple[int, int], PathLike]
    outputs: dict[tuple[int, int], PathLike]


_RUN: ContextVar[_Run | None] = ContextVar("run", default=None)


@contextmanager
def protecting_inputs() -> Iterator[None]:
    """Within this block, refuse to both read and write one file, in either order."""
    token = _RUN.set(_Run({}, {}))
    try:
        yield
    finally:
        _RUN.reset(token)


def claim_output(path: PathLike) -> None:
    """Refuse to replace a read-only file, or an input under `protecting_inputs`.

    Every write does this. Call it beforehand too, and a clash shows when the input is read,
    before any long work.
    """
    try:
        status = os.stat(path)
    except (OSError, ValueError):
        return  # There is nothing to lose, and the write will say what is wrong.
    _record(path, status, written=True)
    # Replacing a file needs only the folder's permission, and root may write to anything.
    if stat.S_ISREG(status.st_mode) and not (
        status.st_mode & stat.S_IWUSR and os.access(path, os.W_OK)
    ):
        raise ModelError(
            f"{path}: permission denied: the file is read-only. "
            "Name another file, or make this one writable."
        )


def _record(path: PathLike, status: os.stat_result, *, written: bool) -> None:
    run = _RUN.get()
    if run is None or not stat.S_ISREG(status.st_mode):
        return
    # Some network drives give every file the inode 0.
    file = status.st_dev, status.st_ino or hash(os.path.normcase(os.path.realpath(path)))
    (run.outputs if written else run.inputs)[file] = path
    if file in run.inputs and file in run.outputs:
        source, output = str(run.inputs[file]), str(run.outputs[file])
        named = "" if source == output else f" It is read as {source}."
        raise ModelError(f"{output} is the input, which would be lost.{named} Name another file.")


def read_bytes(path: PathLike, *, max_bytes: int = MAX_BYTES) -> bytes:
    """Return a file's content, never holding more than ``max_bytes`` of it."""
    try:
        with open(path, "rb") as stream:
            status = os.fstat(stream.fileno())
            # Pipes report no size, so the read is bounded too.
            oversize = status.st_size > max_bytes
            data = b"" if oversize else stream.read(max_bytes + 1)
    except FileNotFoundError:
        raise ModelError(f"{path}: there is no such file. Check the name and folder.") from None
    except (OSError, ValueError) as error:
        raise ModelError(f"{path}: cannot read the file: {_reason(error)}.") from None
    _record(path, status, written=False)
    if oversize or len(data) > max_bytes:
        raise LimitError(
            f"{path}: the file is larger than the limit of {max_bytes / 1e6:g} MB. "
            "Split it, or take out what is not needed."
        )
    return data


def read_text(path: PathLike, *, encoding: str | None = None, max_bytes: int = MAX_BYTES) -> str:
    """Return a file's text, with ``\\n`` for every line end and no byte-order mark.

    A byte-order mark decides the encoding; failing that ``encoding`` does; failing that the
    content is tried as UTF-16, UTF-8 and the legacy code pages.
    """
    return decode(read_bytes(path, max_bytes=max_bytes), str(path), encoding=encoding)


def first_characters(data: bytes) -> bytes:
    """Return the start of a file past any mark and white space, as if it were not UTF-16."""
    return data[:4096].replace(b"\0", b"").lstrip(b"\xef\xbb\xbf\xff\xfe \t\r\n")


def decode(data: bytes, source: str, *, encoding: str | None = None) -> str:
    """Decode the content of the file ``source`` as `read_text` does."""
    marked = next((name for mark, name in _MARKS if data.startswith(mark)), None)
    encoding = marked or encoding or _detect(data, source)
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        raise ModelError(
            f"{source}:{line}: the text is not valid {encoding}. Save the file as UTF-8, "
            f"or name its encoding with {option('encoding')}."
        ) from None
    except (LookupError, ValueError):
        raise ModelError(
            f'{source}: "{encoding}" is not a known encoding. Try utf-8, cp1252 or cp1251.'
        ) from None
    # Old Windows tools end a file with Ctrl-Z.
    text = text.lstrip("\ufeff").rstrip("\x1a\x00").replace("\r\n", "\n").replace("\r", "\n")
    if len(_CONTROL.findall(text, 0, 4096)) > 16:
        raise ModelError(f"{source}: this is not a text file. Save it as UTF-8 text.")
    if "\x00" in text:
        line = text.count("\n", 0, text.index("\x00")) + 1
        raise ModelError(
            f"{source}:{line}: there is a zero byte, so this is not a text file. "
            "Remove it, or save the file as UTF-8 text."
        )
    return text


def _detect(data: bytes, source: str) -> str:
    head = data[:4096]
    even, odd = head[::2].count(0), head[1::2].count(0)
    if len(data) % 2 == 0 and max(even, odd) > len(head) / 40 + 4 * min(even, odd):
        return "utf-16-be" if even > odd else "utf-16-le"
    if data.isascii() or 0 in head:
        return "utf-8"
    try:
        data.decode("utf-8")
    except UnicodeDecodeError:
        from markovrel.files.codepages import guess_code_page

        return guess_code_page(data, source)
    return "utf-8"


def write_atomically(path: PathLike, data: str | bytes) -> None:
    """Write ``data`` (text as UTF-8) so that ``path`` holds either all of it or what it held."""
    write_together({path: data})


def write_together(contents: Mapping[PathLike, str | bytes]) -> None:
    """Write files that belong together: none is replaced until all are safely on the disk."""
    for path in contents:
        claim_output(path)
    drafts: dict[PathLike, Path] = {}
    try:
        for path, data in contents.items():
            content = data.encode("utf-8", "backslashreplace") if isinstance(data, str) else data
            if os.path.exists(path) and not os.path.isfile(path):
                # A pipe or device must be written to, not replaced.
                Path(path).write_bytes(content)
                continue
            target = Path(os.path.realpath(path))
            # Not tempfile: its files are private, whereas a result should follow the umask.
            drafts[path] = target.with_name(f".markovrel-{os.urandom(8).hex()}.tmp")
            _write_draft(drafts[path], content, target)
        for path, draft in drafts.items():
            os.replace(draft, os.path.realpath(path))
    except FileNotFoundError:
        raise ModelError(f"{path}: cannot write the file: its folder does not exist.") from None
    except (OSError, ValueError) as error:
        raise ModelError(f"{path}: cannot write the file: {_reason(error)}.") from None
    finally:
        for draft in drafts.values():
            with suppress(OSError):
                draft.unlink()


def _write_draft(draft: Path, content: bytes, target: Path) -> None:
    with open(draft, "xb") as stream:
        stream.write(content)
        stream.flush()
        os.fsync(stream.fileno())
    with suppress(FileNotFoundError):
        draft.chmod(stat.S_IMODE(target.stat().st_mode))


def _reason(error: Exception) -> str:
    return str(getattr(error, "strerror", None) or error).lower()
