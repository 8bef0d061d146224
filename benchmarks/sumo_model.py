"""Trains the model that the package ships under the name `sumo`. `make sumo-model` runs this."""

from pathlib import Path

from stl_predictor import model
from stl_predictor.learning import Options, train
from stl_predictor.model.words.description import describe
from stl_predictor.scenario import simulate_dataset

DRIVES, SECONDS, SEED = 200, 300, 0


def main() -> None:
    drives = simulate_dataset(DRIVES, SEED, SECONDS, world="sumo", context=True, jobs=-1)
    trained = train(drives, Options(method="sliding"))
    model.save_model(trained, Path(model.__file__).parent / "pretrained" / "sumo.json")
    print(describe(trained))


if __name__ == "__main__":
    main()
