"""Small Open-PSA files for the tests, and what we and SCRAM make of them."""

import subprocess
from xml.etree import ElementTree

import pytest

import reportgen
from reportgen.model.site import Source
from reportgen.reading import read_model
from tests.build import save

TIME = "<system-mission-time/>"


def tag(element, *parts, **attributes):
    """Numbers become <float>s, and `event_tree=` becomes `event-tree=`."""
    said = "".join(f' {name.replace("_", "-")}="{value}"' for name, value in attributes.items())
    inner = "".join(part if isinstance(part, str) else f'<float value="{part}"/>' for part in parts)
    return f"<{element}{said}>{inner}</{element}>"


def define(kind, name, *parts, **attributes):
    return tag(f"define-{kind}", *parts, name=name, **attributes)


def events(*names):
    return "".join(tag("event", name=name) for name in names)


def model(*parts):
    return tag("opsa-mef", *parts)


def one_cause(expression, *more):
    cause = define("basic-event", "a", expression)
    return model(define("fault-tree", "t", define("gate", "top", events("a")), cause, *more))


def read(text, hours=8760):
    return read_model(Source("model.xml", text.encode()), {"mission time": f"{hours} hours"})


def figures(loaded):
    """The probability of each row, and of each sequence under (initiating event, sequence)."""
    tree = reportgen.analyse(loaded).to_dict()["tree"]
    found = {id_: event["probability"] for id_, event in tree["events"].items()}
    for start, ends in tree.get("sequences", {}).items():
        found |= {(start, end): probability for end, probability in ends.items()}
    return found


def refusal(text):
    with pytest.raises(reportgen.InvalidInput) as raised:
        read(text)
    return str(raised.value)


def scram(folder, text, hours=8760):
    command = ["scram", "--probability", "true", "--ccf", "true", "--mission-time", str(hours)]
    done = subprocess.run([*command, save(folder / "peer.xml", text.encode())], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    report = ElementTree.fromstring(done.stdout)
    found = {row.get("name"): float(row.get("probability")) for row in report.iter("sum-of-products")}
    for start in report.iter("initiating-event"):
        found |= {(start.get("name"), end.get("name")): float(end.get("value")) for end in start.iter("sequence")}
    return found
