"""A model's outputs as facts."""

import unicodedata
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Literal

from . import _native
from .errors import InputError, require
from .terms import Bound, spelling, turtle

# Probabilities in single precision can add up to this.
MOST_IN_A_CHOICE = 1.001


@dataclass(frozen=True)
class Classifier:
    """How the outputs of a callable, a scikit-learn estimator or a PyTorch module become facts.

    For a batch of inputs the model gives a row for each, with a probability or a pair of bounds for each class.
    """

    model: Any
    classes: Sequence[Any] | None = None
    """The objects of the facts, as terms. By default they are the model's own labels."""
    predicate: Any = "a"
    exclusive: bool = True
    """Whether the classes of one input are a choice. Pairs of bounds never are."""
    outputs: Literal["auto", "logits", "probabilities"] = "auto"
    """With `auto` a PyTorch module gives logits. They go through a softmax, or unless `exclusive` a sigmoid."""
    threshold: float = 0.0
    """A class whose upper bound is below this gives no fact."""

    def bounds(self, inputs: Any) -> Any:
        """An array by input and class, with the lower and the upper bound along its last axis."""
        numpy = require("numpy")
        if self.outputs not in ("auto", "logits", "probabilities"):
            raise InputError(f"outputs is one of auto, logits and probabilities, not {self.outputs!r}")
        is_module = hasattr(self.model, "named_modules")
        if hasattr(self.model, "fit") and not hasattr(self.model, "predict_proba") and not callable(self.model):
            raise InputError("the estimator gives no probabilities; wrap it in CalibratedClassifierCV")
        scores = (
            run_module(self.model, inputs) if is_module else getattr(self.model, "predict_proba", self.model)(inputs)
        )
        scores = numpy.asarray(scores.detach().cpu() if hasattr(scores, "detach") else scores, float)
        scores = scores[:, None] if scores.ndim == 1 else scores
        if scores.ndim != 2 and (scores.ndim, scores.shape[-1:]) != (3, (2,)):
            raise InputError(
                f"the model should give a row for each input and a column for each class, not {scores.shape}"
            )
        if self.outputs == "logits" or (self.outputs == "auto" and is_module):
            is_softmax = self.exclusive and scores.ndim == 2 and scores.shape[1] > 1
            whole = numpy.logaddexp.reduce(scores, 1, keepdims=True) if is_softmax else numpy.logaddexp(scores, 0)
            scores = numpy.exp(scores - whole)
        if not ((scores >= 0) & (scores <= 1)).all():
            raise InputError('the model gave a number that is no probability; if it gives logits, say outputs="logits"')
        if scores.ndim == 3:
            return scores
        if self.exclusive:
            sums = scores.sum(1, keepdims=True)
            if (sums > MOST_IN_A_CHOICE).any():
                raise InputError(
                    f"the classes of input {sums.argmax()} add up to {sums.max():.4g}; say exclusive=False"
                )
            scores = scores / numpy.maximum(sums, 1)
        return numpy.stack([scores, scores], 2)

    def _objects(self, count: int, names: str) -> list[str]:
        def label(own: Any) -> str:
            return (
                f"<{names}{_native.encoded(unicodedata.normalize('NFC', own))}>"
                if isinstance(own, str)
                else spelling(own)
            )

        labels = getattr(getattr(self.model, "config", None), "id2label", None)
        own = getattr(self.model, "classes_", labels and [labels[place] for place in sorted(labels)])
        if self.classes is None and own is None:
            raise InputError("the model has no labels of its own, so give its classes")
        objects = list(map(label, () if own is None else own) if self.classes is None else map(turtle, self.classes))
        if len(objects) != count or len(set(objects)) != count:
            raise InputError(
                f"the model gives {count} classes, but there are {len(set(objects))} distinct names for them"
            )
        return objects

    def _facts(self, subjects: Sequence[Any], inputs: Any, names: str) -> Iterator[tuple[int | None, list[str], Bound]]:
        """Each with the number of its choice, if it is in one."""
        if len(subjects) == 0:
            return
        bounds, predicate = self.bounds(inputs), turtle(self.predicate)
        if len(bounds) != len(subjects):
            raise InputError(f"there are {len(subjects)} subjects, but the model gave {len(bounds)} rows")
        objects = self._objects(bounds.shape[1], names)
        is_choice = self.exclusive and len(objects) > 1 and (bounds[..., 0] == bounds[..., 1]).all()
        for place, (subject, row) in enumerate(zip(subjects, bounds.tolist(), strict=True)):
            for own, (lower, upper) in zip(objects, row, strict=True):
                if upper >= self.threshold:
                    yield place if is_choice else None, [turtle(subject), predicate, own], Bound(lower, upper)


def run_module(module: Any, inputs: Any) -> Any:
    """In evaluation mode, which it leaves as it was. A mapping, such as a tokenizer gives, is keyword arguments."""
    torch = require("torch")
    modes = [(own, own.training) for own in module.modules()]
    try:
        with torch.no_grad():
            module.eval()
            if isinstance(inputs, Mapping):
                scores = module(**inputs)
            elif torch.is_tensor(inputs):
                scores = module(inputs)
            else:
                batch = torch.as_tensor(require("numpy").asarray(inputs))
                like = next(module.parameters(), batch)
                scores = module(batch.to(like) if batch.is_floating_point() else batch.to(like.device))
    finally:
        for own, was_training in modes:
            own.training = was_training
    return getattr(scores, "logits", scores).double()
