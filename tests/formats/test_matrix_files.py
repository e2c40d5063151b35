"""Check matrices as people save them."""

import io
import json

import numpy as np
import pandas as pd
import pytest
from block_codes import HAMMING, bicycle, css_matrices, planar, toric
from hypothesis import given, settings
from scipy import sparse
from scipy.io import mmwrite
from scipy.linalg import block_diag

import qiskit_qcc as qcc

SIX = np.array([[1, 1, 1, 1, 0, 0], [0, 0, 1, 1, 1, 1]])
from_file = qcc.ConvolutionalCode.from_file


def text(matrix, **options):
    file = io.StringIO()
    np.savetxt(file, matrix, **options)
    return file.getvalue()


def binary(save):
    def write(path, matrix):
        with path.open("wb") as file:
            save(file, matrix)

    return write


ONE_MATRIX = {
    "savetxt": np.savetxt,
    "savetxt, with a header": lambda path, h: np.savetxt(path, h, "%d", header="my code"),
    "CSV": lambda path, h: np.savetxt(path, h, "%d", ","),
    "Excel": lambda path, h: path.write_text(text(h, fmt="%d", delimiter=";"), "utf-8-sig"),
    "digits": lambda path, h: np.savetxt(path, h, "%d", ""),
    "pandas": lambda path, h: pd.DataFrame(h).to_csv(path),
    "pandas, no index": lambda path, h: pd.DataFrame(h).to_csv(path, index=False),
    "pandas, names": lambda path, h: pd.DataFrame(h).add_prefix("q").to_csv(path),
    "pandas, tabs": lambda path, h: pd.DataFrame(h).to_csv(path, sep="\t"),
    "pandas, printed": lambda path, h: path.write_text(pd.DataFrame(h).to_string()),
    "pandas, booleans": lambda path, h: pd.DataFrame(h > 0).to_csv(path),
    "decimal commas": lambda path, h: path.write_text(
        text(h, fmt="%.1f", delimiter=";").replace(".", ",")
    ),
    "MATLAB": lambda path, h: path.write_text(
        f"H = [{'; '.join(text(h, fmt='%d').splitlines())}];"
    ),
    "MATLAB, in lines": lambda path, h: path.write_text(f"H = [{text(h, fmt='%d')}];"),
    "Mathematica": lambda path, h: path.write_text(str(h.tolist()).translate({91: "{", 93: "}"})),
    "JSON": lambda path, h: path.write_text(json.dumps(h.tolist(), indent=1)),
    "printed": lambda path, h: path.write_text(np.array2string(h, threshold=10**6)),
    "npy": binary(np.save),
    "npy of booleans": binary(lambda file, h: np.save(file, h > 0)),
    "npz": binary(np.savez),
    "sparse npz": binary(lambda file, h: sparse.save_npz(file, sparse.csr_matrix(h))),
    "Matrix Market": binary(lambda file, h: mmwrite(file, sparse.coo_matrix(h))),
    "dense Matrix Market": binary(mmwrite),
}
TWO_MATRICES = {
    "npz": lambda file, x, z: np.savez_compressed(file, Hz=z, Hx=x, lx=x[:1]),
    "npz without names": np.savez,
    "labels": lambda file, x, z: file.write(f"Hz =\n{text(z)}\nHx =\n{text(x)}".encode()),
    "headers": lambda file, x, z: file.write(
        (text(x, header="Hx") + text(z, header="Hz")).encode()
    ),
    "comments": lambda file, x, z: file.write(
        (text(z, header="Z-type stabilizers") + text(x, header="parity check matrix Hx")).encode()
    ),
    "a JSON list": lambda file, x, z: file.write(json.dumps([x.tolist(), z.tolist()]).encode()),
    "an empty line": lambda file, x, z: file.write(f"{text(x)}\n{text(z)}".encode()),
    "JSON": lambda file, x, z: file.write(
        json.dumps({"hx": x.tolist(), "hz": z.tolist()}).encode()
    ),
    "Python": lambda file, x, z: file.write(f"hx = {x.tolist()}\nhz = {z.tolist()}\n".encode()),
}


def has_checks(code, hx, hz):
    checks = code.block().checks
    return np.array_equal(np.hstack([checks.x, checks.z]), block_diag(hx, hz))


@pytest.mark.parametrize("way", ONE_MATRIX)
@pytest.mark.parametrize("matrices", [bicycle(6), planar(3), (HAMMING, HAMMING), (SIX, SIX)])
def test_each_way_to_save_a_matrix(way, matrices, tmp_path):
    paths = [tmp_path / name for name in ("x", "z", "both")]
    for path, matrix in zip(paths, [*matrices, block_diag(*matrices)], strict=True):
        ONE_MATRIX[way](path, matrix)
    assert has_checks(from_file(*paths[:2]), *matrices)
    assert has_checks(from_file(paths[2]), *matrices)


@settings(max_examples=8)
@given(css_matrices())
def test_each_way_to_save_two_matrices(tmp_path_factory, matrices):
    path = tmp_path_factory.mktemp("two") / "code"
    for way, save in TWO_MATRICES.items():
        with path.open("wb") as file:
            save(file, *matrices)
        layout = "stacked" if way in ("an empty line", "a JSON list", "npz without names") else None
        assert has_checks(from_file(path, layout=layout), *matrices), way


def test_the_only_layout_that_gives_a_code_is_taken(tmp_path):
    path, five = tmp_path / "h.txt", qcc.catalog.get("five-qubit").block().checks
    np.savetxt(path, HAMMING)
    assert has_checks(from_file(path), HAMMING, HAMMING)
    np.savetxt(path, np.vstack(toric(3)))
    assert has_checks(from_file(path), *toric(3))
    path.write_text(f"{text(toric(3)[0])}\n{text(toric(3)[1])}")
    assert has_checks(from_file(path), *toric(3))
    np.savetxt(path, np.hstack([five.x, five.z]))
    assert from_file(path).block().checks == five
    np.savetxt(path, np.hstack([five.z, five.x]))
    assert from_file(path, layout="zx").block().checks == five
    np.savez(tmp_path / "halves.npz", x=five.x, z=five.z)
    assert from_file(tmp_path / "halves.npz").block().checks == five


def test_an_ambiguous_file_names_its_readings(tmp_path):
    path = tmp_path / "h.csv"
    path.write_text("1,1,0,0,0,0\n0,0,0,1,1,0\n")
    with pytest.raises(qcc.FormatError, match=r"3 qubits \(layout='xz'\).*layout='stacked'.*same"):
        from_file(path)
    assert [from_file(path, layout=name).k for name in ("xz", "stacked", "same")] == [1, 4, 2]


def test_labels_put_the_halves_in_order(tmp_path):
    (hx, hz), x, z = planar(2), tmp_path / "a", tmp_path / "b"
    np.savetxt(x, hx, header="Hx"), np.savetxt(z, hz, header="Hz")
    assert has_checks(from_file(x, z), hx, hz) and has_checks(from_file(z, x), hx, hz)
    five = qcc.catalog.get("five-qubit").block().checks
    names = [f"{letter}{qubit}" for letter in "zx" for qubit in range(5)]
    pd.DataFrame(np.hstack([five.z, five.x]) * 1, columns=names).to_csv(x, index=False)
    assert from_file(x).block().checks == five


def test_a_guess_that_gives_a_poor_code_comes_with_a_warning(tmp_path):
    x = np.kron([[1, 1, 0], [0, 1, 1]], [1, 1, 1])
    np.savetxt(tmp_path / "shor", np.vstack([x, np.kron(np.eye(3), [[1, 1, 0], [0, 1, 1]])]))
    with pytest.warns(UserWarning, match="read as Hx above Hz.*label them"):
        from_file(tmp_path / "shor")


def saved(save, *arguments, **named):
    file = io.BytesIO()
    save(file, *arguments, **named)
    return file.getvalue()


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"1 1 1\n1 1\n", "line 2: the row has 2 entries"),
        (b"1,,1\n1,1,1\n", "line 1: .* not a row of numbers"),
        (b"My code\n1,1,1,1\n", "line 1: .* not a row of numbers"),
        (b"1,1,n/a,1\n1,1,1,1\n", "line 1: .* not a row of numbers"),
        (b"\t\t1\t1\n1\t1\t1\t1\n", "line 1: .* not a row of numbers"),
        (b"1.0 2.0 1.0\n", "not 2 as in row 0, column 1"),
        (b"Hx:\n1 1 1 1\n", "one of each"),
        (b"Hx:\n1 1 1 0\nHz:\n1 1 0 1\n0 1 0 0\n", "anticommute"),
        (b"Hx:\n1 1 1 1\nHz:\n1 1 0\n", "4 columns and Hz has 3"),
        (saved(np.save, HAMMING)[:-9], "not a whole .npy"),
        (saved(np.save, np.array([{}], object)), "not a whole .npy"),
        (saved(np.save, np.zeros((3, 3, 3))), "rows of equal length"),
        (saved(np.savez, a=HAMMING, b=HAMMING), "the arrays 'a, b'"),
        (saved(np.savez, hx=HAMMING), "the arrays 'hx'"),
        (saved(np.savez, HAMMING)[:-30], "not a whole .npz"),
        (saved(sparse.save_npz, sparse.coo_matrix((10**8, 10**8))), "limited to"),
        (
            saved(np.savez, format="csr", shape=[1, 4], data=[1], indices=[10**8], indptr=[0, 1]),
            "not a whole .npz",
        ),
        (b"%%MatrixMarket matrix array real general\n99999999 99999999\n", "limited to"),
        (b"%%MatrixMarket matrix coordinate integer general\n2 4 3\n1 1 1\n", "Matrix Market"),
    ],
    ids=lambda value: value[:20] if isinstance(value, str) else "",
)
def test_a_bad_file_is_refused_with_its_cause(content, message, tmp_path):
    (path := tmp_path / "bad").write_bytes(content)
    with pytest.raises(qcc.QCCError, match=f"bad: .*{message}"):
        from_file(path)
