import json

import pytest

from standards import catalogue, document
from standards.errors import Refusal
from tests.standards.en50342_1.records import judge, read


def agrees(found, wanted):
    figures = wanted.get("figures", {})
    return all(found[key] == value for key, value in wanted.items() if key != "figures") and figures == pytest.approx(
        {name: found["figures"].get(name) for name in figures}, rel=1e-4
    )


@pytest.mark.parametrize("standard", catalogue.STANDARDS)
def test_the_model_labelled_cases_come_out_as_labelled(shared, standard):
    cases = map(json.loads, (shared / "cases" / "verdicts.jsonl").read_text(encoding="utf-8").splitlines())
    ours = [case for case in cases if case["input"]["standard"] == standard]
    if not ours:
        pytest.skip("No case is of this standard.")
    for case in ours:
        name, expected = case["name"], case["expect"]
        if expected.get("refused"):
            read(case["input"] | {"results": [], "replacements": []})
            with pytest.raises(Refusal):
                judge(case["input"])
            continue
        got = json.loads(document.dumps(document.write_evaluation(judge(case["input"]))))
        due = {str(step["battery"]): step["step"] for step in got["due"]}
        assert got["verdict"] == expected.get("verdict", got["verdict"]), name
        assert expected.get("sections", {}).items() <= got["sections"].items(), name
        assert {battery: due.get(battery) for battery in expected.get("due", {})} == expected.get("due", {}), name
        for wanted in expected.get("findings", []):
            assert any(agrees(found, wanted) for found in got["findings"]), name
