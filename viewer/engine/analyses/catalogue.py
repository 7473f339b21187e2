"""The one list of the trends and detectors. The trends are drawn in this order, from the top."""

from viewer.engine.analyses.aeeg import Aeeg
from viewer.engine.analyses.analysis import Analysis
from viewer.engine.analyses.asymmetry import Asymmetry
from viewer.engine.analyses.line_length import LineLength
from viewer.engine.analyses.seizure_detector import SeizureDetector
from viewer.engine.analyses.spectrogram import Spectrogram

ANALYSES: tuple[type[Analysis], ...] = (Spectrogram, Aeeg, Asymmetry, LineLength, SeizureDetector)
