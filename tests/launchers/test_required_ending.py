"""A text that `require` wants at the end."""

import pytest

from simcouple import StudyError

END = {"text": "End", "last_lines": 2}


def printing(bench, text, encoding="utf-8", file="stdout.txt", **table):
    (bench.folder / "text").write_bytes(text.encode(encoding))
    code = f"open({file!r}, 'ab').write(open('text', 'rb').read())"
    return bench.process(["{{ python }}", "-c", code], **{"require": [END], **table})


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16", "utf-16-be"])
@pytest.mark.parametrize(
    "text", ["End", "Start\r\nEnd\r\n\r\nTime: 3 s\r\n \r\n", "End\n" + "\n" * 9000 + "." * 9000]
)
def test_it_may_be_followed_by_fewer_lines_than_are_allowed(bench, text, encoding):
    assert bench.run(printing(bench, text, encoding)) == {}


@pytest.mark.parametrize(
    "text", ["End of mesh\nTime = 1\nTime = 2", "Time = 2", "Ending\nTime = 2"]
)
def test_it_does_not_count_further_up(bench, text):
    message = bench.failure(printing(bench, text), "marker")
    assert message.startswith('"End" is required at the end, but is not in the last 2 lines of')
    assert message.endswith("Time = 2")


def test_what_an_earlier_launcher_printed_last_does_not_count(bench):
    bench.run(printing(bench, "End\n"))
    bench.failure(printing(bench, "Start\n"), "marker")


def test_it_may_end_a_log_and_stand_beside_plain_texts(bench):
    table = {"file": "a.log", "logs": ["*.log"], "require": ["Start", END]}
    assert bench.run(printing(bench, "Start\n1\n2\nEnd\n", **table)) == {}


@pytest.mark.parametrize(
    ("entry", "fault"),
    [
        ({"text": "End"}, r"require\[0\].last_lines: this key is required"),
        ({**END, "last_lines": 0}, r"require\[0\].last_lines: should be greater"),
        ("", r"require\[0\]: .*at least 1 character"),
    ],
)
def test_a_wrong_entry_is_refused(bench, entry, fault):
    with pytest.raises(StudyError, match=fault):
        bench.process(["true"], require=[entry])
