import io

import numpy as np
import pandas as pd
import pytest
import stim
from hypothesis import given, settings
from hypothesis import strategies as st
from reference import codes

import qiskit_qcc as qcc
from qiskit_qcc.codes.reading.parsing import parse_polynomial

CLEAN = "# Rötteler's favourite\nn = 3\nXXXIIXIXX\n-ZZZIIZIZZ\n"
CODE = qcc.ConvolutionalCode(["XXXIIXIXX", "-ZZZIIZIZZ"], n=3)
BITS = np.random.default_rng(0).integers(0, 2, (5, 10), np.uint8)


def short(value):
    return ascii(value)[:16]


@pytest.fixture(scope="module")
def saved(tmp_path_factory):
    folder = tmp_path_factory.mktemp("files")

    def save(content, name="file.txt"):
        (folder / name).write_bytes(content if isinstance(content, bytes) else content.encode())
        return folder / name

    return save


@pytest.mark.parametrize(
    "content",
    [
        CLEAN,
        CLEAN.lower(),
        CLEAN.replace(" = ", ": "),
        CLEAN.replace("\n", "\r\n\r\n"),
        CLEAN.replace("\n", "\r").rstrip(),
        CLEAN.replace("I", "_").replace("-", "−"),
        *(
            CLEAN.encode(encoding)
            for encoding in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32", "latin-1")
        ),
        "+XXX|IIX|IXX  # marked frames\n- ZZZ | IIZ | IZZ\n",
        "X X\tX,I, I ⊗ X⊗I⊗X⊗X\n-ZZZIIZIZZIII\nN=3",
        b"# caf\xe9\n" + "n=3\nX⊗X⊗XIIXIXX\n−ZZZIIZIZZ".encode(),
        '"n = 3",,\n"XXXIIXIXX",,\n"-ZZZIIZIZZ",,\n',
        "1; 1+D^2; 1+D+D^2 | 0; 0; 0\n-0\t0\t0 | 1\t1+D^2\t1+D+D^2",
        "(1, 1+D^2, 1 + D + D**2 | 0, 0, 0)\n-(0, 0, 0 | D^-1, D^-1+D, D⁻¹+1+d)\n",
    ],
    ids=short,
)
def test_code_files_as_people_type_them(saved, content):
    assert qcc.ConvolutionalCode.from_file(saved(content)) == CODE


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("XXXXZY\nZZZZYX", "frame size is missing"),
        ("n = 3\n\nXXXXQY", "line 3: wrong letter 'Q'"),
        ("n = 3\nn = 4\nXXXXZY", "line 2: n is 4 here, but 3 on line 1"),
        ("n = 2\nXXX|XZY", "line 2: n is 3 here"),
        ("n = 3.5\nXXX", "line 1: n must be a whole number"),
        ("n = 3\nk = 1\nXXX", "line 2: unknown setting 'k'"),
        ("n = 3\n-iXXX", "line 2: the i in"),
        ("n = 6\nXXXXZY -ZZZZYX", "line 2: wrong letter '-'"),
        ("n = 3\nXXXXZY ZZZZYX", "line 2: .*one generator or several"),
        ("n = 3\nXXXXZY, ZZZZYX", "line 2: .*one generator or several"),
        ("1, D2 | 0, 0", "line 1: cannot read the term 'D2'"),
        ("1, D | 0", "line 1: .*a bar"),
        ("1, D^999999999 | 0, 0", "line 1: .*limit"),
        ("n = " + "9" * 5000 + "\nXX", "line 1: n is limited to 1,000"),
        ("n = 3\nXXXXZY\n#NAME?", "line 3: #NAME. is a spreadsheet's error"),
        ("# nothing\n", "no generators"),
        (b"\x89PNG\r\n\x1a\n\0\0\0", "not text"),
        (b"X" * 2**24, "file of generators is limited"),
    ],
    ids=short,
)
def test_unclear_code_files_name_the_line_and_the_cause(saved, content, message):
    with pytest.raises(qcc.QCCError, match=message):
        qcc.ConvolutionalCode.from_file(saved(content))


@pytest.mark.parametrize(
    "text", ["1+D^2", "1 + D**2", "1+D²", "D^{2} + 1", "d^(2)+1+D+D", "101", " 1 + D ^ 2 + 0"]
)
def test_polynomials_as_people_type_them(text):
    assert parse_polynomial(text).exponents == [0, 2]


@given(codes())
def test_printed_codes_read_back(saved, code):
    assert qcc.ConvolutionalCode.from_file(saved("\n".join(map(str, code.polynomials)))) == code
    assert qcc.ConvolutionalCode(code.generators, code.n) == code


@settings(max_examples=400)
@given(st.binary(max_size=40) | st.text('XYZIxi_|n=:3290 \n#+-−D^*²⁻(),⊗"', max_size=40))
def test_fuzzed_code_files_give_a_code_or_a_clear_error(saved, content):
    try:
        code = qcc.ConvolutionalCode.from_file(saved(content))
    except qcc.QCCError as error:
        assert "file.txt: " in str(error)
    else:
        assert qcc.ConvolutionalCode(code.generators, code.n) == code


@settings(max_examples=400)
@given(st.text(max_size=8) | st.text("Dd0123^*+-−²⁻ (){}", max_size=14))
def test_fuzzed_polynomials_give_a_polynomial_or_a_clear_error(text):
    try:
        polynomial = parse_polynomial(text)
    except qcc.QCCError as error:
        assert "term" in str(error) or "limit" in str(error)
    else:
        assert parse_polynomial(str(polynomial)) == polynomial


@pytest.mark.parametrize("kind", ["01", "b8"])
def test_stims_files(tmp_path, kind):
    path = tmp_path / f"shots.{kind}"
    stim.write_shot_data_file(data=BITS.astype(bool), path=str(path), format=kind, num_detectors=10)
    assert np.array_equal(qcc.read_syndromes(path, 10), BITS)
    assert np.array_equal(
        qcc.read_syndromes(path.rename(tmp_path / "shots"), 10, format=kind), BITS
    )


def npy(array, **options):
    buffer = io.BytesIO()
    np.save(buffer, array, **options)
    return buffer.getvalue()


@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("a.npy", npy(BITS)),
        ("a.NPY", npy(np.asfortranarray(BITS > 0))),
        ("a.csv", pd.DataFrame(BITS).to_csv()),
        ("a.csv", pd.DataFrame(BITS).to_csv(index=False, header=False).encode("utf-16")),
        (
            "a.csv",
            pd.DataFrame(BITS > 0)
            .add_prefix("s")
            .to_csv(index=False, quoting=1)
            .encode("utf-8-sig"),
        ),
        (
            "a.csv",
            "sep=;\r\n"
            + pd.DataFrame(1.0 * BITS).to_csv(sep=";", decimal=",", lineterminator="\r\n")
            + ";;;\r\n",
        ),
        ("a.tsv", pd.DataFrame(BITS).to_csv(sep="\t")),
        (
            "a.txt",
            "# shots\n" + "\n\n".join(" ".join(f"{bit:.18e}" for bit in row) for row in BITS),
        ),
        ("a.01", "\r\n".join("".join(map(str, row)) + " \t" for row in BITS)),
    ],
    ids=short,
)
def test_syndrome_files_as_programs_save_them(saved, name, content):
    assert np.array_equal(qcc.read_syndromes(saved(content, name), 10), BITS)


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("a.01", "0101010101\n010101010\n", "line 2: it has 9 bits"),
        ("a.01", "0101010102\n", "line 1: '0101010102' is not made of"),
        ("a.csv", "0,1,0,1,,1,0,1,0,1\n", "line 1: '' is not made of"),
        ("a.csv", "1,-1,1,1,1,1,1,1,1,1\n", "'-1' is not made of"),
        ("a.csv", "#DIV/0!,1,0,1,0,1,0,1,0,1\n", "line 1: #DIV/0! is a spreadsheet's error"),
        (
            "a.csv",
            pd.DataFrame(BITS).add_prefix("s").iloc[:, ::-1].to_csv(),
            "line 1: .*out of order",
        ),
        ("a.csv", "a,b\n0,1\n", "line 1: the header names 2"),
        ("a.csv", "", "no syndromes"),
        ("a.b8", b"\0\0\0", "not whole shots"),
        ("a.b8", b"0101010101", "beyond the 10"),
        ("a.npy", npy(BITS.T), r"shape \(shots, 10\), not \(10, 5\)"),
        ("a.npy", npy(np.array([{}]), allow_pickle=True), "not a .npy file of numbers"),
        (
            "a.npy",
            npy(BITS).replace(b"(5, 10), }      ", b"(99999999, 10),}"),
            "not a .npy file of numbers",
        ),
        ("a.dat", "0101010101", "does not tell the format"),
    ],
    ids=short,
)
def test_unclear_syndrome_files_name_the_cause(saved, name, content, message):
    with pytest.raises(qcc.QCCError, match=message):
        qcc.read_syndromes(saved(content, name), 10)


@settings(max_examples=400)
@given(
    st.sampled_from(["01", "b8", "csv", "npy"]),
    st.binary(max_size=30) | st.text('01 ,;\t\n"#.true', max_size=20),
    st.integers(0, 130),
)
def test_fuzzed_syndrome_files_give_bits_or_a_clear_error(saved, kind, content, cut):
    if kind == "npy" and isinstance(content, bytes):
        content = npy(BITS[:, :3])[:cut] + content + npy(BITS[:, :3])[cut + len(content) :]
    try:
        bits = qcc.read_syndromes(saved(content), 3, format=kind)
    except qcc.QCCError as error:
        assert "file.txt: " in str(error)
    else:
        assert bits.shape[1] == 3
        assert bits.max() <= 1


@pytest.mark.parametrize(
    "text",
    [
        "001\n001\n110\n",
        "10 001\r\n11 001\r\n00 110",
        '["001", "001", "110"]',
        "['001', '001', '110']",
        '{"001": 2, "110": 1, "111": 0}',
        '{"0x1": 2, "0x6": 1}',
    ],
)
def test_qiskits_strings_have_bit_0_last(tmp_path, text):
    (tmp_path / "shots").write_text(text)
    found = qcc.read_syndromes(tmp_path / "shots", 3, format="qiskit")
    assert found.tolist() == [[1, 0, 0], [1, 0, 0], [0, 1, 1]]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("001 010", "line 1: 2 registers"),
        ("001\n01", "line 2: it has 2 bits"),
        ('{"001": 0.5}', "no number of shots"),
        ('{"001": 1e12}', "over the limit"),
        ('{"0x9": 1}', "more than"),
        ("[1, 10]", "in quotes"),
        ('{"001": 2', "cut short"),
    ],
)
def test_unclear_strings_of_qiskit_are_refused(tmp_path, text, message):
    (tmp_path / "shots.json").write_text(text)
    with pytest.raises(qcc.QCCError, match=message):
        qcc.read_syndromes(tmp_path / "shots.json", 3)
