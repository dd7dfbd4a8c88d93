"""Windows's second C library.

Python and HiGHS write through ucrtbase, and CBC through the older msvcrt. Each has a table of descriptors of its own,
so `os.dup2` does not reach CBC. Elsewhere there is one C library, and nothing to do.
"""

import ctypes
import os
import sys
from functools import cache

if sys.platform == "win32":
    import _winapi
    import msvcrt

    _PROTECT_FROM_CLOSE = 2

    @cache
    def _detached() -> ctypes.CDLL:
        """The library, without the standard output that it began with.

        That handle is also Python's, or by now somebody else's, and must stay open when msvcrt lets go of it.
        """
        library, kernel = ctypes.CDLL("msvcrt"), ctypes.WinDLL("kernel32")
        library._get_osfhandle.restype = ctypes.c_ssize_t
        shared = ctypes.c_ssize_t(library._get_osfhandle(1))
        kernel.SetHandleInformation(shared, _PROTECT_FROM_CLOSE, _PROTECT_FROM_CLOSE)
        library._close(1)
        kernel.SetHandleInformation(shared, _PROTECT_FROM_CLOSE, 0)
        return library

    def follow_standard_output() -> None:
        """Send msvcrt's standard output to where Python's goes now."""
        library, process = _detached(), _winapi.GetCurrentProcess()
        own = _winapi.DuplicateHandle(
            process, msvcrt.get_osfhandle(1), process, 0, False, _winapi.DUPLICATE_SAME_ACCESS
        )
        if (descriptor := library._open_osfhandle(ctypes.c_ssize_t(own), os.O_WRONLY)) != 1:
            library._dup2(descriptor, 1)
            library._close(descriptor)

else:

    def follow_standard_output() -> None:
        pass
