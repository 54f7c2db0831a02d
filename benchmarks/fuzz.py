"""Damaged copies of our own samples, each of which must give a result or an `InputError`.

Run as `python -m benchmarks.fuzz [RUNS [FIRST SEED]]`. The runs share a process that has 4 GB,
and each has 60 CPU seconds. All data is simulated.
"""

import calendar
import gzip
import io
import json
import multiprocessing
import re
import sys
import tempfile
import time
import traceback
import warnings
import zipfile
from collections import Counter
from functools import cache
from multiprocessing.connection import Connection
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyreadstat
import rdata

from rfq_core.analysis.suggest import suggest_settings
from rfq_core.data.reading import read_files
from rfq_core.datasets.dataset import Dataset
from rfq_core.errors import InputError
from rfq_core.storage.saved import from_bytes

MEMORY, CPU_SECONDS = 4 * 2**30, 60
SAVED = Path(__file__).resolve().parents[1] / "tests/storage/saved_files"
_CELLS = [
    *("", " ", '"', "NA", "X", "0", "-1", "53", "99", "0.5", "1e308", "-1e999", "9" * 30, "²", "٣"),
    *("2020-02-30", "9999-12-31", "0001-01-01", "2020-W54", "25:99", "1/2/3", "Total", "date"),
    *("\n", ",", ";", "[", "{}", "null", "year", "week", "2019/20", "M13", "a" * 5000),
]
_VALUES: list[Any] = [
    None,
    True,
    -1,
    0,
    10**9,
    10**30,
    0.5,
    "",
    "x",
    [],
    {},
    [[]],
    {"$array": "arrays/0"},
]


@cache
def samples() -> dict[str, bytes]:
    rng = np.random.default_rng(0)
    days = pd.date_range("2020-12-06", periods=8, freq="7D")
    cells = pd.MultiIndex.from_product([["Ohio", "Utah", "Iowa"], days], names=["state", "date"])
    counts = pd.DataFrame(rng.poisson(40, (24, 2)), cells, ["cases", "deaths"], float)
    dated = counts.reset_index()
    long = dated.assign(date=dated["date"].dt.strftime("%d/%m/%Y"))
    wide = counts["cases"].unstack().rename(columns=lambda day: f"{day:%G-W%V}")
    weeks = dated["date"].dt.isocalendar()[["year", "week"]]
    parts = {part: getattr(dated["date"].dt, part) for part in ("year", "month", "day")}
    crossed = pd.DataFrame(rng.poisson(40, (4, 12)), columns=list(calendar.month_abbr)[1:])
    crossed.index = pd.MultiIndex.from_product(
        [["Ohio", "Utah"], [2019, 2020]], names=["state", "year"]
    )
    two_rows = wide.set_axis(pd.MultiIndex.from_frame(weeks[:8]), axis=1).rename_axis(None)
    axes = {"geo": list(wide.index), "time": list(wide)}
    cube = {name: {"category": {"index": codes}} for name, codes in axes.items()}
    texts = {
        "long.csv": long.to_csv(index=False, sep=";", decimal=","),
        "weeks.csv": "A title\n" + weeks.join(long.drop(columns="date")).to_csv(index=False),
        "parts.csv": long.drop(columns="date").assign(**parts).to_csv(index=False),
        "wide.tsv": wide.rename_axis("unit,geo\\time").rename("NR,{}".format).to_csv(sep="\t"),
        "status.csv": counts.rename_axis(columns="status").stack().unstack(0).to_csv(),
        "facts.csv": "code,fips,population\nOH,39,11800000\nUT,49,3300000\nIA,19,3200000\n",
        "crossed.csv": crossed.to_csv().replace("Ohio,2020", ",2020").replace("Utah,2020", ",2020"),
        "two_rows.csv": two_rows.to_csv(),
        "cube.json": json.dumps({"id": [*axes], "dimension": cube, "value": wide.stack().tolist()}),
        "records.json": json.dumps({"data": long.to_dict("records")}),
    }
    files = {name: text.encode() for name, text in texts.items()}
    files["long.csv.gz"] = gzip.compress(files["long.csv"], mtime=0)
    files["two.zip"] = _zipped({name: files[name] for name in ("long.csv", "facts.csv")})
    files["long.parquet"] = dated.to_parquet()
    plain = long.astype(dict.fromkeys(["state", "date"], pd.StringDtype("python")))
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        dated.to_excel(folder / "long.xlsx", index=False, engine="xlsxwriter")
        np.savez(folder / "arrays.npz", y=wide.to_numpy(), time=np.arange(8.0))
        rdata.write_rds(folder / "long.rds", plain, compression=None)
        rdata.write_rda(folder / "arrays.rda", {"y": wide.to_numpy()}, compression=None)
        for package in ("dta", "sav", "xport"):
            getattr(pyreadstat, f"write_{package}")(dated, folder / f"long.{package}")
        pyreadstat.write_sav(dated, folder / "long.zsav", compress=True)
        files |= {path.name: path.read_bytes() for path in sorted(folder.iterdir())}
    saved = ("v1-tau", "v1-refined-lags", "v2-tau", "v2-refined-lags")
    return files | {f"{name}.rfq": (SAVED / f"{name}.rfq").read_bytes() for name in saved}


def _zipped(members: dict[str, bytes]) -> bytes:
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w") as archive:
        for name, content in members.items():
            archive.writestr(zipfile.ZipInfo(name), content)
    return packed.getvalue()


def mutated(content: bytes, rng: np.random.Generator) -> bytes:
    """Archives are mostly damaged within a member, since their checksums catch the rest."""
    if content.startswith(b"PK") and rng.random() < 0.85:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            members = {name: archive.read(name) for name in archive.namelist()}
        main = [name for name in members if re.search(r"analysis.json|sheet1.xml", name)]
        name = str(rng.choice(main if main and rng.random() < 0.6 else list(members)))
        return _zipped(members | {name: mutated(members[name], rng)})
    if content.startswith(b"{") and rng.random() < 0.7:
        return json.dumps(_with_other_value(json.loads(content), rng)).encode()
    for _ in range(rng.integers(1, 4)):
        content = _edited(content, rng)
    return content


def _with_other_value(node: Any, rng: np.random.Generator) -> Any:
    if not node or not isinstance(node, dict | list) or rng.random() < 0.08:
        return _VALUES[rng.integers(len(_VALUES))]
    keys = list(node) if isinstance(node, dict) else range(len(node))
    key: Any = keys[rng.integers(len(keys))]
    if rng.random() < 0.05:
        del node[key]
    else:
        node[key] = _with_other_value(node[key], rng)
    return node


def _edited(content: bytes, rng: np.random.Generator) -> bytes:
    at, length = rng.integers(len(content) + 1), rng.geometric(0.1)
    is_text = b"\0" not in content
    cells = list(re.finditer(rb"[\w./-]+", content)) if is_text else []
    if cells and rng.random() < 0.7:
        cell, new = cells[rng.integers(len(cells))], _CELLS[rng.integers(len(_CELLS))].encode()
        if rng.random() < 0.3:
            return content.replace(cell[0], new[:40])
        return content[: cell.start()] + new + content[cell.end() :]
    edits = [
        (rng.bytes(1), 1),
        (b"\0", 1),
        (b"\xff\xff\xff\x7f", 4),
        (b"\x7f\xff\xff\xff", 4),
        (rng.bytes(length), length),
        (b"", length),
        (content[at : at + length], 0),
        (b"", len(content)),
    ]
    new, replaced = edits[rng.choice(8, p=[0.35, 0.1, 0.15, 0.15, 0.1, 0.05, 0.05, 0.05])]
    return content[:at] + new + content[at + replaced :]


def damaged_sample(seed: int) -> tuple[str, bytes]:
    name = list(samples())[seed % len(samples())]
    return name, mutated(samples()[name], np.random.default_rng(seed))


def try_sample(seed: int) -> str:
    """Open it as the dashboard would, sometimes beside a sound file."""
    name, content = damaged_sample(seed)
    try:
        if name.endswith(".rfq"):
            from_bytes(content, name)
        else:
            beside = name == "facts.csv" or seed % 5 == 0
            files = [("other.csv", samples()["weeks.csv"])] * beside + [(name, content)]
            suggest_settings(Dataset(read_files(files).curves, name))
    except InputError:
        return "refused"
    return "read"


def _work(seeds: range, pipe: Connection) -> None:
    import resource

    resource.setrlimit(resource.RLIMIT_AS, (MEMORY, MEMORY))
    resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
    warnings.simplefilter("ignore")
    for seed in seeds:
        start = time.process_time()
        resource.setrlimit(resource.RLIMIT_CPU, (int(start) + CPU_SECONDS, resource.RLIM_INFINITY))
        try:
            outcome = try_sample(seed)
        except BaseException as error:
            frames = traceback.extract_tb(error.__traceback__)
            ours = [frame for frame in frames if "rfq_core" in frame.filename] or frames
            outcome = f"{repr(error)[:90]} in {Path(ours[-1].filename).name}:{ours[-1].lineno}"
        pipe.send((outcome, time.process_time() - start))


def main(runs: int = 10_000, first: int = 0) -> int:
    outcomes: Counter[str] = Counter()
    seed, slowest, context = first, (0.0, first), multiprocessing.get_context("spawn")
    while seed < first + runs:
        ours, theirs = context.Pipe(duplex=False)
        worker = context.Process(target=_work, args=(range(seed, first + runs), theirs))
        worker.start()
        theirs.close()
        alive = True
        while alive and seed < first + runs:
            try:
                outcome, seconds = ours.recv()
                slowest = max(slowest, (seconds, seed))
            except EOFError:
                worker.join()
                outcome, alive = f"the process ended with {worker.exitcode}", False
            outcomes[outcome] += 1
            if outcome not in ("read", "refused") and outcomes[outcome] <= 3:
                print(f"Seed {seed}, {damaged_sample(seed)[0]}: {outcome}", flush=True)
            seed += 1
        worker.join()
    failed = runs - outcomes["read"] - outcomes["refused"]
    print(
        f"{runs:,} runs: {outcomes['read']:,} read, {outcomes['refused']:,} refused, {failed:,} "
        f"failed. The slowest took {slowest[0]:.1f} CPU seconds (seed {slowest[1]})."
    )
    return int(failed > 0)


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:])))
