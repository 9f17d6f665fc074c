"""Time the `conflicts` command on random masts within one degree of latitude and longitude.

python benchmarks/conflicts.py [--sites 500] [--terrain FOLDER] [--keep FOLDER]

The terrain is generated, unless a folder of tiles is given. The sites then stand on the first of them.
"""

import argparse
import resource
import subprocess
import sys
from pathlib import Path
from tempfile import TemporaryDirectory
from time import perf_counter

import numpy as np

from app.cores import available_cores
from app.formats.terrain.tiles import Corner, find_tiles

SIDE = 1201


def write_hills(folder: Path, rng: np.random.Generator) -> Path:
    """Noise whose amplitude falls with the square of its frequency looks much like hills."""
    frequency = np.hypot(np.fft.fftfreq(SIDE)[:, None], np.fft.rfftfreq(SIDE))
    noise = np.fft.rfft2(rng.normal(size=(SIDE, SIDE))) / np.maximum(frequency, 4 / SIDE) ** 2
    hills = np.fft.irfft2(noise, (SIDE, SIDE))
    folder.mkdir(exist_ok=True)
    (1500 * (hills - hills.min()) / np.ptp(hills)).astype(">i2").tofile(folder / str(Corner(44, 10)))
    return folder


def write_sites(path: Path, count: int, corner: Corner, rng: np.random.Generator) -> None:
    places = corner + rng.uniform(0.01, 0.99, (count, 2))
    rows = [
        f"mast-{n},{lat:.5f},{lon:.5f},{rng.integers(10, 61)},47\n" for n, (lat, lon) in enumerate(places)
    ]
    path.write_text("site,lat,lon,height_m,eirp_dbm\n" + "".join(rows))


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--sites", type=int, default=500)
    parser.add_argument("--terrain", type=Path)
    parser.add_argument("--keep", type=Path, help="a folder in which to leave the sheets and the picture")
    arguments = parser.parse_args()
    rng = np.random.default_rng(1)
    with TemporaryDirectory() as scratch:
        folder = arguments.keep or Path(scratch)
        folder.mkdir(parents=True, exist_ok=True)
        terrain = arguments.terrain or write_hills(folder / "terrain", rng)
        if not (tiles := find_tiles(terrain)):
            parser.error(f"{terrain} holds no .hgt tile")
        write_sites(folder / "sites.csv", arguments.sites, min(tiles), rng)
        command = [sys.executable, "-m", "app.cli", "conflicts", folder / "sites.csv", "--terrain", terrain]
        started = perf_counter()
        subprocess.run([*command, "--frequency", "3550MHz", "--out", folder / "conflicts.csv"], check=True)
        seconds = perf_counter() - started
    used = resource.getrusage(resource.RUSAGE_CHILDREN)
    print("\n| Sites | Cores | Time, s | CPU, s | Largest process, MB |\n" + "|---" * 5 + "|")
    print(
        f"| {arguments.sites:,} | {available_cores()} | {seconds:.1f} | {used.ru_utime + used.ru_stime:.1f} "
        f"| {used.ru_maxrss / 1024:.0f} |"
    )


if __name__ == "__main__":
    main()
