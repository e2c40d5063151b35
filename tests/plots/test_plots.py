import io
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pytest

import qiskit_qcc as qcc

CHANNEL = qcc.PauliChannel.depolarizing(0.05)


@pytest.fixture
def ax():
    figure, axes = plt.subplots()
    yield axes
    figure.savefig(io.BytesIO())
    plt.close(figure)


def test_error_rate_curves(ax):
    code = qcc.ConvolutionalCode(["XXX|XZY", "ZZZ|ZYX"], name=r"_$\broken{$")
    points = qcc.sweep(
        code, 3, [0.1, 1e-6, 0.05, 0], ["viterbi", "none"], max_shots=300, workers=1, progress=False
    )
    assert qcc.plot_error_rates(points, ax=ax) is ax
    assert [text.get_text() for text in ax.get_legend().get_texts()] == [
        r"_$\broken{$, 3 frames, viterbi",
        r"_$\broken{$, 3 frames, none",
        "bare qubits",
        "no errors seen: an upper bound",
    ]
    line, _, (bars,) = ax.containers[0]
    assert line.get_xydata().tolist() == [
        [p.p, p.result.qubit_error_rate] for p in (points[2], points[0])
    ]
    assert bars.get_segments()[1][:, 1] == pytest.approx(points[0].result.qubit_error_interval())


def test_errors_by_position(five, ax):
    result = qcc.simulate(five.stream(9), CHANNEL, 500, engine="stim", seed=1)
    assert qcc.plot_errors_by_position(result, ax=ax).lines[0].get_ydata() == pytest.approx(
        result.qubit_errors / 500
    )


def test_stabilizer_matrix(five, ax):
    image = qcc.plot_stabilizers(five.stream(2), ax=ax).images[0].get_array()
    assert "".join("IXYZ"[letter] for letter in image[2]) == "IZXXZIIIIIII"


def test_necklace_marks_its_layers(five, ax):
    stream = five.stream(4)
    qcc.plot_necklace(stream, ax=ax)
    assert [text.get_text() for text in ax.texts if text.get_text().isdigit()] == list("123456")
    assert len(ax.lines) == qcc.encoder_circuit(stream).num_nonlocal_gates()
    assert (
        ax.get_yticklabels()[stream.data_qubits[1]].get_text() == f"data  q{stream.data_qubits[1]}"
    )
    assert [text.get_text() for text in ax.texts][-3:] == ["frame 2", "frame 3", "end"]
    with pytest.raises(qcc.LimitError):
        qcc.plot_necklace(five.stream(1000), ax=ax)


@pytest.mark.parametrize("name", ["ot-5-1-2", "fgg-gf4-2"])
def test_trellis_shows_the_decoded_path(name, ax):
    stream = qcc.catalog.get(name).stream(3)
    error = np.eye(stream.num_qubits, dtype=int)[7] * 2
    qcc.plot_trellis(qcc.ViterbiDecoder(stream, CHANNEL), stream.syndrome(error), ax=ax)
    assert [(text.get_text(), text.get_position()[0]) for text in ax.texts] == [("Y", 7.5)]
    edges = {tuple(segment.ravel()) for segment in ax.collections[0].get_segments()}
    assert all(tuple(line.get_xydata().ravel()) in edges for line in ax.lines)


def test_each_setting_that_is_not_the_default_is_labelled(five, ax):
    options = {"max_shots": 200, "workers": 1, "progress": False}
    biased = [qcc.PauliChannel(p, p, 10 * p) for p in (0.01, 0.02)]
    points = qcc.sweep(five.stream(1, encoder="smith"), 2, biased, "bcjr", erasure=0.1, **options)
    points += qcc.sweep(five, 2, [0.15, 0.2, qcc.PauliChannel(0, 0, 0.3)], **options)
    legend = qcc.plot_error_rates(points, ax=ax).get_legend()
    assert [text.get_text() for text in legend.get_texts()][:3] == [
        "ot-5-1-2, 2 frames, bcjr, bias 1:1:10, erasure 0.1, encoder smith",
        "ot-5-1-2, 2 frames, viterbi, bias 1:1:1, erasure 0.0, encoder auto",
        "ot-5-1-2, 2 frames, viterbi, bias 0:0:1, erasure 0.0, encoder auto",
    ]


def test_errors_against_the_share_kept(five, ax):
    options = {"engine": "stim", "seed": 1}
    results = [
        qcc.simulate(five.stream(5), CHANNEL, 2000, min_confidence=c, **options)
        for c in (0, 1, 0.9)
    ]
    line = qcc.plot_errors_by_share_kept(results, label="$", ax=ax).containers[0][0]
    assert line.get_xydata().tolist() == [
        [r.kept, r.qubit_error_rate] for r in (results[2], results[0])
    ]


def test_each_value_of_p_is_labelled_and_no_legend_hides_a_limit(five, ax):
    noise = [0.01, 0.03, 0.08, 0.2]
    points = qcc.sweep(five, 2, noise, max_shots=200, workers=1, progress=False)
    qcc.plot_error_rates(points, ax=ax).figure.canvas.draw()
    assert [float(label.get_text()) for label in ax.get_xticklabels()] == noise
    assert any("hashing limit" in text.get_text() for text in ax.get_legend().get_texts())
    assert not ax.get_legend().get_window_extent().overlaps(ax.get_window_extent())


def test_a_link_of_a_large_block_code_is_plotted_with_the_limit_of_its_rate(ax):
    pairs = np.eye(66, dtype=int)[:33] + np.eye(66, k=33, dtype=int)[:33]
    code = qcc.ConvolutionalCode.from_check_matrix(np.hstack([0 * pairs, pairs]))
    points = qcc.sweep(code, 1, [0.05, 0.2], "none", max_shots=64, workers=1, progress=False)
    labels = qcc.plot_error_rates(points, ax=ax).get_legend().get_texts()
    assert "hashing limit at rate 1/2: 0.0744" in [label.get_text() for label in labels]


def test_a_qubit_that_was_never_kept_has_no_rate(ax):
    result = qcc.Result(10, 2, np.array([2, 0]), (2, 0, 0), 2, kept_qubits=np.array([10, 0]))
    rates = qcc.plot_errors_by_position(result, ax=ax).lines[0].get_ydata()
    assert np.array_equal(rates, [0.2, np.nan], equal_nan=True)


def memory_result(num_qubits, failures, perfect=False):
    return qcc.MemoryResult(1000, 5, num_qubits, failures, 0, [failures, 0], perfect)


def legend(ax):
    return [text.get_text() for text in ax.get_legend().get_texts()]


@pytest.fixture
def sample():
    """A memory's point and a link's."""
    return qcc.load_sweep(Path(__file__).parents[1] / "data" / "sweep-v3.csv")


def test_failures_against_qubits(ax):
    small, middle, large = (memory_result(*each) for each in ((34, 50), (98, 5), (194, 0)))
    results = {r"_$\broken{$": [large, small, middle], 7: memory_result(18, 500, perfect=True)}
    assert qcc.plot_memory(results, ax=ax) is ax
    assert legend(ax) == [
        r"_$\broken{$",
        "7",
        "open: between two perfect rounds",
        "no failures seen: an upper bound",
        "over a tenth of the shots failed: a lower bound",
    ]
    (line, _, (bars,)), (bound, _, _), *_ = ax.containers
    assert line.get_xydata().tolist() == [[17, 0.005], [49, 0.0005]]
    assert bars.get_segments()[1][:, 1] == pytest.approx(middle.failure_interval())
    assert bound.get_xydata().tolist() == [[97, large.failure_interval()[1]]]
    assert ax.get_yscale() == "log"


def test_a_sweeps_memories_are_labelled_with_their_noise(sample, ax):
    qcc.plot_memory(sample[:1], ax=ax)
    assert legend(ax) == ["fgg-css-2, ring of 8 frames, 2 rounds, beam 128, p = 0.002"]
    assert ax.containers[0][0].get_xydata().tolist() == [[5, sample[0].result.failures_per_round]]


def test_error_rates_of_memories(sample, ax):
    def point(failures, **settings):
        settings = sample[0].settings | {"repeated_search": True} | settings
        return qcc.SweepPoint("a", settings, memory_result(40, failures))

    points = [point(20, p=0.004), point(2, p=0.001), point(0, p=0), point(1, rounds=1, flags=True)]
    qcc.plot_error_rates(points, ax=ax)
    assert legend(ax) == ["a, ring of 8 frames, 2 rounds", "a, ring of 8 frames, 1 round, flags"]
    assert ax.containers[0][0].get_xydata().tolist() == [[0.001, 0.0002], [0.004, 0.002]]
    assert ax.get_ylabel() == "Logical error rate per qubit per round"


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda memory, link: qcc.plot_error_rates([memory, link]), "plot them apart"),
        (lambda memory, link: qcc.plot_error_rates([memory], rate="word"), "leave out rate"),
        (lambda memory, link: qcc.plot_yields([memory]), "no point is of distillation"),
        (lambda memory, link: qcc.plot_errors_by_position(memory.result), "not MemoryResult"),
        (lambda memory, link: qcc.plot_errors_by_share_kept([memory.result]), "not MemoryResult"),
        (lambda memory, link: qcc.plot_memory([memory, link]), "not a link's points"),
        (lambda memory, link: qcc.plot_memory([memory.result]), "a dict of labels"),
        (lambda memory, link: qcc.plot_memory({"a": link.result}), "for 'a', not Result"),
        (lambda memory, link: qcc.plot_memory({"a": []}), "no shots"),
        (lambda memory, link: qcc.plot_memory({}), "nothing to plot"),
        (lambda memory, link: qcc.plot_memory([memory] * 36), "limited to 35"),
        (lambda memory, link: qcc.plot_schedule(memory), "expected a Schedule"),
    ],
)
def test_memories_and_links_are_not_taken_for_each_other(sample, call, message):
    with pytest.raises(qcc.QCCError, match=message):
        call(*sample)


def test_a_schedule_shows_the_layer_and_the_letter_of_each_gate(ax):
    ring = qcc.ConvolutionalCode(["XXXX", "ZZZZ"], 4).stream(50, tail_biting=True)
    schedule = qcc.Schedule(ring, [[0, 2, 3, 5], [9, 8, 7, 6]], [True, False])
    qcc.plot_schedule(schedule, frames=2, ax=ax)
    names = [label.get_text() for label in ax.get_yticklabels()]
    assert names == [f"ancilla {qubit}" for qubit in range(200, 204)]
    texts = {text.get_position(): text.get_text() for text in ax.texts}
    assert [texts[qubit, 2] for qubit in range(4, 8)] == ["0", "2", "3", "5"]
    assert [texts[qubit, 1] for qubit in range(4)] == ["9", "8", "7", "6"]
    assert [text for (x, y), text in texts.items() if x > 8 and y == 2] == ["1", "4", "flag 301"]
    assert legend(ax) == ["reads X", "reads Z", "meets its flag"]
    x, z, _ = (handle.get_color() for handle in ax.get_legend().legend_handles)
    discs = {(d.get_ydata()[0], d.get_color()) for d in ax.lines if d.get_marker() == "o"}
    assert discs == {(0, x), (1, z), (2, x), (3, z)}
    for frames, limit in ((35, "data qubits .* 120"), (50, "ancillas .* 80")):
        with pytest.raises(qcc.LimitError, match=limit):
            qcc.plot_schedule(schedule, frames=frames)
