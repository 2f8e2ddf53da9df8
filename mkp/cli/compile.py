"""`mkp compile`: fill the kernel cache ahead of time."""

from mkp.cli.searching import Quiet
from mkp.errors import InputError


def compile_kernels(quiet: Quiet = False) -> None:
    """Compile every kernel now, so that no solve has to.

    For container images and clusters, and before timings. The code is for this kind of processor.
    """
    from mkp.cli.views.activity import activity
    from mkp.jit import cache
    from mkp.jit.kernels import all_kernels, compile_now, is_jit_disabled

    if is_jit_disabled():
        raise InputError("NUMBA_DISABLE_JIT is set, so nothing can be compiled.")
    if obstacle := cache.obstacle():
        raise InputError(obstacle)
    kernels = all_kernels()
    with activity(quiet):
        compile_now(kernels)
    if not all(cache.read(kernel.key) for kernel in kernels):
        raise InputError(f"Not all kernels could be written to {cache.folder()}.")
    print(f"All {len(kernels)} kernels are compiled, in {cache.folder()}.")
