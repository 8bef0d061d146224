from datasets import dataset_of, dips
from stl_predictor.evaluation import evaluate
from stl_predictor.learning import Options, train


def test_the_papers_methods_hold_the_last_sample_and_say_so(caplog):
    values, labels = dips(0, at=8, depth=9)
    dataset = dataset_of([row[:, : 10 + i % 11] for i, row in enumerate(values)], labels)
    evaluation = evaluate(train(dataset, Options(method="offline")), dataset)
    assert caplog.text.count("hold their last sample") == 1
    assert [len(outcome.labels) for outcome in evaluation.outcomes] == dataset.lengths.tolist()
    assert evaluation.summary()["mcr"] == 0


def test_incremental_answers_sooner_than_offline():
    def ramps(seed):
        values, labels = dips(seed, episodes=200, at=5, depth=4)
        values[labels > 0, 0, -1] -= 30
        return dataset_of(values, labels)

    imcr = {
        method: evaluate(train(ramps(0), Options(method=method)), ramps(1)).summary()["imcr"]
        for method in ("incremental", "offline")
    }
    assert imcr["incremental"] < imcr["offline"] / 2


def test_a_tree_that_only_names_the_larger_class_is_no_model():
    dataset = dataset_of(*dips(0, episodes=100, steps=1, depth=0, positives=0.1))
    for episode in dataset.episodes:
        episode.values[:] = episode.values > 0
    assert train(dataset, Options(method="offline", depth=1, trees=1)).stages == ()
