"""Keeping compiled kernels on disk.

numba renews a cached function only when its own file changes, so an upgrade of a constant or a helper would leave wrong
code in use. Here an entry is named for all the source that can have gone into it, and holds a checksum.
"""

import os
import pickle
import re
import sys
from contextlib import suppress
from functools import cache
from hashlib import blake2b
from pathlib import Path
from typing import Any
from uuid import uuid4

import numba
import numpy as np
from numba.core.caching import FunctionCache
from numba.core.serialize import dumps

_PACKAGE = Path(__file__).parent.parent
_IMPORT = re.compile(rb"^[ \t]*(?:from|import) mipotc((?:\.\w+)+)(?: import (\([^)]*\)|.*))?", re.MULTILINE)
_CHECKSUM_BYTES = 16


def _digest(content: bytes) -> bytes:
    return blake2b(content, digest_size=_CHECKSUM_BYTES).digest()


@cache
def _read(file: Path) -> tuple[bytes, list[Path]]:
    """The digest of a source file, and the package's files that it imports."""
    text, places = file.read_bytes(), []
    for module, names in _IMPORT.findall(text):
        place = _PACKAGE.joinpath(*module.decode().split(".")[1:])
        places += [place, *(place / name.decode() for name in re.findall(rb"\w+", names) if place.is_dir())]
    files = (file for place in places for file in (place.with_suffix(".py"), place / "__init__.py"))
    return _digest(text), [file for file in files if file.is_file()]


@cache
def source_key(file: Path) -> str:
    """It changes with this file, with any that it imports however indirectly, and with the compiler."""
    found, waiting = {file}, [file]
    while waiting:
        waiting += (new := set(_read(waiting.pop())[1]) - found)
        found |= new
    compiler = (sys.version, numba.__version__, np.__version__, numba.config.BOUNDSCHECK)
    return _digest(b"".join(sorted(_read(each)[0] for each in found)) + repr(compiler).encode()).hex()[:16]


class _Entries:
    """One kernel's files, in place of numba's index. One that is damaged counts as missing."""

    def __init__(self, folder: Path, kernel: str, source: str, shared: bool) -> None:
        self._folder, self._kernel, self._source, self._shared = folder, kernel, source, shared

    def _file(self, key: object) -> Path:
        return self._folder / f"{self._kernel}-{self._source}-{_digest(repr(key).encode()).hex()[:8]}.kernel"

    def load(self, key: object) -> Any:
        with suppress(OSError):
            content = self._file(key).read_bytes()
            if _digest(content[_CHECKSUM_BYTES:]) == content[:_CHECKSUM_BYTES]:
                return pickle.loads(content[_CHECKSUM_BYTES:])
        return None

    def save(self, key: object, code: object) -> None:
        content, draft = dumps(code), self._folder / f"{uuid4().hex}.part"
        with suppress(OSError):  # A full disk costs only the next start.
            self._folder.mkdir(parents=True, exist_ok=True)
            try:
                draft.write_bytes(_digest(content) + content)
                os.replace(draft, self._file(key))
            finally:
                draft.unlink(missing_ok=True)
            for old in () if self._shared else self._folder.glob(f"{self._kernel}-*.kernel"):
                if self._source not in old.name:
                    old.unlink()

    def flush(self) -> None:
        for file in self._folder.glob(f"{self._kernel}-{self._source}-*.kernel"):
            file.unlink(missing_ok=True)


class KernelCache(FunctionCache):
    """It lies where numba's would. In `NUMBA_CACHE_DIR` installations share it, and none removes another's entries."""

    def __init__(self, function: Any) -> None:
        super().__init__(function)
        shared = numba.config.CACHE_DIR
        folder = Path(shared, "mipotc") if shared else Path(self.cache_path)
        name = f"{function.__module__.removeprefix('mipotc.')}.{function.__name__}"
        self._cache_file = _Entries(folder, name, source_key(Path(function.__code__.co_filename)), bool(shared))
