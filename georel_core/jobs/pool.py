"""What local processes and a cluster share. Results come back in order, whatever ran them."""

from abc import ABC, abstractmethod
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from typing import Any


class Pool(ABC):
    """A function, which may hold a whole model, is sent to each worker once. Only a few batches are out at a time."""

    def __init__(self) -> None:
        self._sent: dict[Any, Any] = {}

    def map(self, function: Callable[[Any], Any], batches: Iterable[Any], /) -> Iterator[Any]:
        """Each batch's result, in the batches' order."""
        if function not in self._sent:
            self._sent[function] = self._share(function)
        shared = self._sent[function]
        out = deque[tuple[Any, Any]]()
        for batch in batches:
            out.append((self._submit(shared, batch), batch))
            if len(out) >= self._window():
                yield self._result(shared, *out.popleft())
        while out:
            yield self._result(shared, *out.popleft())

    @abstractmethod
    def close(self) -> None:
        """End the workers, or leave the cluster."""

    @abstractmethod
    def _share(self, function: Callable[[Any], Any]) -> Any: ...

    @abstractmethod
    def _submit(self, shared: Any, batch: Any) -> Any: ...

    @abstractmethod
    def _result(self, shared: Any, future: Any, batch: Any) -> Any: ...

    @abstractmethod
    def _window(self) -> int: ...
