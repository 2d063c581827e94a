"""The choices that a fit leaves to the user."""

from typing import Any, Literal

from pydantic import Field, model_validator

from liquidity_regime.core.settings import Settings

MAX_KERNELS = 10
MAX_BINS = 480


class FitSettings(Settings):
    """How a model is fitted.

    Attributes
    ----------
    preset
        ``original`` is the paper's model: one exponential, 14 bins, exponential volumes, and
        timestamps taken as exact.
    kernels
        How many exponentials there are; by default BIC decides. A single one has four free
        decays. In a sum, each exponential has one decay for both sides.
    bins
        Equal steps of the baseline; by default half hours, merged where sweeps are few, with
        the peaks and the weekend level that the days support. A number means these steps alone.
    marks
        Whether a larger volume excites more.
    max_memory_s
        The longest time constant in a sum of exponentials. Slower swings are left for the
        detector to find. By default it is a minute, or ten mean gaps between sweeps if longer.
    """

    preset: Literal["default", "original"] = "default"
    kernels: int | None = Field(None, ge=1, le=MAX_KERNELS)
    bins: int | None = Field(None, ge=1, le=MAX_BINS)
    marks: bool = True
    max_memory_s: float | None = Field(None, ge=1, le=86_400)

    @model_validator(mode="before")
    @classmethod
    def _apply_preset(cls, given: Any) -> Any:
        if isinstance(given, dict) and given.get("preset") == "original":
            return {"kernels": 1, "bins": 14} | {k: v for k, v in given.items() if v is not None}
        return given
