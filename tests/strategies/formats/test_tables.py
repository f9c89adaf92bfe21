import datetime
import io
import math
import zipfile

import openpyxl
import pytest

from stpu import Plan
from strategies.formats.saving import render
from strategies.plan import limits
from support.plan_files import bounds, doubted, edited, read, refusal, sample

FERRY = [
    ("origin", "sail", 2, 5.5, False),
    ("sail", "dock", 20, 30, True),
    ("dock", "café", 1, math.inf, False),
    ("origin", "café", 0, 1200, False),
]
HEADER = ["from", "to", "min", "max"]


def workbook(*rows, change=None):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    if change:
        change(book)
    book.save(content := io.BytesIO())
    return content.getvalue()


def repacked(content, name, change):
    with zipfile.ZipFile(io.BytesIO(content)) as old, zipfile.ZipFile(copy := io.BytesIO(), "w", 8) as new:
        for part in old.namelist():
            new.writestr(part, change(old.read(part)) if part.endswith(name) else old.read(part))
    return copy.getvalue()


@pytest.mark.parametrize(
    "text",
    [
        sample("csv"),
        sample("csv").replace(",", "\t"),
        sample("csv").replace(",", " , "),
        "sep=;\n" + sample("csv").replace(",", ";").replace("5.5", "5,5"),
        edited("csv", "5.5", '"5,5"'),
        "From here to there,,\n,,\n" + edited("csv", "\nsail", "\n\n,,,\n# at sea\nsail"),
        edited("csv", "from,to,min,max,contingent", '"Start","END",Lower bound,Max_duration,Contingent?'),
        sample("csv").replace("yes", "X").replace(",no,", ",,"),
        "\n".join(",".join(reversed(line.split(","))) for line in sample("csv").splitlines()),
    ],
)
def test_tables_as_people_make_them(text):
    assert bounds(read(text)) == FERRY


def test_units_from_headings_rows_and_cells():
    plan = read("from,to,min (min),Max [h],unit\na,b,1,2,\na,b,30 s,PT3M,\na,b,60,120,s")
    assert (plan.unit, [(k.min, k.max) for k in plan.links]) == ("min", [(1, 120), (0.5, 3), (1, 2)])


def test_settings_choices_and_distributions():
    plan = read(
        "Unit: min\norigin;a\nchoice;route;quay=1,5\n"
        "from;to;min;max;contingent;when;distribution;mean;sd;relax max\n"
        "a;b;1;9;x;route: quay;Normal;5;90 s;2"
    )
    assert (plan.unit, plan.origin, plan.choices["route"].options) == ("min", "a", {"quay": 1.5})
    assert plan.to_mapping()["links"][0] == {
        "from": "a",
        "to": "b",
        "min": 1,
        "max": 9,
        "contingent": True,
        "when": {"route": "quay"},
        "distribution": {"type": "normal", "mean": 5, "sd": 1.5},
        "relax": {"max": 2},
    }


@pytest.mark.parametrize("mark", ",.")
def test_other_numbers_settle_a_mark_before_three_digits(mark):
    assert read(f"from;to;min;max\na;b;0{mark}5;1{mark}125").links[0].max == 1.125
    assert "ambiguous" in refusal(f"from;to;min;max\na;b;0;1{mark}125")


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("from,to,min,max\na,b,1,2,5", "line 2: `5` is in a column without a heading"),
        ("from,to,min,maxx\na,b,1,2", "line 1: unknown column `maxx`. Did you mean `max`?"),
        ("from,to,duration\na,b,1", "unknown column `duration`"),
        ("from,to,max\n,,min\na,b,1", "line 2: this row lacks `from` and `to`"),
        ("from,to,max\na,b,1\nTotal,,1", "line 3: this row lacks `to`"),
        ("from,to,max,ub\na,b,1,2", "both give `max`"),
        ("from,to,contingent\na,b,maybe", "expected yes or no"),
        ("from,to,when\na,b,route=quay", "`choice | route | quay`"),
        ("choice,route,quay\nfrom,to,when\na,b,route=qay", "Did you mean `quay`?"),
        ('from,to,name\na,b,"open\nb,c,next', "line 2: a double quote opens"),
        ('from,to,max,min,contingent,name\na,b,1,0,,"open\nb,c,2', "line 2: a double quote opens"),
        ("from;to;min;max\na;b;0,5;1.200", "ambiguous"),
    ],
)
def test_table_refusals(text, cause):
    assert cause in refusal(text)


def test_what_a_table_passes_over_is_named():
    assert "`owner` is ignored" in doubted("from,to,min,max,contingent,owner\na,b,1,2,,me")[1]
    assert "line 1: this row is above the header" in doubted("a,b,1,2\nfrom,to,min,max\nb,c,1,2")[1]
    assert "no links" in doubted("from,to")[1]


def test_a_workbook_with_a_title_and_merged_cells():
    rows = ["Plan"], [], HEADER, [1, "b", 1.125, 2], [None, "c", "90 s", None]

    def merge(book):
        for cells in ("A1:D1", "A4:A5"):
            book.active.merge_cells(cells)

    plan = read(workbook(*rows, change=merge))
    assert bounds(plan) == [("1", "b", 1.125, 2, False), ("1", "c", 90, math.inf, False)]
    assert plan.line_of(1) == 5


def test_times_and_dates_in_a_workbook():
    timed = HEADER, ["a", "b", 0, datetime.time(1, 30)]

    def without_seconds(book):
        book.active["D2"].number_format = "h:mm"

    assert read(workbook(*timed)).links[0].max == 5400
    assert "`1:30` is ambiguous" in refusal(workbook(*timed, change=without_seconds))
    assert "not a number" in refusal(workbook(HEADER, ["a", "b", 0, datetime.date(2024, 5, 1)]))


def test_a_formula_counts_only_with_its_result():
    content = workbook(HEADER, ["a", "b", 0, "=1+2"])
    assert "line 2: the formula in `D2` has no stored result" in refusal(content)
    computed = repacked(content, "sheet1.xml", lambda xml: xml.replace(b"</f>", b"</f><v>3</v>"))
    assert read(computed).links[0].max == 3


@pytest.mark.parametrize(("stored", "flag", "refused"), [(0, 1, True), (0, 0, False), (3, 1, False)])
def test_a_zero_that_was_never_computed_is_refused(stored, flag, refused):
    def mark(book):
        book.calculation.fullCalcOnLoad = bool(flag)

    content = workbook(HEADER, ["a", "b", "=1+2", 9], change=mark)
    content = repacked(content, "sheet1.xml", lambda xml: xml.replace(b"</f>", b"</f><v>%d</v>" % stored))
    if refused:
        assert "the formula in `C2`" in refusal(content)
    else:
        assert read(content).links[0].min == stored


def test_a_second_sheet_of_links_is_named():
    content = workbook(HEADER, ["a", "b"], change=lambda book: book.create_sheet("More").append(HEADER))
    assert "`More`" in doubted(content)[1]


def test_crafted_and_damaged_workbooks():
    content = workbook(HEADER, ["a", "b"])
    assert "damaged" in refusal(content[:-100])
    assert "DOCTYPE" in refusal(repacked(content, "sheet1.xml", lambda xml: b"<!DOCTYPE a []>" + xml))
    assert "when unpacked" in refusal(repacked(content, "sheet1.xml", lambda _: b" " * limits.FILE_BYTES))


def test_a_name_like_a_formula_stays_text():
    plan = Plan.model_validate({"origin": "=1+1", "links": [{"from": "=1+1", "to": "'@b", "min": -1}]})
    assert "'=1+1,''@b,-1" in render(plan, "plan.csv").decode()
    cell = openpyxl.load_workbook(io.BytesIO(render(plan, "plan.xlsx"))).active["B2"]
    assert (cell.value, cell.data_type) == ("=1+1", "s")
    assert read(render(plan, "plan.csv")) == read(render(plan, "plan.xlsx")) == plan
