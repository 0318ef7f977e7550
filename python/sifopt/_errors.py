"""What sifopt raises and warns of."""


class SifError(ValueError):
    """A problem cannot be found, read, evaluated or solved as asked.

    Its text shows the card at fault. The attributes are those of the command line's JSON errors.
    """

    __module__ = "sifopt"

    def __init__(
        self,
        text: str,
        code: str = "usage",
        file: str | None = None,
        line: int | None = None,
        column: int | None = None,
        help: str | None = None,
    ) -> None:
        super().__init__(text)
        self.code = code
        self.file = file
        self.line = line
        self.column = column
        self.help = help


class SifWarning(UserWarning):
    """A problem can be used, but may not be what its author or its user intended."""

    __module__ = "sifopt"
