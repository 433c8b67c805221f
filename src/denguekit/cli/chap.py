"""The entry points that `MLproject` names, through which DHIS2's CHAP runs the forecaster."""

from __future__ import annotations

import argparse
import json
import sys
from collections.abc import Sequence
from pathlib import Path

import pandas as pd

from denguekit.api.case_files import cases
from denguekit.cli.output import complain, warn
from denguekit.core.errors import DenguekitError, InputError
from denguekit.core.files import replacing
from denguekit.core.text import Text
from denguekit.inference.forecasting.samples import samples

_KEYS = ["time_period", "location"]
_READING = {
    "column": "disease_cases",
    "time_column": "time_period",
    "place_column": "location",
    "cumulative": "no",
}


def train(train_data: Path, model: Path) -> None:
    """The ensemble learns from the history that `predict` gets, so this only checks the data."""
    summary = cases(train_data, **_READING).to_dict()
    with replacing(model, [train_data]) as scratch:
        scratch.write_text(
            json.dumps({key: summary[key] for key in ("places", "first", "last")}), encoding="utf-8"
        )


def predict(model: Path, historic_data: Path, future_data: Path, out_file: Path) -> None:
    try:
        wanted = pd.read_csv(future_data, usecols=_KEYS, dtype=str, na_filter=False)[_KEYS]
    except (OSError, ValueError):
        wanted = pd.DataFrame()
    if wanted.empty:
        raise InputError(
            "bad-table", Text("{path} needs rows with {names}.", path=future_data, names=_KEYS)
        )
    draws, findings = samples(
        cases(historic_data, **_READING), wanted["time_period"], wanted["location"]
    )
    warn(findings)
    with replacing(out_file, [model, historic_data, future_data]) as scratch:
        wanted.join(pd.DataFrame(draws).add_prefix("sample_")).to_csv(scratch, index=False)


def main(arguments: Sequence[str] | None = None) -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    steps = parser.add_subparsers(required=True)
    for step, names in (
        (train, "train_data model"),
        (predict, "model historic_data future_data out_file"),
    ):
        sub = steps.add_parser(step.__name__)
        sub.set_defaults(step=step)
        for name in names.split():
            sub.add_argument(name, type=Path)
    options = vars(parser.parse_args(arguments))
    try:
        options.pop("step")(**options)
    except DenguekitError as error:
        complain(error)
        return 2
    return 0


if __name__ == "__main__":
    sys.exit(main())
