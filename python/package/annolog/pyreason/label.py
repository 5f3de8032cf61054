"""The name of a predicate."""


class Label(str):
    def get_value(self) -> str:
        return str(self)

    @property
    def value(self) -> str:
        return str(self)

    def __repr__(self) -> str:
        return str(self)
