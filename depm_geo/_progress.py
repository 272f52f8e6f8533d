"""One progress bar for all slow work."""

from tqdm import tqdm

_DELAY_SECONDS = 1.5


def progress_bar(total: int, description: str, *, show: bool = True) -> tqdm:
    """A bar that appears only once the work has proved slow. Use it as a context manager."""
    return tqdm(total=total, desc=description, delay=_DELAY_SECONDS, leave=False, disable=not show)
