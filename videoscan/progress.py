"""How long work reports on itself, since the library never prints."""


class Listener:
    """Ignores everything. The command line overrides this to draw bars and print notes."""

    def progress(self, stage: str, done: float, total: float | None) -> None:
        """`stage` is a word such as "Scanning". Cheap enough to call for every frame."""

    def note(self, message: str) -> None:
        """Something worth saying straight away, as one sentence."""


SILENT = Listener()
