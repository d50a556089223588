"""The exported JSON Schema, as an independent validator applies it."""

import json
import tomllib
from pathlib import Path

import pytest
from jsonschema import Draft7Validator
from markdown_it import MarkdownIt
from pydantic import ValidationError

from biohil.hil.scenario.schema import scenario_schema
from biohil.hil.scenario.section import declared_keys
from biohil.hil.scenario.tables import Tables

ROOT = Path(__file__).parents[3]


@pytest.fixture(scope="module")
def schema():
    return scenario_schema()


def mistakes(schema, document):
    return [error.message for error in Draft7Validator(schema).iter_errors(document)]


def scenarios_in_the_docs():
    for page in (ROOT / "README.md", *(ROOT / "docs").rglob("*.md")):
        for block in MarkdownIt().parse(page.read_text()):
            if block.info.startswith("toml"):
                document = tomllib.loads(block.content)
                is_a_profile = document.get("format") == 2
                if not is_a_profile and "family" not in document:  # which a library has
                    yield f"{page.name}:{block.map[0] + 1}", document


def test_export_writes_a_valid_schema(biohil, schema):
    (file,) = biohil("export", "schema", "-o", ".", "--json").json["files"]
    assert json.loads(Path(file).read_text()) == schema
    Draft7Validator.check_schema(schema)
    assert "takes no name" in biohil("export", "schema", "ecg", "-o", ".").refusal()


def test_every_shipped_and_documented_scenario_is_valid(schema):
    documents = dict(scenarios_in_the_docs())
    documents |= {p: tomllib.loads(p.read_text()) for p in (ROOT / "scenarios").rglob("*.toml")}
    assert len(documents) > 50
    assert {name: found for name in documents if (found := mistakes(schema, documents[name]))} == {}


@pytest.mark.parametrize(
    "text",
    [
        "",
        'extends = "base.toml"\ninterference.wander.hz = 1',
        'front_end = { inputs = "a,b", output = 3, parts.X1.R3 = "1k", models.U1 = "OP07" }',
        'limits = { budget.adc.max = 1, "hdl.luts".max = 9, fir.arm.cycles.max = 9 }',
        'sweep = { codec.prdn = [2], "adc.bits" = [8], "signal.file" = "*.hea" }',
        'sweep = { "front_end.parts.R8" = ["1k"], front_end.parts.R7 = [1e3] }',
        'sweep = { "interference.wander" = [{ mv = 1 }], "block.1.params.notch_hz" = [50] }',
        'block = [{ name = "filter", hdl.rtl = "a.v" }]',
        'block = { name = "filter" }',
        "block.2.params.notch_hz = 60",
    ],
)
def test_it_takes_bases_and_other_spellings(schema, text):
    assert mistakes(schema, tomllib.loads(text)) == []


@pytest.mark.parametrize(
    "text",
    [
        'singal.sample = "ecg"',
        "signal.duration = 3",
        'signal.duration_s = "3 s"',
        'signal.synthetic = "egc"',
        "adc.bits = 40",
        "adc.bits = 10.5",
        "interference.wander.mV = 1",
        "front_end.models.U1.cmrr = 90",
        "link.outages = [{ at = 1 }]",
        "limits.prnd.max = 5",
        "limits.prdn.maximum = 5",
        "limits.prdn = 5",
        'sweep."codec.prnd" = [2]',
        'sweep."codec.prdn" = 2',
        "sweep.adc.bits = [40]",
        'block = [{ nmae = "filter" }]',
        "extends = 1",
    ],
)
def test_it_finds_a_typo(schema, text):
    assert mistakes(schema, tomllib.loads(text))


def has_the_right_type(section, name, value):
    try:
        section.__pydantic_validator__.validate_assignment(section.model_construct(), name, value)
    except ValidationError as error:
        return all(not found["loc"] for found in error.errors())  # only a rule across keys failed
    except (AttributeError, TypeError):
        return True  # such a rule met the empty section
    return True


def test_it_takes_whatever_a_validator_takes(schema):
    values = ("a", "a,b", 1, 2.5, ["a"], [1], ["a", "b"], [1, 2], {"a": "b"}, {"a": {"b": 1}})
    refused = []
    for key, section in declared_keys(Tables):
        if section is Tables or "outages" in key[:-1]:
            continue
        for value in (value for value in values if has_the_right_type(section, key[-1], value)):
            document = value
            for name in reversed(key):
                document = {name.replace("*", "cr" if key[0] == "limits" else "1"): document}
            if mistakes(schema, document):
                refused.append(f"{'.'.join(key)} = {value!r}")
    assert refused == [], "add these to _LOOSER_SPELLINGS in hil/scenario/schema.py"


def test_keys_and_metrics_are_explained_in_the_manuals_words(schema):
    tables = schema["properties"]
    bits = tables["adc"]["properties"]["bits"]
    assert (bits["default"], bits["minimum"], bits["maximum"]) == (10, 4, 24)
    assert bits["description"].endswith("Default: 10. See docs/digital/adc.md.")
    assert tables["sweep"]["properties"]["adc.bits"]["description"] == bits["description"]
    assert "Compression ratio" in tables["limits"]["properties"]["cr"]["description"]
    swept = tables["sweep"]["properties"]
    assert [name for name in swept if "description" not in swept[name]] == []
    assert "](" not in json.dumps(schema)
