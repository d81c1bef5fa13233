from georel_core.site.changes import Author
from georel_core.site.database import Site
from tests.helpers import DEPTH, SHAPES, day

AUTHOR = Author("Tester", "A test")
BULGE = SHAPES["bulge"]


def wall_file(surveys, name="W1", depth=DEPTH):
    """``surveys`` maps a day's number to its profile."""
    rows = (f"{name},{day(n)},{z:g},{mm:.4f}\n" for n, a in surveys.items() for z, mm in zip(depth, a, strict=True))
    return "Hole,Date,Depth (m),Displacement (mm)\n" + "".join(rows)


def point_file(values, name="P1", heading="Settlement (mm)"):
    pairs = values.items() if isinstance(values, dict) else enumerate(values)
    return f"Point,Date,{heading}\n" + "".join(f"{name},{day(n)},{value}\n" for n, value in pairs)


class Driver:
    """A site, driven through its commands."""

    def __init__(self, georel, folder):
        self.georel, self.files, self.folder = georel, folder, folder / "site"

    def __call__(self, *arguments, code=0):
        return self.georel("site", self.folder, *arguments, "--json", code=code).document

    def file(self, text, name="file.csv"):
        (self.files / name).write_text(text, encoding="utf-8")
        return self.files / name

    def add(self, text, *flags, name="file.csv", code=0):
        return self("import", self.file(text, name), *flags, code=code)

    def status(self, *flags):
        return self("status", *flags)["instruments"][0]

    def alarms(self):
        return self("alarms")["alarms"]

    def register(self, text, *flags, code=0):
        return self("register", self.file(text, "register.csv"), *flags, code=code)

    def triggers(self, text, *flags, code=0):
        return self("levels-from", self.file(text, "triggers.csv"), *flags, code=code)

    def values(self, name, channel=None):
        channels = self("readings", name)["channels"]
        return channels[channel or next(iter(channels))]["value"]

    def statuses(self):
        return {status["name"]: status for status in self("status")["instruments"]}

    def undo_import(self, number):
        return self("undo-import", number, "--why", "A mistake")

    @property
    def store(self):
        return Site(self.folder)
