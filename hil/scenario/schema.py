"""A JSON Schema for scenario files, made from their declarations and explained by the manual.

It checks each key alone. No key is required, since a base or `--set` may give it.
"""

import re
from collections import defaultdict
from collections.abc import Iterator
from typing import Any

from pydantic import BaseModel
from pydantic.json_schema import GenerateJsonSchema
from pydantic_core import core_schema

from biohil.hil.results.metrics import BENCH, CHAIN
from biohil.hil.scenario import manual
from biohil.hil.scenario.section import declared_keys
from biohil.hil.scenario.tables import MAX_BLOCKS, Tables

Schema = dict[str, Any]

_DRAFT = "http://json-schema.org/draft-07/schema#"  # the newest that every editor knows
_TEXT: Schema = {"type": "string"}
_WHOLE: Schema = {"type": "integer"}
_NET: Schema = {"type": ["string", "integer"]}
_NETS: Schema = {"type": ["string", "integer", "array"], "items": _NET}
_DOTTED_PARTS: Schema = {"additionalProperties": {"type": ["string", "number", "object"]}}

# What the sections' validators take beside a key's declared type.
_LOOSER_SPELLINGS: dict[str, Schema] = {
    "adc.negative_input": _NET,
    "front_end.inputs": _NETS,
    "front_end.omit": _NETS,
    "front_end.output": _NET,
    "front_end.electrodes.*": _NET,
    "front_end.outputs.*": _NET,
    "front_end.reference": _NET,
    "front_end.ground": _NET,
    "front_end.parts": {"type": "object", **_DOTTED_PARTS},
    "front_end.as_built": {"type": "object", **_DOTTED_PARTS},
    "front_end.models.*": _TEXT,
    "run.targets": _TEXT,
    "verify.lengths": _WHOLE,
    "control.rtl": _TEXT,
    "target.hdl.rtl": _TEXT,
    "block.*.hdl.rtl": _TEXT,
    "detector.hdl.rtl": _TEXT,
}


def scenario_schema() -> Schema:
    declared = Tables.model_json_schema(schema_generator=_ForToml)
    root = _written_out(declared, declared.pop("$defs"), "")
    keys, manuals = root["properties"], _explanations()
    keys["limits"] |= _limits(keys["limits"]["additionalProperties"])
    sweep = _sweep(root)
    keys["block"] = _blocks(keys["block"])
    keys["extends"] = {**_TEXT, "description": manuals[Tables, "extends"]}
    keys["sweep"] = {**sweep, "description": manuals[Tables, "sweep"]}
    return {"$schema": _DRAFT, "title": "A biohil scenario", **root}


class _ForToml(GenerateJsonSchema):
    """TOML has no null, and the manual's words replace the code's own titles and docstrings."""

    def __init__(self, *arguments: Any, **keywords: Any) -> None:
        super().__init__(*arguments, **keywords)
        self._explanations = _explanations()

    def nullable_schema(self, schema: core_schema.NullableSchema) -> Schema:
        return self.generate_inner(schema["schema"])

    def model_schema(self, schema: core_schema.ModelSchema) -> Schema:
        keys = super().model_schema(schema)["properties"]
        for name, key in keys.items():
            key.pop("title", None)
            if not isinstance(key.get("default"), str | int | float):
                key.pop("default", None)
            if explanation := self._explanations.get((schema["cls"], name)):
                key["description"] = explanation
        return _table(keys)


def _explanations() -> dict[tuple[type[BaseModel], str], str]:
    """By section and key. A key that has rows on several pages gets them all."""
    sections = dict(declared_keys(Tables))
    found = defaultdict(list)
    for key, default, meaning, page in manual.entries():
        key = key[:-1] if key[-1] == "*" else key
        sentences = (meaning, default and f"Default: {default}", f"See {page}")
        text = " ".join(f"{sentence.rstrip('.')}." for sentence in sentences if sentence)
        found[sections.get(key, Tables), key[-1]].append(_without_links(text))
    return {key: "\n\n".join(dict.fromkeys(texts)) for key, texts in found.items()}


def _without_links(markdown: str) -> str:
    return re.sub(r"\[((?:`[^`]*`|[^][])*)\]\([^)]*\)", r"\1", markdown)


def _written_out(schema: Schema, sections: Schema, key: str) -> Schema:
    """Without references, beside which editors ignore a description, and with looser spellings."""
    own = {**sections.get(schema.get("$ref", "").rpartition("/")[2], {}), **schema}
    own.pop("$ref", None)
    if "properties" in own:
        own["properties"] = {
            name: _written_out(inner, sections, f"{key}.{name}")
            for name, inner in own["properties"].items()
        }
    if isinstance(own.get("additionalProperties"), dict):
        own["additionalProperties"] = _written_out(
            own["additionalProperties"], sections, f"{key}.*"
        )
    if "items" in own:
        own["items"] = _written_out(own["items"], sections, f"{key}[]")
    if "anyOf" in own:
        own["anyOf"] = [_written_out(arm, sections, f"{key}|") for arm in own["anyOf"]]
    looser = _LOOSER_SPELLINGS.get(key.removeprefix("."))
    return _either(own, looser) if looser else own


def _table(keys: Schema) -> Schema:
    return {"type": "object", "properties": keys, "additionalProperties": False}


def _either(usual: Schema, *others: Schema) -> Schema:
    return {**_description(usual), "anyOf": [usual, *others]}


def _description(schema: Schema) -> Schema:
    return {"description": schema["description"]} if "description" in schema else {}


def _blocks(numbered: Schema) -> Schema:
    """`[[block]]`, a single `[block]`, or `[block.1]` and so on."""
    block = numbered["additionalProperties"]
    listed = {"type": "array", "items": block, "maxItems": MAX_BLOCKS, **_description(numbered)}
    return _either(listed, {**block, "patternProperties": {"^[0-9]+$": block}})


def _limits(limit: Schema) -> Schema:
    """Names with a dot, as `hdl.luts`, depend on the run. Unquoted, they are tables of tables."""
    meanings = defaultdict(list)
    for metric in (*CHAIN.values(), *BENCH.values()):
        meanings[metric.name].append(f"{metric.heading}: {metric.meaning}.")
    nested = {"$ref": "#/properties/limits/additionalProperties"}
    return {
        "properties": {
            name: {**limit, "description": "\n\n".join(dict.fromkeys(texts))}
            for name, texts in meanings.items()
        },
        "patternProperties": {r"\.": limit},
        "additionalProperties": {"type": "object", "additionalProperties": _either(limit, nested)},
    }


def _sweep(table: Schema) -> Schema:
    """Each key within this table takes a list, by its dotted name or in tables of tables."""
    keys, patterns = {}, {}
    for name, key in _keys_within(table):
        keys[name] = {"type": "array", "minItems": 1, "items": key, **_description(key)}
        if _takes_any_name(key):
            patterns[rf"^{re.escape(name)}\."] = {"type": ["array", "object"]}
            keys[name] = _either(keys[name], {"type": "object"})
        elif "properties" in key:
            keys[name] = _either(keys[name], _sweep(key))
        elif name in ("signal.file", "file"):
            keys[name] = _either(keys[name], _TEXT)  # a pattern
    return {**_table(keys), "patternProperties": patterns}


def _keys_within(table: Schema) -> Iterator[tuple[str, Schema]]:
    for name, key in table.get("properties", {}).items():
        yield name, key
        if not _takes_any_name(key):
            yield from ((f"{name}.{inner}", schema) for inner, schema in _keys_within(key))


def _takes_any_name(key: Schema) -> bool:
    """Whether it is a table whose keys are the user's own, as `front_end.parts` is."""
    is_open = key.get("type") == "object" and key.get("additionalProperties") is not False
    return is_open or any(map(_takes_any_name, key.get("anyOf", ())))
