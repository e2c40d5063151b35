"""The pictures of the manual that no other benchmark draws."""

from common import save

import qiskit_qcc as qcc

if __name__ == "__main__":
    code, channel = qcc.catalog.get("ot-5-1-2"), qcc.PauliChannel.depolarizing(0.02)
    stream = code.stream(frames=4)
    save(qcc.plot_stabilizers(stream).figure, "stabilizers.png")
    save(qcc.plot_necklace(stream).figure, "necklace.png")
    error = [0] * stream.num_qubits
    error[3], error[13] = 1, 2
    save(
        qcc.plot_trellis(qcc.ViterbiDecoder(stream, channel), stream.syndrome(error)).figure,
        "trellis.png",
    )
    result = qcc.simulate(code.stream(frames=30), channel, 400_000, engine="stim", seed=1)
    save(qcc.plot_errors_by_position(result).figure, "by-position.png")
