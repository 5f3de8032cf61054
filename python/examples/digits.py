"""A small network learns to read digits, though it is only ever told the sum of two images.

The rule below turns the network's two opinions into the probability of each sum, and the gradient flows back.
It needs PyTorch and scikit-learn, which ships the images.
"""

import argparse
import importlib

import annolog

torch, datasets = map(importlib.import_module, ["torch", "sklearn.datasets"])

RULE = "CONSTRUCT { :pair :sum ?sum } WHERE { :left :shows ?a . :right :shows ?b BIND(?a + ?b AS ?sum) }"


def adder() -> annolog.Circuit:
    """From ten probabilities for each of two images to those of the sums 0 to 18."""
    digits = [(image, ":shows", digit) for image in (":left", ":right") for digit in range(10)]
    facts = "".join(
        f"{image} :shows {digit} {{| an:probability 0.1 ; an:choice {image} |}} ." for image, _, digit in digits
    )
    reasoner = annolog.Reasoner().load(text="PREFIX : <http://example.org/> PREFIX an: <urn:annolog:> " + facts)
    result = reasoner.add_rules(text=RULE).reason(propagate="independent")
    return result.compile([(":pair", ":sum", total) for total in range(19)], inputs=digits)


def train(epochs: int, seed: int) -> float:
    """The share of 450 unseen images that it reads rightly."""
    torch.manual_seed(seed)
    pixels, labels = datasets.load_digits(return_X_y=True)
    order = torch.randperm(len(labels))
    images, digits = torch.tensor(pixels / 16, dtype=torch.float32)[order], torch.tensor(labels)[order]
    # Each image is in one pair, so the sums do not give its digit away.
    pairs, sums = images[451:].reshape(-1, 2, 64), digits[451:].reshape(-1, 2).sum(1)

    network = torch.nn.Sequential(torch.nn.Linear(64, 128), torch.nn.ReLU(), torch.nn.Linear(128, 10))
    optimizer, add = torch.optim.Adam(network.parameters(), lr=0.005), adder()
    for _ in range(epochs):
        for batch in torch.randperm(len(sums)).split(32):
            chances = add(network(pairs[batch]).softmax(2).flatten(1))
            loss = torch.nn.functional.nll_loss(chances.clamp_min(1e-12).log(), sums[batch])
            optimizer.zero_grad()
            loss.backward()
            optimizer.step()
    return float((network(images[:450]).argmax(1) == digits[:450]).float().mean())


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--epochs", type=int, default=40)
    parser.add_argument("--seed", type=int, default=0)
    arguments = parser.parse_args()
    print(f"it reads {train(arguments.epochs, arguments.seed):.1%} of the unseen digits rightly")
