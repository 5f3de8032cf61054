"""PyReason's wrappers, which are PyTorch modules that give facts beside their outputs."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from ..errors import InputError, require
from .syntax import Fact

if TYPE_CHECKING:
    Module = object
else:
    Module = require("torch").nn.Module

Outputs = tuple[Any, Any, list[Fact]]


@dataclass
class ModelInterfaceOptions:
    """A class above `threshold` gets `snap_value`, or with None its probability, at the ends that are set."""

    threshold: float = 0.5
    set_lower_bound: bool = True
    set_upper_bound: bool = True
    snap_value: float | None = 1.0


class LogicIntegratedClassifier(Module):
    """For a model that gives a row of logits for each input."""

    def __init__(
        self,
        model: Any,
        class_names: Sequence[str],
        identifier: str = "classifier",
        interface_options: ModelInterfaceOptions | None = None,
    ) -> None:
        super().__init__()
        self.model, self.class_names, self.identifier = model, class_names, identifier
        self.interface_options = interface_options or ModelInterfaceOptions()

    def forward(self, x: Any, t1: int = 0, t2: int = 0) -> Outputs:
        """The logits, the probabilities, and a fact from step `t1` to `t2` for each input and class."""
        logits = self.model(x)
        if tuple(logits.shape[1:]) != (len(self.class_names),):
            raise InputError(
                f"the logits need a column for each of {len(self.class_names)} classes, not {tuple(logits.shape)}"
            )
        probabilities = logits.softmax(1)
        return (
            logits,
            probabilities,
            [fact for row in probabilities for fact in self._facts(self.class_names, row, t1, t2)],
        )

    def _facts(self, labels: Sequence[str], row: Any, first: int, last: int) -> list[Fact]:
        passes = (row > self.interface_options.threshold).tolist()
        classes = zip(labels, row.tolist(), passes, strict=True)
        return [self._fact(label, value if is_above else None, first, last) for label, value, is_above in classes]

    def _fact(self, label: str, probability: float | None, first: int, last: int, prefix: str = "") -> Fact:
        """It is unknown without a probability."""
        options, ends = self.interface_options, [0.0, 1.0]
        for end, is_set in enumerate([options.set_lower_bound, options.set_upper_bound]):
            if is_set and probability is not None:
                ends[end] = probability if options.snap_value is None else options.snap_value
        text = f"{prefix}{label}({self.identifier}) : [{ends[0]:.3f}, {ends[1]:.3f}]"
        return Fact(text, f"{self.identifier}-{label}-fact", first, last)


class HuggingFaceLogicIntegratedClassifier(LogicIntegratedClassifier):
    """For one input, as a tokenizer or an image processor gives it."""

    def __init__(
        self,
        model: Any,
        class_names: Sequence[str],
        identifier: str = "hf_classifier",
        interface_options: ModelInterfaceOptions | None = None,
        limit_classes: bool = False,
    ) -> None:
        super().__init__(model, class_names, identifier, interface_options)
        self.limit_classes = limit_classes

    def forward(self, x: Any, t1: int = 0, t2: int = 0) -> Outputs:
        """With `limit_classes` only the model's labels among `class_names` count, the most probable first."""
        logits, labels = self.model(**x).logits, self.class_names
        if len(logits) != 1:
            raise InputError(f"it takes one input at a time, not {len(logits)}")
        row = logits[0].softmax(0)
        if self.limit_classes:
            own = {place: label.split(",")[0] for place, label in self.model.config.id2label.items()}
            wanted = {name.lower() for name in self.class_names}
            places = sorted((at for at in own if own[at].strip().lower() in wanted), key=lambda at: -row[at].item())
            row, labels = (row[places] / row[places].sum())[: len(wanted)], [own[at] for at in places[: len(wanted)]]
        return logits, row, self._facts(labels, row[: len(labels)], t1, t2)


def refuse_polling(poll_interval: Any, input_fn: Any) -> None:
    if poll_interval is not None and input_fn is not None:
        raise NotImplementedError(
            "annolog.pyreason lacks polling in the background; call the classifier between calls of "
            "reason(again=True), or use Simulation.attach"
        )


class TemporalLogicIntegratedClassifier(LogicIntegratedClassifier):
    def __init__(
        self,
        model: Any,
        class_names: Sequence[str],
        identifier: str = "classifier",
        interface_options: ModelInterfaceOptions | None = None,
        logic_program: Any = None,
        poll_interval: Any = None,
        poll_condition: str | None = None,
        input_fn: Any = None,
    ) -> None:
        refuse_polling(poll_interval, input_fn)
        super().__init__(model, class_names, identifier, interface_options)

    def get_class_facts(self, t1: int, t2: int) -> list[Fact]:
        """That each class is true."""
        return [Fact(f"{own}({self.identifier})", f"{self.identifier}-{own}-fact", t1, t2) for own in self.class_names]


class YoloLogicIntegratedTemporalClassifier(LogicIntegratedClassifier):
    """For one of Ultralytics' detectors."""

    def __init__(
        self,
        model: Any,
        class_names: Sequence[str],
        identifier: str = "yolo_classifier",
        interface_options: ModelInterfaceOptions | None = None,
        poll_interval: Any = None,
        poll_condition: str | None = None,
        input_fn: Any = None,
    ) -> None:
        refuse_polling(poll_interval, input_fn)
        super().__init__(model, class_names, identifier, interface_options)

    def forward(self, x: Any, t1: int = 0, t2: int = 0) -> Outputs:
        """The first box of the first image gives a fact, whose label starts with `_`. No box gives none."""
        results = self.model.predict(source=x, imgsz=640, conf=0.1)
        if len(results[0].boxes) == 0:
            return results, [], []
        label, confidence = results[0].names[int(results[0].boxes[0].cls)], float(results[0].boxes[0].conf)
        return results, [label, confidence], [self._fact(label, confidence, t1, t2, "_")]
