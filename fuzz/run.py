"""Fuzz a reader with atheris (Linux): `python fuzz/run.py models|sbml|cases FOLDER [SECONDS]`.

FOLDER keeps the corpus; put sample files in FOLDER/corpus to start from them. Any input that
raises something other than a DenguekitError, or passes the caps, is saved in FOLDER/faults.
"""

import faulthandler
import resource
import signal
import sys
import traceback
from pathlib import Path

import atheris

with atheris.instrument_imports(include=["denguekit"]):
    import denguekit as dk
    import denguekit.language.sbml.importing
    import denguekit.surveillance.reading.files
    from denguekit.model.writing import write_model

MOST_SECONDS, MOST_BYTES = 10, 3 * 2**30
target, folder = sys.argv[1], Path(sys.argv[2])


def read(data: bytes) -> None:
    is_workbook = data.startswith((b"PK", b"\xd0\xcf"))
    path = folder / ("input.xlsx" if is_workbook else "input.csv" if target == "cases" else "input")
    path.write_bytes(data)
    try:
        result = dk.cases(path) if target == "cases" else dk.load(path)
    except dk.DenguekitError as error:
        str(error)
        return
    if target == "cases":
        result.to_dict()
    else:
        dk.parse(write_model(result))


def out_of_time(*_: object) -> None:
    raise KeyboardInterrupt("over the cap on time")  # which no reader catches


def try_one(data: bytes) -> None:
    signal.setitimer(signal.ITIMER_PROF, MOST_SECONDS)
    try:
        read(data)
    except BaseException as error:
        frame = traceback.extract_tb(error.__traceback__)[-1]
        name = f"{type(error).__name__}-{getattr(error, 'code', '')}-{frame.name}-{frame.lineno}"
        (folder / "faults" / name).write_bytes(data)
        (folder / "faults" / f"{name}.log").write_text(traceback.format_exc(), encoding="utf-8")
    finally:
        signal.setitimer(signal.ITIMER_PROF, 0)


def write_seeds() -> None:
    for name in dk.models() if target != "cases" else ():
        if len(dk.show(name)) < 3000:
            dk.convert(name, folder / "corpus" / f"{name}.{'xml' if target == 'sbml' else 'model'}")


if __name__ == "__main__":
    for part in ("corpus", "faults"):
        (folder / part).mkdir(parents=True, exist_ok=True)
    write_seeds()
    faulthandler.enable()
    resource.setrlimit(resource.RLIMIT_AS, (MOST_BYTES, MOST_BYTES))
    signal.signal(signal.SIGPROF, out_of_time)
    seconds = sys.argv[3] if len(sys.argv) > 3 else 600
    flags = [f"-max_total_time={seconds}", f"-artifact_prefix={folder}/faults/", "-max_len=9000"]
    atheris.Setup([sys.argv[0], str(folder / "corpus"), "-timeout=60", *flags], try_one)
    atheris.Fuzz()
