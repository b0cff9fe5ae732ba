"""The types by which a step's signature names the tables that it takes and gives."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, ClassVar, Protocol, Self, cast

if TYPE_CHECKING:
    import pyarrow as pa
    from pandas import DataFrame
else:
    DataFrame = object


class Schema(Protocol):
    """What the store needs of a table's schema."""

    @property
    def columns(self) -> Mapping[str, Any]: ...

    def validate(self, frame: "DataFrame", /) -> "DataFrame":
        """The frame with its columns in order and of their types, or an error."""


class Table(DataFrame):
    """A kind of stored table. Each kind is a subclass that sets `schema`.

    As with `typing.NewType`, only mypy tells the kinds apart: `Targets(frame)` is the frame itself.
    The frame is checked against the schema when it is stored.
    """

    schema: ClassVar[Schema]

    def __new__(cls, frame: "DataFrame | pa.Table") -> Self:
        return cast(Self, frame)
