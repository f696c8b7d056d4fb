import pytest

from simcouple import SimulationError


def table(*rows, cell="td"):
    lines = ("<tr>" + "".join(f"<{cell}>{x}</{cell}>" for x in row.split("|")) for row in rows)
    return "<table>\n" + "</tr>\n".join(lines) + "</tr></table>\n"


def report(name, zone, title, *rows):
    head = f"<hr><p>Report:<b> {name}</b></p><p>For:<b> {zone}</b></p><p>Timestamp: <b>9:30</b></p>"
    return f"{head}\n<b>{title}</b><br><br>\n{table(*rows)}"


BUILDING = (
    "<html><title>End Uses</title><body>\n"
    + report(
        "Annual", "All", "End Uses", "|Gas [GJ]|Water", "Heating| 12.5|0", "&nbsp;||", "Fans|2|1"
    )
    + "<i>Note: gas heats it.</i><br><b>End Uses By Subcategory</b><br>\n"
    + table("|Part|Gas [GJ]", "Heating|Boiler|10.5", "|R&amp;D|2")
    + '<p><a href="#1">Annual</a></p><p><a href="#2">Demand</a></p>\n'
    + report("Demand", "All", "End Uses", "|Gas [W]", "Heating|900")
    + report("Comfort", "EAST", "Monthly", "|Hours", "May|3", "June|4", "Total|7")
    + report("Comfort", "WEST", "Monthly", "|Hours", "May|5", "June|6", "Total|11")
    + "</body></html>"
)

SPANNED = """<h2>2.1 Modes</h2><p>Each is undamped.</p>
<TABLE id=modes><CAPTION>Table 3: Frequencies (Hz)
<TR><TH ROWSPAN=2>Part<TH rowspan=2>Mode<TH colspan=2>Dry<TH colspan=2>Wet
<TR><TH>f<TH>&zeta;<TH>f<TH>&zeta;
<TR><TD rowspan=2><font><strong>hull<TD>1<TD>1.5<TD>0.1<TD>1.25<TD>&minus;0.2
<TR><TD>2<TD colspan=2>3.5<TD>3.25<TD>0.4
</TABLE>"""


@pytest.mark.parametrize(
    ("rule", "value"),
    [
        ({"table": ["Annual", "End Uses"], "column": "Gas", "row": "Heating"}, 12.5),
        ({"table": ["Demand", "End Uses"], "column": 2, "row": "Heating"}, 900),
        ({"table": "end uses", "occurrence": "first", "column": "Gas [GJ]"}, [12.5, 2]),
        ({"table": "End Uses By *", "column": "Gas", "row": ["Heating", "R&D"]}, 2),
        ({"table": ["Comfort", "WEST"], "column": "Hours", "until": "Total"}, [5, 6]),
        ({"table": ["Report: Comfort", "For: EAST", "Monthly"], "column": 2, "index": 1}, 4),
        ({"table": "Monthly", "occurrence": "all", "column": "Hours", "row": "Total"}, [7, 11]),
        ({"column": "Water", "index": -1}, 1),
        (
            {"table": ["Annual", "End Uses"]},
            {"1": ["Heating", "Fans"], "Gas [GJ]": [12.5, 2], "Water": [0, 1]},
        ),
    ],
)
def test_a_table_is_picked_by_the_titles_above_it(read, rule, value):
    assert read(BUILDING, "html", **rule) == value


@pytest.mark.parametrize("title", ["Modes", "modes", "Frequencies", ["Modes", "Table 3"]])
def test_spans_and_unclosed_tags_are_laid_out_as_in_a_browser(read, title):
    assert read(SPANNED, "html", table=title, column="Wet f") == [1.25, 3.25]
    assert read(SPANNED, "html", table=title, column="Wet ζ", row=["hull", 1]) == -0.2
    assert read(SPANNED, "html", table=title, column="Dry ζ", row=["hull", 2]) == 3.5


@pytest.mark.parametrize(
    ("content", "rule", "value"),
    [
        (table("Mass|12.5 kg", "Cost|3"), {"column": 2, "row": "Mass"}, 12.5),
        ("<table><tr><th>Model<td>wing<tr><th>Cd<td>0.5</table>", {"column": 2, "index": 1}, 0.5),
        (table("Part|2020|2021", "a|1|2"), {"column": "2021", "header": 1}, [2]),
        (table("t|u", "[s]|[m]", "0|1", "t|u", "1|2"), {"column": "u"}, [1, 2]),
        (table("Loads", "t|u", "0|1"), {"table": "Loads", "column": "u"}, [1]),
        (table("|Zone|Area", "1|EAST|4", "2|WEST|5"), {"column": "Area", "row": "WEST"}, 5),
        (table("u|v", "1.234,5|2"), {"column": "u", "decimal": ","}, [1234.5]),
        (table("u|v", "1,234|2"), {"column": "u", "decimal": "."}, [1234]),
        (table("u|ok", "1|not yet"), {"column": "ok", "index": 0, "text": True}, "not yet"),
        (table("C<sub>D</sub>|A (m<sup>2</sup>)", "1|2"), {"column": "CD"}, [1]),
        ("<body><table><tr><td>u<tr><td>1</body>", {"column": "u"}, [1]),
        (
            f"<script>'{table('u', '9')}'</script><!--{table('u', '8')}-->{table('u', '1')}",
            {},
            None,
        ),
        (
            f"<table><tr><td>Loads<tr><td>{table('u', '1')}<tr><td>Lifts{table('u', '2')}</table>",
            {"table": "Lifts", "column": "u"},
            [2],
        ),
    ],
)
def test_tables_of_other_makes_are_read(read, content, rule, value):
    assert read(content, "html", **rule) == (value or {"u": [1]})


CASES = f"<h2>Case 1</h2><p>It failed.</p><h2>Case 2</h2><h3>Stress</h3>{table('s', '2')}"


@pytest.mark.slow
@pytest.mark.parametrize(
    ("content", "rule", "words"),
    [
        (BUILDING, {"table": "End Uses", "column": "Gas", "row": "Heating"}, "900 here and 12.5"),
        (BUILDING, {"table": "End", "column": 2}, 'A title counts whole, as "End Uses" does'),
        (BUILDING, {"table": ["Annual", "Monthly"]}, 'section "Annual" has no title "Monthly"'),
        (BUILDING, {"table": ["Comfort", "NORTH"]}, 'has no title "NORTH"'),
        (BUILDING, {"table": ["Annual", "End Uses"], "column": "Watr"}, 'Did you mean "Water"?'),
        (BUILDING, {"table": "WEST", "column": "Hours"}, 'Leave it out with until = "Total"'),
        (BUILDING, {"table": "WEST", "column": 3}, "the table has 2"),
        (BUILDING[:-60], {"table": "WEST", "column": 2, "row": "May"}, "unfinished"),
        (SPANNED, {"column": "f"}, 'may be "Dry f" (column 3) and "Wet f" (column 5)'),
        (SPANNED, {"column": "Dry f", "row": "hull"}, "with other values"),
        (CASES, {"table": ["Case 1", "Stress"], "column": "s"}, 'has no title "Stress"'),
        (f"{CASES}<h3>Strain</h3>{table('s', '3')}", {"table": "Case 2"}, "Pick one with"),
        (CASES, {"table": "Case 1", "column": "s"}, "no table stands right under"),
        (f"<b>A</b><br>None<br><b>B</b>{table('s', '2')}", {"table": "A"}, "no table stands"),
        (f"<b>A</b>{table('s', '2')}<b>A</b>", {"table": "A", "occurrence": "last"}, "no table"),
        (table("a|b|c", "1|2|3", "4|6"), {"column": "b"}, 'out:4: output "y": this row has 2'),
        (table("a|b", "1|2|3"), {"column": "b"}, "this row has 3 cells"),
        (table("a|b", "1|2", "diverged", "3|4"), {"column": "b"}, "stands across the table"),
        (table("a|b", "1|&nbsp;"), {"column": "b"}, 'found no value in column "b".'),
        (table("a|b", "1|10<sup>3</sup>"), {"column": "b"}, 'found "10^3"'),
        (table("a|b", "1|2<br>3"), {"column": "b"}, 'found "2 3"'),
        (table("a|b", "1|<i hidden>0</i>2"), {"column": "b"}, "not a number"),
        (table("a|b", "1|1.5 x10<sup>3</sup>"), {"column": "b"}, "not a number"),
        (table("a|b", "1|2 kW", "2|3 MW"), {"column": "b"}, 'the column is in "kW"'),
        (table("a|b", "1|1,234"), {"column": "b"}, "Say decimal"),
        (table("a|b", "1,5|1.234"), {"column": "b"}, "decimal commas too"),
        (table("Mass|1.5"), {"column": "Mass"}, "has no header"),
        ("<table><tr><th>u<tr><td>1<tfoot><tr><td>1</table>", {"column": "u"}, "sums up"),
        ("<table>" + "<tr><td colspan=1000 rowspan=0>1" * 200 + "</table>", {}, "2,000,000 cells"),
        pytest.param(
            f"<table><tr>{'<td colspan=1000>1' * 10}<td rowspan=0>1{'<tr><td>1' * 200}</table>",
            {},
            "2,000,000 cells",
            id="blanks before a cell that hangs down",
        ),
        ("no tables here", {}, "the page has no table"),
    ],
    ids=lambda value: str(value)[:30],
)
def test_what_is_unclear_fails_with_its_line(refusal, content, rule, words):
    assert words in refusal(content, "html", **rule)


def test_a_reading_has_its_cell_s_line_and_its_header_as_layout(build, write, tmp_path):
    parser = build("html", file="out", read={"y": {"column": "Gas", "row": "b"}})
    page = "<table><tr><td><td>Gas [GJ]\n<tr><td>a<td>1\n<tr><td>b\n  <td>2.5\n</table>"
    write("out", page)
    first = parser.read({}, tmp_path)["y"]
    assert (first.value, first.line, first.text) == (2.5, 4, "  <td>2.5")
    write("out", page.replace("GJ", "kWh"))
    assert parser.read({}, tmp_path)["y"].layout != first.layout
    write("out", page.replace("2.5", "NaN"))
    with pytest.raises(SimulationError, match='out:4: output "y": found "NaN" in column "Gas"'):
        parser.read({}, tmp_path)
