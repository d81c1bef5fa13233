"""The one way to get an executor."""

from collections.abc import Iterator
from contextlib import closing, contextmanager
from importlib.util import find_spec

from georel_core.base.errors import InputError
from georel_core.base.running import Executor

CLUSTER_VARIABLE = "GEOREL_CLUSTER"  # the scheduler of the dashboard's long runs
MOST_WORKERS = 60  # Windows waits on no more processes than this


@contextmanager
def executor_for(workers: int | None = None, cluster: str | None = None) -> Iterator[Executor | None]:
    """Local processes on all the cores by default. One worker is this process itself."""
    from joblib import cpu_count

    if cluster is not None:
        if workers is not None:
            raise InputError("give a number of workers or a cluster, not both.")
        if find_spec("distributed") is None:
            raise InputError('a cluster needs Dask. In GeoRel\'s folder, run: pip install ".[cluster]"')
        from georel_core.jobs.cluster import Cluster

        with closing(Cluster(cluster)) as remote:
            yield remote
        return
    workers = workers or min(cpu_count(), MOST_WORKERS)
    if workers == 1:
        yield None
        return
    from georel_core.jobs.processes import Processes

    with closing(Processes(workers)) as local:
        yield local
