"""Speed, memory and coverage of a drive, on synthetic ones: ``python benchmarks/drive.py [coverage]``."""

import resource
import subprocess
import sys
import tempfile
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
sys.path[0] = str(ROOT)

import numpy as np

from benchmarks.common import machine, seconds, verdict
from georel_core.analyses.frame.following import follow
from georel_core.api import open_site
from georel_core.base.records import Array
from georel_core.models.drive import information, layout, synthetic
from georel_core.models.drive.case import DriveCase
from georel_core.models.drive.posterior import posterior
from georel_core.models.drive.readings import Readings
from georel_core.models.drive.risk import FEWEST_DRAWS, risk_of, risks_of
from georel_core.models.tunnel.case import TunnelCase
from georel_core.models.tunnel.information import Outlook
from georel_core.readers.cases import example_case, write_case
from georel_core.site.database import Site
from tests.drive.cases import bore, wall

DRIVES = 400
START = np.datetime64("2026-01-01T07:00:00")
OFFSETS = np.array([-14, -9, -4, 0, 5, 10, 15, 20, 25, 32])


def along(driven_m: Array | float, left_m: Array | float) -> Array:
    """An S-bend, as east and north."""
    heading = 0.5 * np.sin(np.arange(2200) / 250)
    centre = np.interp(driven_m, np.arange(2200), 530_000 + 180_000j + np.cumsum(np.exp(1j * heading)))
    points = centre + 1j * np.exp(1j * np.interp(driven_m, np.arange(2200), heading)) * left_m
    return np.stack([points.real, points.imag], -1).round(2)


def twin_bores(footprints: int) -> DriveCase:
    rng = np.random.default_rng(0)
    bores = []
    for name, left_m, face_m in (("East", 0, 1500), ("West", -18, 1400)):
        plan = along(np.arange(0, 2001, 10.0), left_m)
        chainage = np.append(0, np.linalg.norm(np.diff(plan, axis=0), axis=1).cumsum())
        alignment = np.column_stack([chainage, plan, np.full((len(plan), 2), (82, 100))]).tolist()
        bores.append(bore(name=name, alignment=alignment, face_m=face_m))
    buildings = []
    for number, (at_m, left_m) in enumerate(rng.uniform((20, -55), (1960, 25), (footprints, 2))):
        corners = along(at_m + np.array([0, 16, 16, 0]), left_m + np.array([0, 0, 12, 12]))
        buildings.append(wall(0, f"B{number}", footprint_m=corners.tolist()))
    return DriveCase.checked(bores=bores, buildings=buildings)


def daily_readings(case: DriveCase) -> tuple[Readings, Array]:
    """At 10 m a day, of arrays 15 m apart."""
    faces = np.maximum(np.arange(10, 1501, 10.0)[:, None] - [0, 100], 0)
    positions = synthetic.arrays(case, np.arange(20, 1560, 15.0), OFFSETS)
    return synthetic.read(case, synthetic.truth(case, 1), positions, faces, 52, np.random.default_rng(1)), faces


def in_a_site(folder: Path, case: DriveCase, read: Readings, faces: Array) -> float:
    """The seconds to import the last day's files and bring the kept drive up to date."""
    site = open_site(folder / "site", create=True)
    rows = "".join(
        f"{name},settlement,{east},{north}\n" for name, (east, north) in zip(read.names, read.positions, strict=True)
    )
    (folder / "register.csv").write_text("name,kind,east_m,north_m\n" + rows)
    site.register(folder / "register.csv")

    def add(first_m: float, last_m: float) -> None:
        rings = "Bore,Time,Face chainage (m)\n"
        for both in faces[(faces[:, 0] > first_m) & (faces[:, 0] <= last_m)]:
            time = START + np.timedelta64(int(both[0] / 10), "D")
            rings += "".join(f"{name},{time},{face_m}\n" for name, face_m in zip(("East", "West"), both, strict=True))
        points = "Point,Time,Settlement (mm)\n"
        for row in np.flatnonzero((read.faces[:, 0] > first_m) & (read.faces[:, 0] <= last_m)):
            time = START + np.timedelta64(int(read.faces[row, 0] / 10), "D")
            points += f"{read.names[read.point[row]]},{time},{read.settlement_mm[row]:.2f}\n"
        for name, text in (("rings.csv", rings), ("points.csv", points)):
            (folder / name).write_text(text)
        site.import_files([folder / "rings.csv", folder / "points.csv"])
        follow(Site(folder / "site"))

    add(0, 1480)
    logged = case.but(bores=[each.but(face_chainage_m=None, ring_log=f"{each.name} face") for each in case.bores])
    (folder / "logged.toml").write_bytes(write_case(logged))
    command = [
        sys.executable,
        "-m",
        "georel_core",
        "site",
        folder / "site",
        "works",
        folder / "logged.toml",
        "--keep",
        "Drive",
    ]
    subprocess.run(list(map(str, command)), cwd=ROOT, capture_output=True, check=True)
    add(1480, 1490)
    return seconds(lambda: add(1490, 1500), 1)


def speed() -> list[bool]:
    case = twin_bores(500)
    read, faces = daily_readings(case)
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        (folder / "case.toml").write_bytes(write_case(case))
        rows = np.column_stack([read.positions[read.point], read.settlement_mm, read.faces[:, 0]])
        np.savetxt(
            folder / "r.csv", rows, "%.2f", ",", header="east_m,north_m,settlement_mm,face_chainage_m", comments=""
        )
        command = [
            sys.executable,
            "-m",
            "georel_core",
            "drive",
            f"{name}/case.toml",
            "--readings",
            f"{name}/r.csv",
            "--json",
        ]
        whole = seconds(lambda: subprocess.run(command, cwd=ROOT, capture_output=True, check=True), 2)
        megabytes = resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss / 1024
        one_more = in_a_site(folder, case, read, faces)
    ground = posterior(case, read, FEWEST_DRAWS, 0).ground
    few, many = (seconds(lambda own=own: risks_of(own, ground), 1) for own in (twin_bores(50), case))  # type: ignore[misc]
    risks = layout.in_doubt(risks_of(twin_bores(50), ground), 6)
    points = np.stack(np.meshgrid(*information.grid_around(ground, risks[0].asset)), -1).reshape(-1, 2)
    mapped = seconds(
        lambda: information.worth(case, ground, [risk.chances for risk in risks], points, case.faces_m + 2000)
    )
    straight = example_case(TunnelCase, "tunnel")
    outlook = Outlook.of(straight)
    papers = seconds(lambda: outlook.at(straight.surroundings.grid(41)))
    label = f"Twin bores of 2 km, 500 footprints, {read.point.size:,} readings"
    return [
        verdict(f"{label}, whole command", f"{whole:.1f} s", "under 20 s", whole < 20),
        verdict("Its peak memory", f"{megabytes:.0f} MB", "under 1 GB", megabytes < 1024),
        verdict("One more day in a site, imported and assessed", f"{one_more:.1f} s", "under 5 s", one_more < 5),
        verdict("Ten times the assets", f"{many / few:.1f} x", "under 12 x", many < 12 * few),
        verdict("The straight tunnel's map of 41 x 41", f"{papers:.2f} s", "0.1 s", papers < 0.105),
        verdict("A drive's map, for six assets", f"{mapped:.2f} s", "under 1 s", mapped < 1),
    ]


def coverage(true_length_m: float) -> list[bool]:
    """Of the final settlement on the axis, and of the damage to a wall, 20 m and 200 m ahead of the face."""
    case = DriveCase.checked(bores=[bore(460, 200)], buildings=[wall(220), wall(400, "B")])
    true_case = case.but(bores=[bore(460, 200, correlation_length_m=true_length_m)])
    positions = synthetic.arrays(case, np.arange(20, 221, 25.0), OFFSETS[:7])
    ahead, finished = np.array([(1220.0, 2000), (1400, 2000)]), np.array([460.0])
    covered, forecast, damaged = [], [], []
    for seed in range(DRIVES):
        rng = np.random.default_rng([1, seed])
        truth = synthetic.truth(true_case, seed)
        read = synthetic.read(case, truth, positions, np.arange(20, 201, 20.0)[:, None], 50, rng)
        ground = posterior(case, read, 1024, 0).ground
        low, _, high = ground.spread(ground.settlement_mm(ahead, finished))
        true_mm = truth.settlement_mm(ahead, finished)[0]
        covered.append((low < true_mm) & (true_mm < high))
        known = type(truth)(truth.lines, truth.values.repeat(8, axis=0), np.full(8, 1 / 8))
        for asset in case.assets:
            forecast.append(ground.weights @ risk_of(case, ground, asset).chances)
            damaged.append(rng.random() < risk_of(case, known, asset).chances[0])
    label = f"True correlation length {true_length_m:.0f} m, assumed 50"
    met = [
        verdict(f"{label}: {metres} m ahead", f"{share:.1%}", "85 to 95 %", bool(0.85 <= share <= 0.95))
        for metres, share in zip((20, 200), np.mean(covered, axis=0), strict=True)
    ]
    forecasts, outcomes = np.array(forecast), np.array(damaged)
    for fifth in np.array_split(np.argsort(forecasts), 5):
        said, seen = forecasts[fifth].mean(), outcomes[fifth].mean()
        error = 2.5 * np.sqrt(np.sum(forecasts[fifth] * (1 - forecasts[fifth]))) / fifth.size
        met.append(
            verdict(
                f"  Damage forecast at {said:.0%}",
                f"{seen:.0%} damaged",
                f"± {100 * error:.0f}",
                bool(abs(said - seen) < error),
            )
        )
    return met


def main() -> int:
    print(machine(), flush=True)
    if "coverage" not in sys.argv:
        return 0 if all(speed()) else 1
    met = coverage(50)
    coverage(50 / 3)  # to be reported, with no target
    return 0 if all(met) else 1


if __name__ == "__main__":
    sys.exit(main())
