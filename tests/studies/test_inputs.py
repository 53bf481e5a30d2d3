"""An input is checked alike in a call and in a study."""

import dataclasses
import inspect
import json

import pytest

import maintlib as ml
from maintlib.catalogue import MODELS, schema_of


def test_every_call_is_refused_with_our_own_error():
    wear = ml.GammaWear(0.1, scale=0.2)
    for _ in range(2):
        with pytest.raises(ml.InputError, match="rate: must be greater than 0, not -1"):
            dataclasses.replace(wear, rate=-1)


def test_a_signature_names_the_fields():
    parameters = inspect.signature(ml.GammaWear).parameters
    assert [name for name, one in parameters.items() if one.default is one.empty] == [
        "rate",
        "scale",
    ]
    with pytest.raises(TypeError, match="rate, scale"):
        ml.GammaWear(1, 2, 3)


@pytest.mark.parametrize("model", MODELS)
def test_the_json_schema_gives_every_key_a_type(model):
    schema = json.loads(json.dumps(schema_of(model).model_json_schema()))
    for part in [schema, *schema.get("$defs", {}).values()]:
        for key, field in part.get("properties", {}).items():
            assert field.keys() & {"type", "anyOf", "$ref", "enum", "const"}, key
            assert not field.keys() & {"gt", "ge", "lt", "le"}, key


@pytest.mark.parametrize("name", MODELS)
def test_a_topic_names_its_model(name):
    assert schema_of(MODELS[name].topic) is schema_of(name)
