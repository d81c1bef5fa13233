"""What an analysis draws on besides its case and options: files' bytes, a site's readings, and long runs."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from datetime import datetime
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar

from georel_core.analyses.frame.options import InputFile
from georel_core.base.errors import InputError
from georel_core.base.records import Casing
from georel_core.base.running import Progress
from georel_core.jobs.tasks import Request, Task
from georel_core.readers.content import FileContent, read_bytes
from georel_core.readers.files import Readings, combine
from georel_core.readers.folders import gather
from georel_core.readers.options import ReadOptions

if TYPE_CHECKING:
    from georel_core.site.database import Site
    from georel_core.site.records import StoredSeries
    from georel_core.site.setup import Instrument, Setup

T = TypeVar("T")


class NotRunYet(Exception):
    """The answer needs a long run, which this context does not start by itself."""

    def __init__(self, request: Request) -> None:
        super().__init__("it needs a long run. Open it on its page, run it, and keep it again.")
        self.request = request


@dataclass(frozen=True)
class FinishedRun:
    """A long run's request and its packed samples. ``stored`` says that they ship with GeoRel."""

    request: Request
    data: Callable[[], bytes]
    stored: bool = False


class Context:
    """This one serves a program: it computes at once, and remembers nothing. A page and a site have their own.

    With ``until``, the site's later readings are left out. With ``previews``, a quick look may stand in for a long run.
    """

    previews = False
    runs_at_once = True

    def __init__(self, site: "Site | None" = None, until: datetime | None = None) -> None:
        self._site = site
        self.until = until
        self._files: dict[str, bytes] = {}
        self._left_out: list[str] = []

    def add(self, name: str, data: bytes, options: ReadOptions | None = None) -> InputFile:
        """Take a file's bytes, and give the record by which options name it."""
        file = InputFile.of(name, data, options)
        self._files[file.sha256] = data
        return file

    def add_paths(self, path: str | Path, options: ReadOptions | None = None) -> list[InputFile]:
        """The same from the disk: a file, or all in a folder or a zip. ``read_all`` names what was left out."""
        gathered = gather([path])
        self._left_out += gathered.notes
        if not gathered.files:
            raise InputError(" ".join(["it holds no file of readings.", *gathered.notes]), str(path))
        return [self.add(file, read(), options) for file, read in gathered.files]

    def data(self, file: InputFile) -> bytes:
        """The file's bytes."""
        return self._files[file.sha256]

    def read(self, file: InputFile) -> FileContent:
        """An instrument's file, as the readers understand it."""
        return read_bytes(file.name, self.data(file), file.options)

    def read_all(self, files: Iterable[InputFile]) -> Readings:
        """The instruments in these files together."""
        files = tuple(files)
        return self.once("Reading…", files, lambda: combine([self.read(file) for file in files], self._left_out))

    def once(self, doing: str, inputs: object, compute: Callable[[], T]) -> T:
        """A step that takes a while. A page does it once for each ``repr`` of its inputs, and says what it is doing."""
        return compute()

    def progress(self, label: str) -> Progress | None:
        """Who is told how far a step of some seconds has got."""
        return None

    def report(self, share: float, seconds_left: float | None) -> None:
        """Told how far a long run has got."""

    def finished_runs(self, task: str) -> Iterable[FinishedRun]:
        """Those of this task that need not be made again, the best first."""
        return ()

    def carry_out(self, request: Request, task: Task) -> Any:
        """Make a long run here and now."""
        from georel_core.jobs.running import run_here

        return run_here(request, task, self.report)

    @property
    def site(self) -> "Site":
        """The site whose instruments the options name."""
        if self._site is None:
            raise InputError("these readings are a site's, so run the analysis from that site.")
        return self._site

    @cached_property
    def setup(self) -> "Setup":
        """That site's instruments, levels and stages."""
        from georel_core.site.setup import setup_of

        return setup_of(self.site)

    def series(self, name: str, channel: str | None = None) -> "StoredSeries":
        """A point's values that count, on a channel or on its first: not rejected, and not gaps."""
        from georel_core.site.contents import counted_series

        instrument = self._instrument(name, "series").on(channel)
        inputs = (*self.state_of(name), channel)
        return self.once("Reading…", inputs, lambda: counted_series(self.site, instrument, self.until))

    def casing(self, name: str) -> Casing:
        """A casing's corrected movement, without its rejected surveys."""
        from georel_core.site.casings import load_casing

        instrument = self._instrument(name, "inclinometer")
        return self.once("Reading…", self.state_of(name), lambda: load_casing(self.site, instrument, self.until)[0])

    def state_of(self, name: str) -> tuple[object, ...]:
        """Changes whenever the instrument's readings or settings do."""
        instrument = self.setup.named(name)
        return self.site.path, instrument.key, instrument.revision, instrument.settings, self.until

    def _instrument(self, name: str, kind: str) -> "Instrument":
        instrument = self.setup.named(name)
        if instrument.kind != kind:
            wanted = "an inclinometer" if kind == "inclinometer" else "a series of readings"
            raise InputError(f"{instrument.name} is not {wanted}.")
        return instrument
