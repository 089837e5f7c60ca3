"""The methods that can be fitted to a profile chunk by chunk."""

from dataclasses import dataclass

import xarray as xr

from windkern._model.errors import InsufficientDataError
from windkern._steps.shear.fixed import FixedAlpha, FixedRoughness
from windkern._steps.shear.mean_profile import MeanProfile
from windkern._steps.shear.method import Method, Predictor
from windkern._steps.shear.per_record import PerRecord, WithTypicalAlpha
from windkern._types import Floats


def runs_in_chunks(method: Method) -> bool:
    """Any other method, a subclass too, may look at all records at once."""
    return type(method) in (PerRecord, FixedAlpha, FixedRoughness, MeanProfile)


@dataclass(frozen=True)
class FittedOnWhole:
    """Gives each chunk the predictor of the whole profile, or the reason why there is none."""

    outcome: Predictor | str

    @classmethod
    def of(cls, method: Method, profile: xr.Dataset, to_height: float) -> "FittedOnWhole":
        """Streams the profile if the method learns from it."""
        try:
            if isinstance(method, PerRecord):
                return cls(WithTypicalAlpha.of(method, profile, to_height))
            return cls(method.fit(profile, to_height, None))
        except InsufficientDataError as error:  # between levels, most records need no method
            return cls(str(error))

    def fit(self, profile: xr.Dataset, to_height: float, reference: Floats | None) -> Predictor:
        """The chunk teaches nothing more."""
        if isinstance(self.outcome, str):
            raise InsufficientDataError(self.outcome)
        return self.outcome
