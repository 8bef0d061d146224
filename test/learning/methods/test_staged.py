import numpy as np

from datasets import dataset_of, dips
from stl_predictor.evaluation import evaluate
from stl_predictor.learning import Options, train

STAGED = Options(method="staged")


def test_staged_says_unknown_until_the_evidence_comes_then_answers_at_once_and_stays_small():
    model = train(dataset_of(*dips(0, episodes=200, steps=40, at=17, depth=12)), STAGED)
    assert [stage.start for stage in model.stages] == [17]
    assert len(model.primitives) <= 2
    outcome = evaluate(model, dataset_of(*dips(1, steps=40, at=17, depth=12))).outcomes[0]
    assert outcome.labels.tolist() == [0] * 17 + [outcome.episode.label] * 23


def test_a_stage_learns_only_from_episodes_that_are_still_running():
    """Were ended episodes held, a rate of 0 would give their class away."""
    values, labels = dips(0, episodes=80, steps=30, depth=0)
    lengths = np.where(labels > 0, 12, 30)
    dataset = dataset_of([v[:, :n] for v, n in zip(values, lengths, strict=True)], labels)
    assert not train(dataset, STAGED).training["confirmed"]


def test_few_signals_get_a_verdict_that_is_no_worse_than_the_papers():
    def error(options):
        models = (train(dataset_of(*dips(seed, 16, depth=1.2)), options) for seed in range(5))
        unseen = dataset_of(*dips(9, 200, depth=1.2))
        return np.mean([evaluate(model, unseen, jobs=1).summary()["mcr"] for model in models])

    assert error(Options()) <= error(Options(method="offline"))


def test_random_labels_on_many_signals_stay_unknown():
    assert not train(dataset_of(*dips(0, episodes=200, depth=0))).primitives


def test_a_short_episode_that_limits_the_stages_is_reported(caplog):
    values, labels = dips(0, episodes=30, positives=0.1)
    first = labels.argmax()
    train(dataset_of([v[:, :2] if i == first else v for i, v in enumerate(values)], labels), STAGED)
    assert "no stage can lie past step 1" in caplog.text
