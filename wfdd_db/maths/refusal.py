"""The error for a request that cannot be met."""


class Refusal(Exception):
    """The server reports it as the problem and its cure."""

    def __init__(self, problem: str, hint: str) -> None:
        super().__init__(problem)
        self.problem, self.hint = problem, hint
