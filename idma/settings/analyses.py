"""Named analyses: the study with some settings changed."""

import os
import re
import unicodedata
from pathlib import Path

from idma.errors import InputError
from idma.settings.schema import covariate_names, load_config
from idma.settings.sources import merged

_OF_THE_WHOLE_RUN = "analyses", "results", "simulation"
_LONGEST_FOLDER = 200  # bytes
# All but letters, digits and harmless marks. Windows and shells mind a dot or a space at the ends.
_UNSAFE = r"[^\w +.()-]|^[ .]|[ .]$"


def analyses_of(config: dict) -> dict[str, dict]:
    """The whole settings of each analysis, by name. Its `results` is a folder of its own."""
    names = config.get("analyses", {})
    _check_folders(list(names))
    return {name: _analysis(config, name) for name in names}


def folder_of(name: str) -> str:
    """From the study's results. What a path cannot hold is written as its code: / as ~2F."""
    return "analyses/" + re.sub(_UNSAFE, lambda found: _escaped(found[0]), name)


def findings_to_replicate(studies: list[dict]) -> set[str]:
    """The files under `hypotheses.sites` that another study of the same run writes."""
    written = [os.path.abspath(Path(study["results"], "mediators.tsv")) for study in studies]
    files = set()
    for study, own in zip(studies, written, strict=True):
        for file in study.get("hypotheses", {}).get("sites", []):
            if os.path.abspath(file) == own:
                raise InputError(
                    f"`hypotheses.sites` names {file} for the study that writes it, which cannot "
                    "replicate itself. Name it in the other analysis only, or change `results`."
                )
            if os.path.abspath(file) in written:
                files.add(file)
    return files


def _escaped(character: str) -> str:
    """Not with %, as in a web address: Slurm takes that for a placeholder."""
    return "".join(f"~{byte:02X}" for byte in character.encode())


def _check_folders(names: list[str]) -> None:
    taken: dict[str, str] = {}
    for name in names:
        # macOS takes these for one folder.
        folder = unicodedata.normalize("NFC", folder_of(name)).casefold()
        if not name.strip() or len(folder.encode()) > _LONGEST_FOLDER:
            raise InputError(f"The analysis {name!r} needs a name of a few words. Rename it.")
        if taken.setdefault(folder, name) != name:
            raise InputError(
                f"The analyses {taken[folder]!r} and {name!r} would share a folder on some "
                "systems. Rename one."
            )


def _analysis(config: dict, name: str) -> dict:
    changes, source = config["analyses"][name] or {}, f"The analysis {name!r}"
    for key in changes.keys() & _OF_THE_WHOLE_RUN:
        raise InputError(f"{source} sets `{key}`, which only the study itself can. Remove it.")
    folder = str(Path(config["results"], folder_of(name)))
    whole = {"analyses": {}, "results": folder}
    own = load_config(merged(_inherited(config, changes) | whole, changes), source)
    if not own["report"]["title"]:
        title = config["report"]["title"] or "{exposure} and {outcome}".format(**own["columns"])
        own["report"]["title"] = f"{title} ({name})"
    return own


def _inherited(config: dict, changes: dict) -> dict:
    """Without what is true only of the study's own variables."""
    before, given = config["columns"], changes.get("columns")
    # Whatever is wrong with the changes is reported once they have been merged.
    after = before | given if isinstance(given, dict) else before
    report = config["report"] | {"title": None}
    for role in "exposure", "outcome":
        if after[role] != before[role]:
            report[f"{role}_unit"] = None
    unused = _variables(before) - _variables(after)
    missing = {name: codes for name, codes in before["missing"].items() if name not in unused}
    return config | {"columns": before | {"missing": missing}, "report": report, "truth": None}


def _variables(columns: dict) -> set[str]:
    listed = {key: v if isinstance(v, list) else [v] for key, v in columns.items()}
    roles = [*listed["exposure"], *listed["outcome"], *listed["event_time"], *listed["time"]]
    return set(map(str, roles + covariate_names(listed)))
