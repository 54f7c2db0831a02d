"""Sending joblib's work to the cores of this machine, or to a Dask cluster."""

from collections.abc import Iterator
from contextlib import contextmanager

from joblib import parallel_config

from rfq_core.errors import InputError

_CONNECT_SECONDS = 10


@contextmanager
def workers(jobs: int = 1, scheduler: str | None = None) -> Iterator[None]:
    """Within the block, use the cluster at `scheduler`, or else `jobs` processes (-1: all cores).

    The cluster's workers need this version of the package. Dask hands the work of one that is
    lost to the others.
    """
    if scheduler is None:
        if jobs == 0:
            raise InputError("There cannot be 0 jobs. Give 1 or more, or -1 for all cores.")
        with parallel_config(n_jobs=jobs):
            yield
        return
    try:
        from distributed import Client
    except ImportError:
        raise InputError("A cluster needs Dask. Install it with: pip install distributed") from None
    try:
        client = Client(scheduler, timeout=_CONNECT_SECONDS)
    except (OSError, ValueError) as error:
        raise InputError(
            f"No Dask scheduler answers at {scheduler!r} ({error}). Give the address that "
            "`dask scheduler` prints, such as tcp://127.0.0.1:8786."
        ) from None
    with client:
        try:
            client.wait_for_workers(1, timeout=6 * _CONNECT_SECONDS)
        except TimeoutError:
            raise InputError(
                f"The scheduler has no workers. Start some with: dask worker {scheduler}"
            ) from None
        with parallel_config(backend="dask", n_jobs=-1):
            yield
