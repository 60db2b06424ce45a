"""The rows of the result, as Markdown."""

from collections.abc import Callable

Unit = Callable[[float], str]


def duration(seconds: float) -> str:
    if seconds < 1e-3:
        return f"{seconds * 1e6:.0f} µs"
    if seconds >= 1:
        return f"{seconds:.{1 if seconds < 100 else 0}f} s"
    return f"{seconds * 1e3:.{1 if seconds < 0.1 else 0}f} ms"


def size(length: float) -> str:
    return f"{length / 2 ** 20:.1f} MiB"


def ratio(ours: float, theirs: float) -> str:
    return f"1/{theirs / ours:.3g}" if ours < theirs else f"{ours / theirs:.1f}x"


def heading() -> None:
    print("| Measure | defectd | Beside | Figure | Target | Met |\n|---|---|---|---|---|---|")


def row(measure: str, ours: str, beside: str, figure: str, target: str = "none",
        met: bool | None = None) -> None:
    answer = {True: "yes", False: "NO", None: ""}[met]
    print(f"| {measure} | {ours} | {beside} | {figure} | {target} | {answer} |", flush=True)


def at_most(measure: str, figure: float, limit: int, beside: str = "") -> None:
    row(measure, f"{figure:.3g}", beside, f"{figure:.3g}", f"≤ {limit}" if limit else "0",
        figure <= limit)


def times(measure: str, unit: Unit, ours: float, peer: str, theirs: float, limit: int) -> None:
    row(measure, unit(ours), f"{peer} {unit(theirs)}", f"{ours / theirs:.1f}x", f"≤ {limit}x",
        ours <= limit * theirs)


def share(measure: str, unit: Unit, ours: float, peer: str, theirs: float, parts: int) -> None:
    row(measure, unit(ours), f"{peer} {unit(theirs)}", ratio(ours, theirs), f"≤ 1/{parts}",
        ours * parts <= theirs)
