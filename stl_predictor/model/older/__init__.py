"""What only the model files of earlier releases need."""

__all__: list[str] = []
