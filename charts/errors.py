"""The three ways to get a chart wrong: its parameters, its design and its data."""


class ChartError(ValueError):
    """Base of every error that this package raises on purpose."""


class ParameterError(ChartError):
    """A parameter is out of range. `key` names it; `problem` gives the cause and the fix."""

    def __init__(self, key: str, problem: str) -> None:
        super().__init__(key, problem)
        self.key = key
        self.problem = problem

    def __str__(self) -> str:
        return f"{self.key}: {self.problem}"


class DesignError(ChartError):
    """No baseline or no limits can be had from these inputs. The text gives cause and fix."""


class SampleError(ChartError):
    """A sample cannot be charted, and the chart is unchanged. `reason` is a snake_case label."""

    def __init__(self, reason: str, problem: str) -> None:
        super().__init__(reason, problem)
        self.reason = reason
        self.problem = problem

    def __str__(self) -> str:
        return self.problem


def require(condition: bool, key: str, problem: str) -> None:
    if not condition:
        raise ParameterError(key, problem)
