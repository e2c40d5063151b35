"""Code files in the notations of papers, and of programs that print matrices."""

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from reference import codes

import qiskit_qcc as qcc
from qiskit_qcc.cli import main

FGG = qcc.ConvolutionalCode(["XXX|XZY", "ZZZ|ZYX"])
SIGNED = qcc.ConvolutionalCode(["XXX|XZY", "-ZZZ|ZYX"])
BLOCK = qcc.ConvolutionalCode(["XXXX", "ZZZZ"], n=4)
CSS = qcc.ConvolutionalCode(["XXX|IIX|IXX", "ZZZ|IIZ|IZZ"])
LOPSIDED = qcc.ConvolutionalCode(["XYZI"], n=4)


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    path = tmp_path_factory.mktemp("codes") / "code.txt"

    def read(text):
        path.write_text(text, encoding="utf-8")
        return qcc.ConvolutionalCode.from_file(path)

    return read


@pytest.mark.parametrize(
    ("text", "code"),
    [
        ("n = 3\ng1 = XXXXZY\ng2 = -ZZZZYX", SIGNED),
        ("M1: XXX|XZY\nM_{2}: ZZZ|ZYX", FGG),
        ("S₁ := XXX|XZY\nGenerator 2: ZZZ|ZYX", FGG),
        ("1. XXX|XZY\n(2) ZZZ|ZYX", FGG),
        ("g1,XXX|XZY\ng[2] =,ZZZ|ZYX", FGG),
        ("Stabilizers:\n  gX = XXX|XZY\n  gZ = ZZZ|ZYX", FGG),
        ("g_1(D) = XXX + d·XZY\ng_2(D) = -(zzz + d^1*zyx)", SIGNED),
        ("xxx + dxzy\nzzz + Dzyx", FGG),
        ("n = 3\n[X X X X Z Y]\n-[Z, Z, Z, Z, Y, X]", SIGNED),
        ("(XXX|XZY)\n-(ZZZ|ZYX)", SIGNED),
        ("S = ['XXX|XZY', '-ZZZ|ZYX']", SIGNED),
        ("[1+D, 1, 1+D | 0, D, D]\n-[0, d, d | 1+d, 1+d, 1]", SIGNED),
        ("S(D) = [\n [1 + D  1  1 + D | 0  D  D],\n [0 D D] | [1+D 1+D 1]\n]", FGG),
        ("11, 1, 11 | 0, 01, 01\n0, 01, 01 | 11, 11, 1", FGG),
        ("1111|0000\n0000|1111", BLOCK),
        ("1100|0110", LOPSIDED),
        ("n = 4\n1,1,0,0,|,0,1,1,0", LOPSIDED),
        ("H = [1 1 1 1 | 0 0 0 0; 0 0 0 0 | 1 1 1 1]", BLOCK),
        ("[[1,1,1,1|0,0,0,0], [0,0,0,0|1,1,1,1]]", BLOCK),
        ("n = 3\n111101|000011\n-000011|111110", SIGNED),
        ("1+D, 1+wD, 1+w^2D", FGG),
        ("g = (1 + d, 1 + ω d, 1 + ω\u0304 d)", FGG),
        ("G(D) = [1+D  1+ωD  1+ω²D]", FGG),
        ("(1 1 1 | 1 w w^2)", FGG),
        ("111|1ww²", FGG),
        ("11, 1w, 1w²", FGG),
        ("11, 12, 13\nfield = GF(4)", FGG),
        ("field: 4\n1, 1+D^2, 1+D+D^2", CSS),
        ("field = GF(4)\n111|001|011", CSS),
        ("wwww", qcc.ConvolutionalCode(["ZZZZ", "YYYY"], n=4)),
    ],
)
def test_a_notation_gives_its_code(read, text, code):
    assert read(text) == code


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("n = 3\nXXXXZY\nX1 = IIIXYZ", "line 3: 'X1' could label a generator, or another"),
        ("n = 3\nXXXXZY\nname = xyz", "line 3: unknown setting 'name'"),
        ("XXX|XZY\nm = 1", "line 2: unknown setting 'm'"),
        ("XXX|XZY\ng2 =", "line 2: 'g2' has no generator"),
        ("n = 4\n[XXXX, ZZZZ]", "one generator or several"),
        ("n = 4\nS = XXXX, ZZZZ", "one generator or several"),
        ("n = 4\n[XXXX] [ZZZZ]", "one generator or several"),
        ("[1 1 1 1; 0 1 w w^2]", "one generator or several"),
        ("[1,1; 0,0 | 0,0; 1,1]", "one generator or several"),
        ("XXXDZY", "cannot read the term"),
        ("1, 1+D^2, 1+D+D^2", r"lacks a bar, or a row over GF\(4\).*field = GF\(4\)"),
        ("11, 12, 13", r"of GF\(4\), or I, X, Y, Z; add the line"),
        ("111 101 | 000 011", "a frame, or the coefficients"),
        ("1+D 1+w D 1+w^2 D", "a product, or the next qubit"),
        ("1+D, 1+wD, 1+w2", "a power, or the next element"),
        ("111|1ww²\n111|000", "line 2: .*X from Z, or frames"),
        ("-(1+D, 1+wD, 1+w^2D)", "sign could belong to either"),
        ("1 1 1 1\nw w w w", "line 2: .*its multiples too"),
        ("[1+w]D, 1, 1", "cannot read the term"),
        ("1,,1,1|0,,0,0", "cannot read the term ''"),
        ("n = 3\n111101|000011\n00011|11110", "line 3: the row has 5 qubits"),
        ("n = 5\n1111|0000", "line 2: n is 4 here, but 5"),
        ("1111|000", "n entries for X, a bar"),
        ("field = GF(8)\n1 2 3", r"GF\(2\) or GF\(4\)"),
    ],
)
def test_an_unclear_notation_is_refused_with_its_readings(read, text, message):
    with pytest.raises(qcc.QCCError, match=message):
        read(text)


def test_the_command_line_takes_a_lower_case_d(capsys):
    assert main(["describe", "xxx+d*xzy", "-zzz+d^1*zyx"]) == 0
    assert "-ZZZZYX" in capsys.readouterr().out


def polynomial(coefficients, names):
    terms = [f"{names[c]}D^{t}" for t, c in enumerate(coefficients) if c in names]
    return " + ".join(terms) or "0"


def written(letters, n, notation, gap):
    """A generator without its sign, or for GF(4), the row g whose multiple w g it is."""
    letters += "I" * (-len(letters) % n)
    frames = [letters[start : start + n] for start in range(0, len(letters), n)]
    qubits = [letters[qubit::n] for qubit in range(n)]
    elements = {"I": "0", "X": "1", "Z": "w", "Y": "w^2"}
    match notation:
        case "letters":
            return "|".join(frames)
        case "sum":
            return " + ".join(f"d^{t}*{frame.lower()}" for t, frame in enumerate(frames))
        case "bits" | "spaced bits":
            gap = "" if notation == "bits" else gap
            return "|".join(gap.join("01"[c in half] for c in letters) for half in ("XY", "ZY"))
        case "polynomials":
            halves = {"X": "", "Y": ""}, {"Z": "", "Y": ""}
            return " | ".join(gap.join(polynomial(q, half) for q in qubits) for half in halves)
        case "gf4 polynomials":
            gap = "," if gap == " " else gap  # A space before w could be a product.
            return gap.join(polynomial(q, {"X": "", "Z": "w", "Y": "w^2*"}) for q in qubits)
        case "gf4 frames":
            return "|".join(gap.join(map(elements.get, frame)) for frame in frames)
        case "gf4 digits":
            return ", ".join(q.translate(str.maketrans("IXZY", "0123")) for q in qubits)


LAYOUTS = st.tuples(
    st.sampled_from(["", "g{} = ", "M{}: ", "S_{}(D) = ", "{}. "]),
    st.sampled_from(["{}", "[{}]", "({})", "[ {} ],"]),
    st.sampled_from([" ", ", ", ";", "\t"]),
)


@settings(max_examples=60)
@given(codes(), LAYOUTS)
def test_random_codes_read_back_in_each_notation(read, code, layout):
    label, brackets, gap = layout
    for notation in ("letters", "sum", "bits", "spaced bits", "polynomials"):
        lines = [
            label.format(i)
            + "-" * text.startswith("-")
            + brackets.format(written(text.lstrip("-"), code.n, notation, gap))
            for i, text in enumerate(code.generators)
        ]
        assert read("\n".join([f"n = {code.n}", *lines])) == code


@settings(max_examples=60)
@given(st.text("IXYZ", min_size=1, max_size=5), st.integers(2, 3), LAYOUTS)
def test_random_rows_over_gf4_read_back_in_each_notation(read, half, n, layout):
    label, brackets, gap = layout
    # With each letter twice, all shifts by an even n commute.
    letters, n = "".join(2 * letter for letter in "X" + half), 2 * n
    code = qcc.ConvolutionalCode([letters, letters.translate(str.maketrans("XZY", "ZYX"))], n)
    for notation in ("gf4 polynomials", "gf4 frames", "gf4 digits"):
        row = label.format(1) + brackets.format(written(letters, n, notation, gap))
        assert read(f"field = GF(4)\n{row}") == code


@pytest.mark.parametrize(
    "row",
    [["11", "1w", "1w²"], ["1 1", "1 ω", "1 w^2"], ["11", "w1", "w²1"], ["101", "1ww", "111"]],
)
def test_coefficients_over_gf4_are_read_as_in_a_file(row, tmp_path):
    def read(how, what):
        try:
            return how(what).generators
        except qcc.CodeError:
            return "no code"

    (path := tmp_path / "code.txt").write_text(", ".join(row), encoding="utf-8")
    digits = [entry.replace(" ", "").replace("w²", "3").replace("w^2", "3") for entry in row]
    digits = [entry.replace("w", "2").replace("ω", "2") for entry in digits]
    from_gf4 = qcc.ConvolutionalCode.from_gf4
    assert (
        read(from_gf4, row) == read(from_gf4, digits) == read(qcc.ConvolutionalCode.from_file, path)
    )
    assert from_gf4(["11", "1w", "1w²"]) == qcc.catalog.get("fgg-gf4-1")
    with pytest.raises(qcc.CodeError, match="a power, or the next element"):
        from_gf4(["11", "1w", "1w2"])
