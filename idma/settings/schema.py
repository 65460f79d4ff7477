"""The study's settings: coerced, completed and checked by the schema."""

import codecs
import copy
import math
import os
from collections.abc import Iterator, Mapping
from functools import cache
from pathlib import Path
from typing import Any

import jsonschema
import yaml

from idma.errors import InputError
from idma.text.labels import suggestion

_BOOLEANS = {"true": True, "yes": True, "on": True, "false": False, "no": False, "off": False}
_TYPE_WORDS = {
    "array": "a list",
    "boolean": "true or false",
    "integer": "a whole number",
    "number": "a number",
    "object": "a group of `key: value` settings",
    "string": "one name or word",
}


def workflow_directory() -> Path:
    """Inside the package when installed from a wheel, beside it in a checkout."""
    package = Path(__file__).resolve().parents[1]
    inside = package / "workflow"
    return inside if inside.is_dir() else package.parent / "workflow"


@cache
def schema(name: str = "config") -> dict:
    path = workflow_directory() / "schemas" / f"{name.removesuffix('.schema.yaml')}.schema.yaml"
    loader = getattr(yaml, "CSafeLoader", yaml.SafeLoader)
    return yaml.load(path.read_text(encoding="utf-8"), loader)


def resolve(raw: Any, schema_name: str, source: str = "The config") -> dict:
    """`raw` with the types and defaults of workflow/schemas/<schema_name>.schema.yaml."""
    rules = schema(schema_name)
    config = _coerce({} if raw is None else raw, rules)
    errors = jsonschema.Draft202012Validator(rules).iter_errors(config)
    _refuse(source, [problem for error in errors for problem in _explain(error)])
    return config


def load_config(raw: Any, source: str = "The config") -> dict:
    """A study's resolved settings. Lists that were given as one item come back as lists."""
    config = resolve(raw, "config", source)
    _refuse(source, list(_conflicts(config)))
    return config


def read_config(path: str | os.PathLike) -> dict:
    return load_config(read_yaml(path), str(path))


def read_yaml(path: str | os.PathLike) -> Any:
    """The file's settings, with every value as it was typed: `no` and `007` stay text."""
    try:
        content = Path(path).read_bytes()
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}. Check the path.") from None
    try:
        return yaml.load(content, _TextLoader)
    except yaml.reader.ReaderError:
        raise InputError(f"{path} is not UTF-8 text. Save it as UTF-8.") from None
    except yaml.MarkedYAMLError as error:
        line = error.problem_mark.line + 1 if error.problem_mark else 1
        raise InputError(
            f"{path}, line {line}, is not valid YAML: {error.problem}. Indent with spaces, and put "
            "single quotes around a value that holds a colon, a backslash or a #."
        ) from None


def input_files(config: dict) -> list[str]:
    """The study's files, of which `config` may name only some. New people's are not among them."""
    filters = config.get("filters", {})
    files = [*config.get("methylation", []), config.get("samples")]
    files += [table["file"] for table in config.get("phenotypes", [])]
    files += [config.get("annotation"), config.get("cell_reference")]
    files += [*filters.get("masks", []), filters.get("keep")]
    return list(dict.fromkeys(file for file in files if file))


def covariate_names(columns: dict) -> list[str]:
    """Those of either model, the shared ones first. A modifier is one, listed there or not."""
    own = dict.fromkeys([*columns["mediator_covariates"], *columns["outcome_covariates"]])
    listed = [*columns["covariates"], *own]
    unlisted = [name for name in columns["modifiers"] if name not in listed]
    return [*columns["covariates"], *unlisted, *own]


class _TextLoader(yaml.SafeLoader):
    """Leaves types to the schema, and refuses a key that would silently replace another."""

    yaml_implicit_resolvers = {
        start: [(tag, form) for tag, form in resolvers if tag.endswith((":null", ":merge"))]
        for start, resolvers in yaml.SafeLoader.yaml_implicit_resolvers.items()
    }

    def construct_mapping(self, node: yaml.MappingNode, deep: bool = False) -> dict:
        keys = [key.value for key, _ in node.value]
        for position, (key, _) in enumerate(node.value):
            if key.value in keys[:position]:
                problem = f"the key {key.value!r} is given twice"
                raise yaml.MarkedYAMLError(problem=problem, problem_mark=key.start_mark)
        return super().construct_mapping(node, deep)


def _types(rules: dict) -> list[str]:
    kind = rules.get("type", [])
    return [kind] if isinstance(kind, str) else kind


def _coerce(value: Any, rules: dict) -> Any:
    """Snakemake's --config delivers numbers as text, and YAML delivers some names as numbers."""
    types = _types(rules)
    if value is None or ("null" in types and value in ("null", "None")):
        return None
    if isinstance(value, list | tuple):
        return [_coerce(item, rules.get("items", {})) for item in value]
    if types in (["array"], ["array", "null"]):
        return [_coerce(value, rules.get("items", {}))]
    if isinstance(value, Mapping) and isinstance(each := rules.get("additionalProperties"), dict):
        return {str(key): _coerce(item, each) for key, item in value.items()}
    if isinstance(value, Mapping):
        return _coerce_object(value, rules.get("properties", {}))
    return _coerce_scalar(value, types, rules.get("enum", ["auto"] if "pattern" in rules else []))


def _coerce_object(given: Mapping, properties: dict) -> dict:
    unknown = {str(key): value for key, value in given.items() if key not in properties}
    known = {}
    for key, rules in properties.items():
        if given.get(key) is not None:
            known[key] = _coerce(given[key], rules)
        elif "default" in rules:
            known[key] = _coerce(copy.deepcopy(rules["default"]), rules)
    return known | unknown


def _coerce_scalar(value: Any, types: list[str], words: list) -> Any:
    text = str(value).strip()
    if "boolean" in types and text.lower() in _BOOLEANS:
        return _BOOLEANS[text.lower()]
    if "integer" in types or "number" in types:
        try:
            number = float(text)
        except ValueError:
            number = math.nan
        if math.isfinite(number):
            return int(number) if number.is_integer() else number
    if "string" in types and text.lower() in words:
        return text.lower()
    return str(value) if types else value


def _explain(error: jsonschema.ValidationError) -> Iterator[str]:
    rules: Any = error.schema
    given: Any = error.instance
    key = "".join(f"[{p + 1}]" if isinstance(p, int) else f".{p}" for p in error.path).lstrip(".")
    prefix = f"{key}." if key else ""
    if error.validator == "additionalProperties":
        for name in given.keys() - rules["properties"].keys():
            known = f" The keys here are {', '.join(rules['properties'])}."
            hint = suggestion(name, rules["properties"]) or known
            yield f"`{prefix}{name}` is not a setting.{hint}"
    elif error.validator == "required":
        for name in set(rules["required"]) - given.keys():
            meaning = rules["properties"][name].get("description", "")
            yield f"`{prefix}{name}` is missing. Add it. {meaning}".strip()
    elif error.validator in ("minItems", "minLength"):
        yield f"`{key}` is empty. Fill it in."
    elif error.validator == "uniqueItems":
        yield f"`{key}` lists an item twice. Remove one."
    else:
        hint = suggestion(given, rules.get("enum", []))
        yield f"{f'`{key}`' if key else 'It'} must be {allowed(rules)}, not {given!r}.{hint}"


def allowed(rules: dict) -> str:
    """The values that a schema entry allows, in words."""
    if "enum" in rules:
        return "one of " + ", ".join(map(str, rules["enum"]))
    words = _TYPE_WORDS.get(next(iter(_types(rules)), ""), "another value")
    if "minimum" in rules:
        words += f" from {rules['minimum']}"
    if "exclusiveMinimum" in rules:
        words += f" above {rules['exclusiveMinimum']}"
    if "maximum" in rules:
        words += f" to {rules['maximum']}"
    return f"auto or {words}" if rules.get("pattern") == "^auto$" else words


def _conflicts(config: dict) -> Iterator[str]:
    """Problems that lie between keys, which the schema cannot express."""
    columns = config["columns"]
    roles = [columns["exposure"], columns["outcome"], *covariate_names(columns)]
    for name in {name for name in roles if roles.count(name) > 1}:
        yield f"`columns` uses {name!r} twice among exposure, outcome and covariates. Keep one."
    yield from _outcome_conflicts(config)
    others = [columns[role] for role in ("event_time", "time", "cluster", "weight")]
    for name in columns["missing"].keys() - {*roles, *others}:
        hint = suggestion(name, roles)
        yield f"`columns.missing` names {name!r}, which is no exposure, outcome or covariate.{hint}"
    if any(config["lags"].values()) and not columns["visit"]:
        yield "`lags` counts visits. Set `columns.visit` too."
    bins = config["visits"]["bins"]
    if bins and (len(bins) < 2 or bins != sorted(set(bins))):
        yield "`visits.bins` must be two or more rising numbers, such as [0, 10, 20]."
    for number, table in enumerate(config["phenotypes"], 1):
        key = f"`phenotypes[{number}]`"
        if table["visit"] and table["date"]:
            yield f"{key} sets both `visit` and `date`. Keep the one to join by."
        if table["sample"] and (table["subject"] or table["visit"] or table["date"]):
            yield f"{key} is joined by `sample`. Remove its `subject`, `visit` and `date`."
        if bool(table["date"]) != (table["window_days"] is not None):
            yield f"{key} needs both `date` and `window_days`, or neither."
        if table["visit"] and not columns["visit"]:
            yield f"{key} is joined by visit. Set `columns.visit` too."
        if table["date"] and not (columns["date"] or columns["visit"]):
            yield f"{key} is joined by date. Set `columns.date` too."
    encoding = config["reading"]["encoding"]
    try:
        "a".encode(codecs.lookup(encoding).name)
    except LookupError:
        yield f"`reading.encoding` is {encoding!r}, which is not known. Use a name like cp1252."


def _outcome_conflicts(config: dict) -> Iterator[str]:
    columns, outcome, kind = config["columns"], config["outcome"], config["outcome"]["kind"]
    if kind != "survival":
        for group, key in ("columns", "event_time"), ("columns", "time"), ("outcome", "horizon"):
            if config[group][key]:
                yield f"`{group}.{key}` is for a time to an event. Set `outcome.kind: survival`."
    elif not (columns["event_time"] or columns["visit"]):
        yield "Survival needs `columns.event_time`, or `columns.visit` and a diagnosis at each."
    elif config["lags"]["outcome"]:
        yield "A survival outcome already follows the arrays. Remove `lags.outcome`."
    if kind == "continuous":
        if outcome["cases"]:
            yield "`outcome.cases` is for a diagnosis. Set `outcome.kind` to binary or survival."
        return
    if outcome["transform"] != "none":
        yield f"A {kind} outcome takes no transform. Remove `outcome.transform`."
    if config["model"]["method"] != "adjusted" or not config["model"]["intercept"]:
        yield f"A {kind} outcome needs `model.method: adjusted` and `model.intercept: true`."


def _refuse(source: str, problems: list[str]) -> None:
    problems = sorted(set(problems))
    if len(problems) == 1:
        raise InputError(f"{source}: {problems[0]}")
    if problems:
        raise InputError(f"{source} has {len(problems)} problems:\n- " + "\n- ".join(problems))
