import gzip
import http.server
import threading

import pytest

from simcouple import StudyError

RUN = """<?xml version="1.0" encoding="ISO-8859-1"?>
<r:run xmlns:r="urn:run" xmlns="urn:default" r:code="7">
 <!-- <mass>9</mass> -->
 <step n="1"><energy units="eV">-1.5D+00</energy></step>
 <step n="2"><energy units="eV">-2.5</energy></step>
 <parts>
  <part name="hull" mass="12.5"><cost>3</cost></part>
  <part name="mât"
        mass="0.75"><cost>4</cost></part>
 </parts>
 <varray name="forces">
  <v> 1.0 2.0 3.0 </v>
  <v> 4.0 5.0 6.0 </v>
 </varray>
 <levels>
   0.5, 1.5,
   2.5
 </levels>
 <span>12.5 m</span>
 <status><![CDATA[all done]]></status>
</r:run>
"""


@pytest.mark.parametrize(
    ("rule", "value"),
    [
        ({"path": "step[last()]/energy"}, -2.5),
        ({"path": "/r:run/step[@n=1]/energy/text()"}, -1.5),
        ({"path": "{urn:default}energy", "occurrence": "all"}, [-1.5, -2.5]),
        ({"path": "(energy)[last()]"}, -2.5),
        ({"path": "step/energy", "occurrence": -2}, -1.5),
        ({"path": "/run/@code"}, 7),
        ({"path": "part[@name='mât']/@mass"}, 0.75),
        ({"path": "varray[@name='forces']/v", "occurrence": "all"}, [[1, 2, 3], [4, 5, 6]]),
        ({"path": "v", "occurrence": "all", "index": -1}, [3, 6]),
        ({"path": "levels"}, [0.5, 1.5, 2.5]),
        ({"path": "span"}, 12.5),
        ({"path": "status", "text": True}, "all done"),
        (
            {"path": "parts/part", "columns": ["name", "@mass", "cost"]},
            {"name": ["hull", "mât"], "mass": [12.5, 0.75], "cost": [3, 4]},
        ),
        ({"path": "part", "columns": ["mass"], "occurrence": "last"}, {"mass": 0.75}),
    ],
)
def test_a_path_reads_elements_attributes_lists_and_tables(read, rule, value):
    assert read(RUN.encode("latin-1"), "xml", **rule) == value


@pytest.mark.parametrize(
    "content",
    [
        RUN.encode("utf-8-sig"),
        RUN.encode("utf-16"),
        RUN.replace("\n", "\r\n").encode(),
        ("\n " + RUN).encode(),
        RUN.replace("<r:run", '<!DOCTYPE run SYSTEM "run.dtd">\n<r:run').encode(),
        RUN.replace("<r:run", '<!DOCTYPE r [<!ENTITY m "0.75">]>\n<r:run')
        .replace('mass="0.75"', 'mass="&m;"')
        .encode(),
    ],
)
def test_a_file_reads_the_same_however_it_is_saved(read, content):
    assert read(content, "xml", path="part[@name='mât']/@mass") == 0.75


def test_a_declared_encoding_is_followed(read):
    content = '<?xml version="1.0" encoding="Shift_JIS"?><a><質量>2.5</質量></a>'
    assert read(content.encode("shift_jis"), "xml", path="質量") == 2.5


@pytest.mark.parametrize("padding", [0, 70_000])
def test_a_reading_has_the_line_of_its_value(build, tmp_path, padding):
    (tmp_path / "out").write_text(RUN.replace("<parts>", "<parts>" + "\n" * padding), "utf-8")
    rules = {"mass": {"path": "part[2]/@mass"}, "levels": {"path": "levels"}}
    mass, levels = build("xml", file="out", read=rules).read({}, tmp_path).values()
    assert (mass.line - padding, mass.text.strip()) == (9, 'mass="0.75"><cost>4</cost></part>')
    assert (levels.line - padding, levels.text.strip()) == (16, "0.5, 1.5,")


@pytest.mark.parametrize(
    ("content", "rule", "words"),
    [
        (RUN, {"path": "energy"}, 'out:5: output "y": the path has 2 matches'),
        (RUN, {"path": "parts/part/@mas"}, 'has no "@mas". Did you mean "@mass"?'),
        (RUN, {"path": "enrgy"}, 'found no "enrgy". Did you mean "energy"?'),
        (RUN, {"path": "part[@name='keel']/cost"}, "No <part> there meets the condition"),
        (RUN, {"path": "/run/cost"}, 'lies deeper, where "//cost" finds it'),
        (RUN, {"path": "part[1]"}, "Add one of these to the path: @name, @mass, cost."),
        (RUN, {"path": "status"}, "`text = true` reads words"),
        (RUN, {"path": "levels", "index": 3}, "<levels> holds 3"),
        (RUN, {"path": "energy", "occurrence": 3}, "has only 2"),
        (RUN, {"path": "part", "columns": ["cst"]}, 'has no "cst", and needs one. Did you mean'),
        (RUN[:300], {"path": "step[1]/energy"}, "unfinished"),
        ("<a>\n<b>1</c>\n</a>\n", {"path": "b"}, "out:2: "),
        ("<a>\n1 2\n3 NaN\n</a>", {"path": "a"}, 'out:3: output "y": found "NaN" in <a>.'),
        ("<a>1.0 *******</a>", {"path": "a"}, "overflowed"),
        ("<a>1.0,,2.0</a>", {"path": "a"}, "found no value"),
        ("<a>1.0 , , 2.0</a>", {"path": "a"}, "found no value"),
        ("<a>1.0;;2.0</a>", {"path": "a"}, "found no value"),
        ("<a>12,5</a>", {"path": "a"}, 'Say decimal = ","'),
        ("<a>1,234.5</a>", {"path": "a"}, 'Say decimal = ","'),
        ("<a>1<b/>2</a>", {"path": "a/b"}, "found no value"),
        ("<a><b>1 kg</b><b>2 g</b></a>", {"path": "b", "occurrence": "all"}, 'in "kg" above'),
        ("<a><b>1 kg</b><b>1 g</b></a>", {"path": "b"}, 'in "kg" above'),
        ('<a><b x="1"/><b x="n/a"/></a>', {"path": "b", "columns": ["x"]}, 'found "n/a"'),
    ],
)
def test_what_is_unclear_fails_with_its_line(refusal, content, rule, words):
    assert words in refusal(content, "xml", **rule)


@pytest.mark.parametrize(
    ("text", "decimal", "value"),
    [
        ("12,5", ",", 12.5),
        ("1,5; 1.002,5", ",", [1.5, 1002.5]),
        ("1,234.5", ".", 1234.5),
        ("1,2,3", None, [1, 2, 3]),
        ("1.5,2", None, [1.5, 2]),
        ("1 , 2", None, [1, 2]),
    ],
)
def test_a_comma_parts_a_list_only_where_it_is_no_decimal_mark(read, text, decimal, value):
    assert read(f"<a>{text}</a>", "xml", path="a", decimal=decimal) == value


@pytest.mark.parametrize("occurrence", ["last", "all"])
def test_a_step_without_the_value_is_not_passed_over(refusal, occurrence):
    content = "<a>\n<step><e>1</e></step>\n<step><e>2</e></step>\n<step/>\n</a>"
    message = refusal(content, "xml", path="step/e", occurrence=occurrence)
    assert message.startswith('out:4: output "y": this <step> has no "e".')


def test_an_only_value_that_is_not_of_the_last_step_warns(build, write, tmp_path):
    write("out", '<a><step n="1"><e>1</e></step><step n="2"/><p id="a"><f>2</f></p><p id="b"/></a>')
    rules = {"e": {"path": "step/e"}, "f": {"path": "p/f"}}
    e, f = build("xml", file="out", read=rules).read({}, tmp_path).values()
    assert "the last <step>" in e.warnings[0] and f.warnings == ()


def test_the_layout_is_the_unit_and_nothing_else(build, write, tmp_path):
    parser = build("xml", file="out", read={"p": {"path": "p"}})
    layouts = []
    for element in '<p units="kW" at="noon">1</p>', '<p units="kW">-2</p>', '<p units="MW">3</p>':
        write("out", f"<a>{element}</a>")
        layouts.append(parser.read({}, tmp_path)["p"].layout)
    assert layouts[0] == layouts[1] != layouts[2]


@pytest.mark.parametrize(
    ("path", "words"),
    [("a[0]", "count from"), ("a[", "not an XPath"), ("sum(a)", "formula"), ("a | b", "joins")],
)
def test_a_path_that_can_never_hold_is_refused_before_any_run(build, path, words):
    with pytest.raises(StudyError, match=words):
        build("xml", file="out", read={"y": {"path": path}})


@pytest.mark.parametrize("use", ["<a>&e9;</a>", '<a b="&e9;">1</a>'])
def test_entities_that_expand_to_gigabytes_are_refused(refusal, use):
    entities = "".join(f'<!ENTITY e{n + 1} "{f"&e{n};" * 10}">' for n in range(9))
    content = f'<!DOCTYPE a [<!ENTITY e0 "1 1 1 ">{entities}]>{use}'
    assert "entities expand too far" in refusal(content, "xml", path="a")


@pytest.mark.parametrize("use", ["<a>{}</a>", '<a b="{}">1</a>'])
def test_one_long_entity_that_is_repeated_to_a_gigabyte_is_refused(refusal, use):
    content = f'<!DOCTYPE a [<!ENTITY e "{"1 " * 25_000}">]>' + use.format("&e;" * 20_000)
    assert "entities expand too far" in refusal(content, "xml", path="a")


@pytest.mark.parametrize("content", ["<a>&minus;5</a>", '<a>&minus;5<b xml:space="x"/></a>'])
def test_an_unknown_entity_is_not_dropped(refusal, content):
    message = refusal('<!DOCTYPE a SYSTEM "a.dtd">' + content, "xml", path="a")
    assert "'minus' not defined" in message


def test_what_a_doctype_quotes_is_no_tag(reading):
    content = '<!DOCTYPE a SYSTEM "<!--">\n<a>5</a><!-- -->'
    assert reading(content, "xml", path="a").line == 2


def test_elements_may_be_nested_only_so_deep(read, refusal):
    start = '<!DOCTYPE a [<!ENTITY e "1">]>'
    assert read(f"{start}{'<a>' * 250}<b>&e;</b>{'</a>' * 250}", "xml", path="b") == 1
    assert "nested too deeply" in refusal(f"{start}{'<a>' * 300}{'</a>' * 300}", "xml", path="a")


def test_a_compressed_document_is_not_unpacked(refusal):
    assert "an archive" in refusal(gzip.compress(b"<a>1</a>"), "xml", path="a")


def test_nothing_outside_the_file_is_read(read, refusal, write):
    requests = []

    class Recorder(http.server.BaseHTTPRequestHandler):
        def do_GET(self):
            requests.append(self.path)
            self.send_error(404)

    with http.server.HTTPServer(("127.0.0.1", 0), Recorder) as server:
        threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
        for address in write("other", "5").as_uri(), f"http://127.0.0.1:{server.server_port}/x":
            for subset in f'<!ENTITY x SYSTEM "{address}">', f'<!ENTITY % x SYSTEM "{address}">%x;':
                content = f"<!DOCTYPE a [{subset}]><a>&x;</a>"
                assert "external or a parameter entity" in refusal(content, "xml", path="a")
            assert read(f'<!DOCTYPE a SYSTEM "{address}"><a>1</a>', "xml", path="a") == 1
        server.shutdown()
    assert requests == []
