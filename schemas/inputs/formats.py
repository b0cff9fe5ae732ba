"""The config sections that say how to read a file, made from the readers' options."""

from pydantic import create_model

from creditesg.reading.options import FileOptions
from schemas.common.section import Section, with_parameters


@with_parameters(FileOptions)
class FileFormat(Section):
    """How to read the files, where they leave room for doubt."""


def format_of(options: type[FileOptions]) -> type[FileFormat]:
    """The section with a key for each setting that `options` declares."""
    name = options.__name__.replace("Options", "Format")
    return with_parameters(options)(create_model(name, __base__=FileFormat, __module__=__name__))
