import pytest
from jsonschema import Draft202012Validator

from nfb_app.schema.json_schema import protocol_schema
from nfb_app.schema.loading import shipped_protocols
from nfb_app.schema.yaml.document import parse_yaml
from scripts.make_reference import files
from tests.support import SIMPLE


def faults(text):
    return list(Draft202012Validator(protocol_schema()).iter_errors(parse_yaml(text, "").data))


def test_other_editors_accept_every_shipped_protocol():
    Draft202012Validator.check_schema(protocol_schema())
    for name, path in shipped_protocols().items():
        assert faults(path.read_text("utf-8")) == [], name


@pytest.mark.parametrize(("old", "new"), [("window", "windw"), ("sound: beep", "screen: barr")])
def test_other_editors_see_a_typing_error(old, new):
    assert not faults(SIMPLE)
    assert faults(SIMPLE.replace(old, new))


def test_the_published_schema_and_reference_are_current():
    for path, text in files().items():
        assert path.read_text("utf-8") == text, "Run scripts/make_reference.py."
