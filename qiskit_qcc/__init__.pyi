from . import catalog
from .algebra.laurent import Laurent
from .algebra.matrix import LaurentMatrix
from .algebra.pauli_polynomial import PauliPolynomial
from .algebra.standard_form import StandardForm
from .circuits.corrections import correct_results, correction_circuit
from .circuits.distillation import distillation_circuit
from .circuits.encoders import encoder_circuit, syndrome_circuit, unencoder_circuit
from .circuits.expand import ExpandLinks
from .circuits.gate import EncoderGate
from .circuits.shift_register import ShiftRegister
from .circuits.streaming_link import streaming_link_circuit
from .circuits.transmission import transmission_circuit
from .circuits.transmit import Transmit
from .codes.code import ConvolutionalCode, SeedTransformation
from .codes.stream import Stream
from .codes.turbo import TurboCode
from .decoding.bcjr import BCJRDecoder
from .decoding.detector import DetectorDecoder
from .decoding.exit_chart import exit_curve
from .decoding.sinter_adapter import sinter_decoders
from .decoding.streaming import StreamingDecoder
from .decoding.turbo import TurboDecoder
from .decoding.viterbi import ViterbiDecoder
from .decoding.window import WindowDecoder
from .device.experiment.analysis import LinkAnalysis
from .device.experiment.link_experiment import LinkExperiment
from .device.passes.manager import generate_link_pass_manager
from .device.result_correction import correct_links
from .device.rules import broken_rules
from .encoded.analysis import EncodedAnalysis
from .encoded.circuit import EncodedCircuit
from .encoded.sampler import EncodedSampler
from .errors import (
    ApproximationWarning,
    BackendError,
    CatastrophicWarning,
    ChannelError,
    CodeError,
    FormatError,
    LimitError,
    QCCError,
    SubcodeWarning,
    SyndromeError,
)
from .extraction.schedule import Schedule, find_schedule
from .formats.syndromes import read_syndromes
from .memory.detector_rates import DetectorRates
from .memory.experiment import MemoryExperiment
from .memory.on_device.analysis import MemoryAnalysis
from .memory.result import MemoryResult
from .noise.calibration import pauli_noise_model
from .noise.channel import PauliChannel
from .noise.circuit_noise import CircuitNoise
from .noise.gate_noise import uniform_noise_model
from .plots.detectors import plot_detector_rates
from .plots.diagrams import plot_necklace, plot_stabilizers, plot_trellis
from .plots.memory import plot_memory
from .plots.rates import plot_error_rates, plot_errors_by_position, plot_errors_by_share_kept
from .plots.schedule import plot_schedule
from .plots.yields import plot_yields
from .primitives.estimator import LinkEstimator
from .primitives.sampler import LinkSampler
from .search.find import find_code
from .simulation.distillation import distill
from .simulation.rare.estimate import estimate_errors
from .simulation.rare.result import ErrorEstimate
from .simulation.result import DistillationResult, LinkResult, Result
from .simulation.simulate import simulate, stim_circuit
from .sweeps.file import load_sweep
from .sweeps.point import SweepPoint
from .sweeps.run import sweep

__version__: str

__all__ = [
    "ApproximationWarning",
    "BCJRDecoder",
    "BackendError",
    "CatastrophicWarning",
    "ChannelError",
    "CircuitNoise",
    "CodeError",
    "ConvolutionalCode",
    "DetectorDecoder",
    "DetectorRates",
    "DistillationResult",
    "EncodedAnalysis",
    "EncodedCircuit",
    "EncodedSampler",
    "EncoderGate",
    "ErrorEstimate",
    "ExpandLinks",
    "FormatError",
    "Laurent",
    "LaurentMatrix",
    "LimitError",
    "LinkAnalysis",
    "LinkEstimator",
    "LinkExperiment",
    "LinkResult",
    "LinkSampler",
    "MemoryAnalysis",
    "MemoryExperiment",
    "MemoryResult",
    "PauliChannel",
    "PauliPolynomial",
    "QCCError",
    "Result",
    "Schedule",
    "SeedTransformation",
    "ShiftRegister",
    "StandardForm",
    "Stream",
    "StreamingDecoder",
    "SubcodeWarning",
    "SweepPoint",
    "SyndromeError",
    "Transmit",
    "TurboCode",
    "TurboDecoder",
    "ViterbiDecoder",
    "WindowDecoder",
    "broken_rules",
    "catalog",
    "correct_links",
    "correct_results",
    "correction_circuit",
    "distill",
    "distillation_circuit",
    "encoder_circuit",
    "estimate_errors",
    "exit_curve",
    "find_code",
    "find_schedule",
    "generate_link_pass_manager",
    "load_sweep",
    "pauli_noise_model",
    "plot_detector_rates",
    "plot_error_rates",
    "plot_errors_by_position",
    "plot_errors_by_share_kept",
    "plot_memory",
    "plot_necklace",
    "plot_schedule",
    "plot_stabilizers",
    "plot_trellis",
    "plot_yields",
    "read_syndromes",
    "simulate",
    "sinter_decoders",
    "stim_circuit",
    "streaming_link_circuit",
    "sweep",
    "syndrome_circuit",
    "transmission_circuit",
    "unencoder_circuit",
    "uniform_noise_model",
]
