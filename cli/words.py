"""Users' text as the terminal shows it."""


def clean(text: object) -> str:
    """Text from a user's file, without the control characters that a terminal would obey."""
    return "".join(c if c.isprintable() or c == "\n" else repr(c)[1:-1] for c in str(text))
