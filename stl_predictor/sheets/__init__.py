"""Rows and columns, as spreadsheets and people save them."""

__all__: list[str] = []
