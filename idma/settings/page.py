"""The manual's page on configuration, made from the schema."""

import json
from collections.abc import Iterator

from idma.settings.schema import allowed, schema

_COMMAND = "python -m idma.settings.page > docs/reference/configuration.md"
_HEADING = ["| Key | Value | Default | Meaning |", "|---|---|---|---|"]


def page() -> str:
    rules = schema()
    lines = ["# Configuration", "", f"<!-- Made from the schema by: {_COMMAND} -->", ""]
    lines += [rules["description"], "A list of one item may be written as that item.", ""]
    lines += [*_HEADING, *_rows(rules)]
    for name, entry in rules["properties"].items():
        if group := _group(entry):
            lead = " Each item of the list has these keys." if "items" in entry else ""
            lines += ["", f"## `{name}`", "", entry["description"] + lead, ""]
            lines += [*_HEADING, *_rows(group)]
    return "\n".join(lines) + "\n"


def _group(entry: dict) -> dict | None:
    inner = entry.get("items", entry)
    return inner if "properties" in inner else None


def _rows(group: dict) -> Iterator[str]:
    for name, entry in group["properties"].items():
        if not _group(entry):
            default = "required" if name in group.get("required", []) else _default(entry)
            yield f"| `{name}` | {allowed(entry)} | {default} | {entry['description']} |"


def _default(entry: dict) -> str:
    value = entry.get("default")
    return "" if value in (None, [], {}) else "`" + json.dumps(value).replace('"', "") + "`"


if __name__ == "__main__":
    print(page(), end="")
