"""The error for a request that cannot be met."""


class Refusal(Exception):
    """The server reports it as the problem and its cure. `advice` names the same cure in the command line's words."""

    def __init__(self, problem: str, hint: str, advice: str | None = None) -> None:
        super().__init__(problem)
        self.problem, self.hint, self.advice = problem, hint, advice
