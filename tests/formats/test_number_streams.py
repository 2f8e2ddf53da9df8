import pytest

from mkp import InputError
from mkp.formats import catalog
from mkp.formats.catalog.store import fingerprint
from mkp.formats.loading import load, load_all
from mkp.generator import generate

SMALL = ([10, 20, 30], [[1, 2, 3], [4, 5, 6]], [5, 9])
BODY = "10 20 30\n1 2 3\n4 5 6\n5 9\n"
MKNAP2 = "2 3 // sizes\n10 20 30\n5 9\n1 2 3\n4 5 6\n\n30\n"


def rows_in(layout, problem):
    profits, weights, capacities = problem.profits.tolist(), problem.weights.tolist(), problem.capacities
    if layout == "mknap2":
        return [[problem.m, problem.n], profits, capacities, *weights, [0]]
    sizes = [problem.n, problem.m] if layout == "orlib" else [problem.m, problem.n]
    return [[*sizes, 0], profits, *weights, capacities]


def wrapped(rows, width):
    lines = (row[start : start + width] for row in rows for start in range(0, len(row), width))
    return "".join(" ".join(map(str, line)) + "\n" for line in lines)


@pytest.mark.parametrize("text", [f"1\n3 2 0\n{BODY}", f"3 2 30\n{BODY}", f"2 3 30\n{BODY}", MKNAP2])
def test_each_layout_is_told_without_a_flag(read, numbers, text):
    assert numbers(read(text, "problem.dat")) == SMALL


@pytest.mark.parametrize("name", ["problem.kp", "problem"])
def test_kp(read, numbers, name):
    assert numbers(read("\n3\n5.5\n\n10 1\n20 2\n30 0.1\n", name)) == ([10, 20, 30], [[1, 2, 0.1]], [5.5])


def test_readings_that_fit_and_differ_ask_for_the_format(read, numbers):
    text = f"3 2 0 {BODY}".replace("\n", " ")
    with pytest.raises(InputError, match=r"--format orlib \(3 items.*--format orlib-mn.*--format mknap2"):
        read(text, "problem.dat")
    assert numbers(read(text, "problem.dat", format="orlib")) == SMALL


@pytest.mark.parametrize("layout", ["orlib", "orlib-mn", "mknap2"])
@pytest.mark.parametrize("size", [(20, 10), (28, 7), (12, 6), (30, 1), (4, 2), (5, 5), (6, 12)])
def test_no_wrapping_leads_to_a_wrong_reading(read, layout, size):
    problem = generate(*size)
    rows = rows_in(layout, problem)
    assert fingerprint(read(wrapped(rows, 1000), "problem.dat")) == fingerprint(problem)
    for width in (1, 2, 3, 4, 7, 10, 1000):
        for text in (wrapped(rows, width), wrapped([[number for row in rows for number in row]], width)):
            try:
                assert fingerprint(read(text, "problem.dat")) == fingerprint(problem)
            except InputError as error:
                assert "--format" in str(error)


def test_a_file_cut_at_any_number_is_refused(read):
    text = "2\n" + wrapped(rows_in("orlib", generate(6, 2)), 7) * 2
    for cut in (place for place, character in enumerate(text[:-1]) if character.isspace()):
        with pytest.raises(InputError, match=r"line \d"):
            read(text[:cut], "problem.txt")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("3 2 0\n10 20 30\n1 2 3\n4 5", "end on line 4, 3 too soon, in the weights"),
        ("3 2 0\n10 20 30\n1 x 3\n", "Line 3: 'x' is not a number"),
        (f"3 2 0\n{BODY}7 7\n", "Line 6: .* 2 of the numbers left over"),
        ("3.5 2 0\n1 2 3\n", "Line 1: 3.5 cannot be the number of items"),
        ("1000000000 5 0\n1 2 3\n", "Line 1: .* limit is 1,000,000"),
        ("prose\nproblem A.DAT\n++++\n2 3\n10 20 30\n", "end on line 5"),
        (f"3 2 0\n{BODY}".replace("10", "9" * 30), r"2\^53"),
    ],
)
def test_faults_get_line_and_cause(read, text, message):
    with pytest.raises(InputError, match=message):
        read(text, "problem.dat")


def test_one_problem_of_several(write, numbers):
    other = MKNAP2.replace("10 20", "11 21")
    path = write(
        f"Prose, with 1 2 3\n+++\nproblem A.DAT\n+++\n{other}+++\nproblem B.DAT\n+++\n{MKNAP2}", "all"
    )
    assert [problem.name for problem in load_all([path])] == ["A", "B"]
    assert numbers(load(f"{path}#2")) == numbers(load(f"{path}#b.dat")) == SMALL
    with pytest.raises(InputError, match="holds 2 problems"):
        load(path)
    with pytest.raises(InputError, match="no problem '3'"):
        load(f"{path}#3")


@pytest.mark.parametrize(
    ("file", "part", "name"),
    [
        ("weing1.dat", "", "WEIN1"),
        ("pb5.dat", "", "FLEIS"),
        ("OR5x100-0.25_1.dat", "", "CB5x100-01"),
        ("gk01.dat", "", "GK01"),
        ("mknap1.txt", "#2", "PETE2"),
        ("mknap2.txt", "#shi30", "SHI30"),
        ("mknapcb1.txt", "#CB5x100-07", "CB5x100-07"),
    ],
)
def test_published_files(benchmark_file, file, part, name):
    assert fingerprint(load(f"{benchmark_file(file)}{part}")) == catalog.find(name).fingerprint


def test_the_single_pet2_has_ten_times_the_profits(instance):
    assert instance("pet2.dat").profits.tolist() == pytest.approx(10 * instance("PETE2").profits)
