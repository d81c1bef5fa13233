"""How every Numba kernel is compiled: serial, without the GIL, and cached.

The cache misses an edit to a callee in another file, so kernels that call one another share a file.
"""

import atexit
import shutil
import tempfile
from collections.abc import Callable
from functools import partial
from typing import Any

import numba

from georel_core.base.paths import home


def _cached(function: Callable[..., Any], **options: Any) -> Any:
    """Numba caches beside the source, or else in the user's cache, and raises if both are read-only."""
    compile_it = partial(numba.njit(cache=True, nogil=True, error_model="numpy", **options), function)
    for next_place in (lambda: str(home() / "compiled"), _temporary_folder):
        try:
            return compile_it()
        except RuntimeError:
            numba.config.CACHE_DIR = next_place()  # type: ignore[attr-defined]
    return compile_it()


def _temporary_folder() -> str:
    folder = tempfile.mkdtemp(prefix="georel-")
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    return folder


compiled: Any = _cached
# Sums may be reordered, so that loops use the processor's vector units. NaN and infinity keep their meaning.
compiled_fast: Any = partial(_cached, fastmath={"reassoc", "contract", "arcp"})
