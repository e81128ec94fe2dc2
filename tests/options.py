"""Command lines for tests."""


def overriding(usual, changes):
    """The `usual` options, each with one value, less those that `changes` gives again."""
    words = usual.split()
    pairs = zip(words[::2], words[1::2], strict=True)
    kept = [f"{option} {value}" for option, value in pairs if option not in changes.split()]
    return " ".join([*kept, changes])
