"""Reading a country's weekly counts, beside pandas, which only splits the same file into cells."""

import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
from measuring import heading, machine, median_process, row

PEER = "import sys, pandas; getattr(pandas, sys.argv[1])(sys.argv[2], engine=sys.argv[3])"
YEARS = 20


def weekly_counts(districts: int) -> pd.DataFrame:
    weeks = pd.date_range("2001-01-01", periods=round(52.18 * YEARS), freq="7D").isocalendar()
    rng, size = np.random.default_rng(0), districts * len(weeks)
    return pd.DataFrame(
        {
            "Kabupaten": np.repeat([f"Kabupaten {k:04}" for k in range(districts)], len(weeks)),
            "Tahun": np.tile(weeks["year"], districts),
            "Minggu": np.tile(weeks["week"], districts),
            "Kasus": rng.negative_binomial(2, 0.1, size),
            "Penduduk": np.repeat(rng.integers(10**5, 10**6, districts), len(weeks)),
            "Curah hujan": rng.gamma(2, 20, size).round(1),
        }
    )


def process(*arguments: object) -> str:
    seconds, megabytes = median_process(list(map(str, arguments)))
    return f"{seconds:.1f} s, {megabytes:.0f} MB"


def main() -> None:
    print(machine())
    heading(f"{YEARS} years of weeks", "rows", "`denguekit cases`", "pandas, cells only")
    with tempfile.TemporaryDirectory() as folder:
        for districts, kind in ((514, "csv"), (5140, "csv"), (514, "xlsx")):
            table, path = weekly_counts(districts), Path(folder, f"cases.{kind}")
            (table.to_csv if kind == "csv" else table.to_excel)(path, index=False)
            reader, engine = ("read_csv", "c") if kind == "csv" else ("read_excel", "calamine")
            row(
                f"{districts} districts, {kind}",
                len(table),
                process("-m", "denguekit", "cases", path, "--json"),
                process("-c", PEER, reader, path, engine),
            )


if __name__ == "__main__":
    main()
