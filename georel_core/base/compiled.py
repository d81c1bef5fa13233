"""How every Numba kernel is compiled: serial, without the GIL, and cached.

The cache misses an edit to a callee in another file, so kernels that call one another share a file.
"""

from typing import Any

import numba

compiled: Any = numba.njit(cache=True, nogil=True, error_model="numpy")
# Sums may be reordered, so that loops use the processor's vector units. NaN and infinity keep their meaning.
compiled_fast: Any = numba.njit(cache=True, nogil=True, error_model="numpy", fastmath={"reassoc", "contract", "arcp"})
