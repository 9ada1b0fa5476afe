from standards.iec63193.manual import EXAMPLE
from standards.iec63193.table import TESTS
from tests.standards.iec63193.records import GOOD, judge, programme


def test_every_test_has_its_table_with_a_line_for_each_unit():
    tables = judge(EXAMPLE).tables
    assert [table.step for table in tables] == list(TESTS)
    for table in tables:
        assert sum(len(line.batteries) for line in table.lines) == TESTS[table.step].monoblocs
        assert {len(line.cells) for line in table.lines} == {len(table.units)} == {len(table.heads) - 1}


def test_a_capacity_is_never_rounded_up_to_its_guidance():
    runs = {"duration_min": "119.99", "start_c": 25, "mass_g": 7040}, {"duration_min": 126, "start_c": 25}
    (table,) = judge(programme("5.2", *((1, run) for run in runs))).tables
    assert (table.name, table.units, table.judged_by) == ("Table 2", ("A", "Ah", "kg"), "A.2.1")
    assert [(line.label, line.cells, line.outcome) for line in table.lines] == [
        ("1, run 1", ("10.00", "19.998", "7.04"), "reported"),
        ("1, run 2", ("10.00", "21.00", "7.04"), "met"),
    ]


def test_a_sign_that_is_too_small_is_no_required_marking():
    (table,) = judge(programme("6.13", (1, GOOD["6.13"] | {"symbol_mm": 10}))).tables
    assert table.lines[0].cells == ("N", "Y", "Y", "Y")
    assert "smallest warning symbol: 10.0" in table.notes[0]


def test_a_string_has_one_line_and_one_plot_over_all_its_runs():
    runs = [200, 190], [140, 130, 120]
    evaluation = judge(programme("6.6", *((1, {"discharge_min": run}) for run in runs)))
    (line,) = evaluation.tables[0].lines
    assert (line.label, line.cells, line.outcome) == ("1, 2, 3 and 4", ("2",), "missed")
    assert evaluation.charts[0].lines == {1: ((1, 200), (2, 190), (3, 140), (4, 130), (5, 120))}
