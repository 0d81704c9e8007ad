"""Keep the memory of one block for the next."""

import numpy as np


def reuse_freed_memory() -> None:
    """Stop glibc from handing each block's arrays back to the system, and faulting them in anew.

    It keeps up to twice the size of the largest allocation under 32 MB that it has seen freed
    (see M_MMAP_THRESHOLD in mallopt(3)). This one is never touched, so elsewhere it costs nothing.
    """
    np.empty(31 * 2**20, np.uint8)
