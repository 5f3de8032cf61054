"""A reasoner for RDF knowledge graphs whose facts are uncertain and change over time.

Start with `Reasoner`. `annolog.pyreason` runs PyReason's scripts, and `annolog.gym` makes Gymnasium environments.
"""

from ._native import VERSION as __version__
from .answers import Check, Explanation, Probability, Taxonomy, Validation
from .classifiers import Classifier
from .completion import Metrics, Ranking, Rules
from .errors import AnnologWarning, ContradictionError, Error, FileError, InputError, LimitError, ParseError
from .frames import Frame
from .gradients import Circuit
from .progress import show_progress
from .reasoner import Reasoner
from .result import Result, open_store
from .simulation import Simulation
from .table import Table, Triples
from .terms import Bound, Term, literal

__all__ = [
    "AnnologWarning",
    "Bound",
    "Check",
    "Circuit",
    "Classifier",
    "ContradictionError",
    "Error",
    "Explanation",
    "FileError",
    "Frame",
    "InputError",
    "LimitError",
    "Metrics",
    "ParseError",
    "Probability",
    "Ranking",
    "Reasoner",
    "Result",
    "Rules",
    "Simulation",
    "Table",
    "Taxonomy",
    "Term",
    "Triples",
    "Validation",
    "__version__",
    "literal",
    "open_store",
    "show_progress",
]
