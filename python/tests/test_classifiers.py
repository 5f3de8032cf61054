"""Models' outputs as facts. These need PyTorch, scikit-learn and transformers, and one downloads a model."""

import runpy
import subprocess
import sys
from pathlib import Path
from types import SimpleNamespace

import numpy
import pytest
import torch
from sklearn.linear_model import LogisticRegression
from transformers import AutoModelForSequenceClassification, AutoTokenizer

import annolog
import annolog.pyreason as pr

SENTIMENT = "distilbert/distilbert-base-uncased-finetuned-sst-2-english"
DIGITS = Path(__file__).parents[1] / "examples/digits.py"


def test_importing_annolog_does_not_import_torch():
    subprocess.check_call([sys.executable, "-c", "import annolog.pyreason, sys; assert 'torch' not in sys.modules"])


def test_a_callable_gives_a_choice_or_independent_classes(reasoner):
    rule = "CONSTRUCT { ?x a :Pet } WHERE { { ?x a :Cat } UNION { ?x a :Dog } }"
    for exclusive, expected in (True, 0.9), (False, 1 - 0.4 * 0.7):
        model = annolog.Classifier(lambda batch: batch, [":Cat", ":Dog"], exclusive=exclusive)
        own = reasoner("", rule).add_predictions(model, [":a", ":b"], [[0.6, 0.3], [1.0, 0.0]])
        result = own.reason(propagate="independent")
        assert [result.bound(one, "a", ":Pet").lower for one in (":a", ":b")] == pytest.approx([expected, 1])


def test_pairs_are_bounds_and_may_have_a_step(reasoner):
    model = annolog.Classifier(lambda batch: batch, [":Hot", ":Cold"], threshold=0.2)
    result = reasoner("").add_predictions(model, [":a"], [[[0.5, 0.8], [0, 0.1]]], at=2).reason()
    assert result.statements(all=True).rows == [(":a", "a", ":Hot", 0.5, 0.8, 2, 2)]


def test_an_estimator_brings_its_own_labels(reasoner):
    estimator = LogisticRegression().fit([[0], [1], [4], [5]], ["low one", "low one", "high", "high"])
    result = (
        reasoner("").add_predictions(annolog.Classifier(estimator), [":a"], [[1.5]]).reason(propagate="independent")
    )
    found = [result.bound(":a", "a", f"<urn:annolog:name:{own}>").lower for own in ("high", "low%20one")]
    assert found == pytest.approx(estimator.predict_proba([[1.5]])[0])


def test_a_module_runs_without_dropout_at_each_step(reasoner):
    module = torch.nn.Sequential(torch.nn.Dropout(0.9), torch.nn.LogSoftmax(1))
    simulation = reasoner(
        "", "CONSTRUCT { ?x a :Alarm } WHERE { ?x a :Hot {| an:lower 0.8 ; an:always 1 |} }"
    ).simulate()
    simulation.attach(annolog.Classifier(module, [":Cold", ":Hot"]), lambda step: ([":kiln"], [[0.0, float(step)]]))
    simulation.advance_to(2)
    assert simulation.bound(":kiln", "a", ":Hot").lower == pytest.approx(1 / (1 + numpy.exp(-2)))
    assert not simulation.match(None, "a", ":Alarm")
    branch = simulation.copy()
    assert branch.step() == 3 and branch.match(None, "a", ":Alarm") and module.training


@pytest.mark.parametrize(
    ("outputs", "subject", "fault"),
    [
        ([[0.7, 0.7]], ":a", "exclusive=False"),
        ([[2.0, -1.0]], ":a", "logits"),
        ([[numpy.nan, 0]], ":a", "no probability"),
        ([[0.1, 0.1, 0.1]], ":a", "3 classes"),
        ([[0.5, 0.5]] * 2, ":a", "2 rows"),
        ([[0.5, 0.5]], ":a :p :b . :c", "term"),
    ],
)
def test_bad_outputs_add_nothing(reasoner, outputs, subject, fault):
    own = reasoner("")
    with pytest.raises(annolog.Error, match=fault):
        own.add_predictions(annolog.Classifier(lambda batch: batch, [":A", ":B"]), [subject], outputs)
    assert not own.reason().statements(all=True)


def test_a_pretrained_model_from_the_hub(reasoner):
    model, tokenizer = (own.from_pretrained(SENTIMENT) for own in (AutoModelForSequenceClassification, AutoTokenizer))
    texts = ["A wonderful, warm film.", "It was neither here nor there, but fine.", "Dull and far too long."]
    batch = tokenizer(texts, padding=True, return_tensors="pt")
    rule = """PREFIX n: <urn:annolog:name:>
    CONSTRUCT { :film a :Liked } WHERE { { SELECT (COUNT(*) AS ?n) { ?r a n:POSITIVE } } FILTER(?n >= 2) }"""
    own = reasoner("", rule).add_predictions(annolog.Classifier(model), [":r1", ":r2", ":r3"], batch)
    a, b, c = model(**batch).logits.softmax(1)[:, 1].tolist()
    assert a > 0.9 and c < 0.1
    expected = a * b + a * c + b * c - 2 * a * b * c
    assert own.reason(propagate="independent").bound(":film", "a", ":Liked").lower == pytest.approx(expected, abs=1e-6)

    wrapper = pr.HuggingFaceLogicIntegratedClassifier(model, ["negative", "positive"], "review", limit_classes=True)
    facts = wrapper(tokenizer(texts[0], return_tensors="pt"))[2]
    assert [(str(own.pred), own.bound.lower) for own in facts] == [("POSITIVE", 1), ("NEGATIVE", 0)]


def test_pyreasons_wrappers_give_facts_that_rules_read():
    options = pr.ModelInterfaceOptions(threshold=0.6, set_upper_bound=False, snap_value=None)
    wrapper = pr.LogicIntegratedClassifier(torch.nn.Identity(), ["fraud", "fine"], "deal", options)
    _, probabilities, facts = wrapper(torch.tensor([[0.75, 0.25]]).log(), 1, 2)
    assert isinstance(wrapper, torch.nn.Module) and probabilities[0].tolist() == pytest.approx([0.75, 0.25])
    ends = [(own.name, own.bound.lower, own.bound.upper, own.start_time, own.end_time) for own in facts]
    assert ends == [("deal-fraud-fact", 0.75, 1, 1, 2), ("deal-fine-fact", 0, 1, 1, 2)]
    pr.reset()
    pr.add_fact(facts[0])
    pr.add_rule(pr.Rule("flagged(x) <- fraud(x) : [0.7, 1]"))
    assert pr.reason(timesteps=1).query(pr.Query("flagged(deal)"))
    pr.reset()

    found = SimpleNamespace(boxes=[SimpleNamespace(cls=1, conf=0.3)], names={1: "cat"})
    detector = pr.YoloLogicIntegratedTemporalClassifier(SimpleNamespace(predict=lambda **_: [found]), ["cat"])
    assert [str(own.pred) for own in detector(None)[2]] == ["_cat"]
    with pytest.raises(NotImplementedError, match="polling"):
        pr.TemporalLogicIntegratedClassifier(None, [], poll_interval=1, input_fn=list)


def test_torch_checks_the_gradient_and_learns_digits_from_sums():
    example = runpy.run_path(str(DIGITS))
    torch.manual_seed(0)
    assert torch.autograd.gradcheck(example["adder"](), (torch.rand(3, 20).double() / 11 + 0.001).requires_grad_())
    assert example["train"](30, 0) > 0.9
