"""Independent probabilities as a function of the coins', which PyTorch can train through."""

from array import array
from functools import cache
from typing import Any

from . import _native
from .errors import InputError, require
from .table import Table
from .terms import TRIPLE

COIN = (*TRIPLE, "rule", "step", "probability")


class Circuit:
    """Some answers, compiled once to be counted for many probabilities. `Result.compile` makes one.

    A batch is an array whose last axis has a probability for each row of `inputs`.
    """

    def __init__(self, native: _native.Compiled, answers: int) -> None:
        self._native, self._answers = native, answers
        rows, rules = native.variables()
        self.inputs = Table(COIN, [(*row[:3], rule, *row[3:]) for row, rule in zip(rows, rules, strict=True)])
        """The coins that a batch gives probabilities to. `rule` is None for a stated one."""

    def __call__(self, batch: Any) -> Any:
        """The probability of each answer, along the last axis. A tensor gives a tensor that has a gradient."""
        if hasattr(batch, "requires_grad"):
            return torch_function().apply(batch, self)
        batch = self._checked(batch, len(self.inputs), "inputs")
        return self._shaped(self._native.count(rows_in(batch), batch.tobytes(), None), batch, self._answers)

    def gradient(self, batch: Any, factors: Any) -> Any:
        """The derivative by each input of the sum of the answers times their `factors`."""
        batch, factors = (
            self._checked(batch, len(self.inputs), "inputs"),
            self._checked(factors, self._answers, "answers"),
        )
        factors = require("numpy").broadcast_to(factors, (*batch.shape[:-1], self._answers))
        slopes = self._native.count(rows_in(batch), batch.tobytes(), factors.tobytes())
        return self._shaped(slopes, batch, len(self.inputs))

    def _derivatives(self) -> Table:
        """Of its one answer, at the coins' own probabilities."""
        own = array("d", (row[-1] for row in self.inputs))
        slopes = array("d", self._native.count(1, own.tobytes(), array("d", [1]).tobytes()))
        rows = [(*row, slope) for row, slope in zip(self.inputs, slopes, strict=True)]
        return Table((*COIN, "derivative"), sorted(rows, key=lambda row: -abs(row[-1])))

    @staticmethod
    def _checked(values: Any, width: int, what: str) -> Any:
        values = require("numpy").asarray(values, float)
        if values.shape[-1:] != (width,):
            raise InputError(
                f"the last axis needs a number for each of the {width} {what}, but the shape is {values.shape}"
            )
        return values

    @staticmethod
    def _shaped(values: bytes, batch: Any, width: int) -> Any:
        return require("numpy").frombuffer(values).reshape(*batch.shape[:-1], width).copy()

    def __repr__(self) -> str:
        return f"<annolog.Circuit from {len(self.inputs):,} inputs to {self._answers:,} answers>"


def rows_in(batch: Any) -> int:
    return int(require("numpy").prod(batch.shape[:-1]))


@cache
def torch_function() -> Any:
    """It is made when it is first needed, so that importing annolog does not import PyTorch."""
    torch = require("torch")

    def plain(tensor: Any) -> Any:
        return tensor.detach().cpu().double().numpy()

    def forward(context: Any, batch: Any, circuit: Circuit) -> Any:
        context.circuit = circuit
        context.save_for_backward(batch)
        kind = batch.dtype if batch.is_floating_point() else torch.float64
        return torch.from_numpy(circuit(plain(batch))).to(batch.device, kind)

    def backward(context: Any, factors: Any) -> tuple[Any, None]:
        (batch,) = context.saved_tensors
        return torch.from_numpy(context.circuit.gradient(plain(batch), plain(factors))).to(batch), None

    once = torch.autograd.function.once_differentiable
    methods = {"forward": staticmethod(forward), "backward": staticmethod(once(backward))}
    return type("Probability", (torch.autograd.Function,), methods)
