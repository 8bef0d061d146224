"""The road users in the world frame, and which of them is the lead."""

__all__: list[str] = []
