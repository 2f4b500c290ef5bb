"""runs.jsonl: a header line, then a line per run as it finishes. A campaign resumes from it."""

from contextlib import suppress
from pathlib import Path
from typing import Self

import msgspec
from msgspec import Struct

from flight.files import InputError
from ground_sim.campaign.fingerprint import code_fingerprint, scenario_fingerprint
from ground_sim.campaign.outcome import Outcome
from ground_sim.scenario import Scenario
from tools.results.folder import prepare_folder

JOURNAL_VERSION = 1


class _Header(Struct, frozen=True):
    version: int
    scenario: str = ""
    code: str = ""


def _read_header(path: Path) -> _Header | None:
    with suppress(FileNotFoundError, msgspec.DecodeError, UnicodeDecodeError), path.open("rb") as file:
        header = msgspec.json.decode(file.readline(1000), type=_Header)
        if header.version > JOURNAL_VERSION:
            raise InputError(
                f"{path}: version {header.version} is newer than this Lapwing reads ({JOURNAL_VERSION}); "
                "upgrade, or choose another --out"
            )
        return header
    return None


class Journal:
    """Carries on with the folder's journal if it is of this scenario and this code, else starts afresh."""

    def __init__(self, folder: Path, scenario: Scenario, overwrite: bool = False) -> None:
        self.outcomes: dict[int, Outcome] = {}
        self.moved_to: Path | None = None
        path = folder / "runs.jsonl"
        header = _Header(JOURNAL_VERSION, scenario_fingerprint(scenario), code_fingerprint())
        resuming = not overwrite and _read_header(path) == header
        if not resuming:
            self.moved_to = prepare_folder(folder, overwrite=overwrite)
            path.write_bytes(msgspec.json.encode(header) + b"\n")
        line = b"\n"
        with path.open("rb") as file:
            file.readline()
            for line in file:
                # A line that a kill cut short is only a run to fly again.
                with suppress(msgspec.DecodeError, UnicodeDecodeError):
                    outcome = msgspec.json.decode(line, type=Outcome)
                    self.outcomes[outcome.seed] = outcome
        self._file = path.open("ab")
        if not line.endswith(b"\n"):
            self._file.write(b"\n")

    def still_to_fly(self, seeds: range) -> list[int]:
        """Crashed runs too, since the cause may have been the machine."""
        return [seed for seed in seeds if seed not in self.outcomes or self.outcomes[seed].error]

    def add(self, outcome: Outcome) -> None:
        self.outcomes[outcome.seed] = outcome
        self._file.write(msgspec.json.encode(outcome) + b"\n")
        self._file.flush()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._file.close()
