"""The job for one image of a file."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

from ..errors import HoleTooLargeError, Message, NothingKnownError, RangeError
from ..files.conversion import as_differences
from ..files.image import Image
from ..files.settings_file import Provenance
from ..job import Job, prepare
from ..options import Options
from .arrangement import Arrangement
from .companions import Companions
from .reading import Reading


@dataclass(frozen=True)
class ImageJob:
    """`asked` are the options before the job made its choices."""

    reading: Reading
    arrangement: Arrangement
    job: Job
    asked: Options
    mask: Any
    weights: Any
    filled: int
    notices: list[str]

    @classmethod
    def of(
        cls,
        image: Image,
        asked: Provenance,
        axis_texts: dict[str, str],
        companions: Companions,
        backend: str,
        tell: Callable[[str, float], object],
    ) -> "ImageJob":
        def in_numbers_of(reading: Reading) -> "ImageJob":
            arrangement = Arrangement.of(reading.image, reading.provenance)
            mask, weights, notices = companions.of(arrangement)
            options = arrangement.options(reading.provenance, axis_texts, mask)
            try:
                job = prepare(
                    arrangement.pixels(),
                    mask,
                    weights,
                    options=options,
                    unit=reading.unit,
                    thorough=True,
                    quiet=True,
                    backend=backend,
                    progress=partial(tell, "tuning"),
                )
                filled = job.count_holes(partial(tell, "counting"))
            except (HoleTooLargeError, NothingKnownError) as error:
                doubts = (f" {sentence}" for sentence in companions.doubts(mask))
                error.message = Message(*error.message.parts, *doubts)
                raise
            return cls(reading, arrangement, job, options, mask, weights, filled, notices)

        first = Reading.of(image, asked)
        try:
            return in_numbers_of(first)
        except RangeError as error:
            if second := first.second_try(asked, error):
                with suppress(RangeError):
                    return in_numbers_of(second)
            raise

    def result(self) -> Image:
        """Return the repaired image, whose pixels are computed as they are written."""
        if self.job.options.unwrap:
            arrangement = self.arrangement.single_valued()
            return replace(arrangement.image, data=arrangement.restored(self.job.lazy()))
        bands = [self._band_job(band).lazy() for band in self.arrangement.further_bands()]
        return replace(
            self.arrangement.image, data=self.arrangement.restored(self.job.lazy(), bands)
        )

    def error_map(self, result: Image) -> Image:
        """Return the expected errors of a result that has been saved."""
        arrangement = self.arrangement.single_valued()
        saved = (arrangement if self.job.options.unwrap else self.arrangement).saved(
            self.reading.like(result)
        )
        errors = arrangement.restored(self.job.error_map(result=saved, lazily=True), alone=True)
        return as_differences(
            replace(arrangement.image, data=errors, alpha=False, is_inverted=False)
        )

    def recorded(self, asked: Provenance) -> Options:
        """Return the options that make the result again."""
        used, nodata = self.job.options, asked.options.nodata
        if nodata is None and not asked.ignore_nodata_tag:
            nodata = self.reading.source.nodata
        # Axes that went without saying stay unsaid, so that the settings suit any stack.
        return replace(used, axes=self.asked.axes and used.axes, nodata=nodata)

    def _band_job(self, band: Any) -> Job:
        """Repair a band beside the colours, such as near infrared, as linear values."""
        linear = replace(
            self.job.options, space=None, channels=Options.channels, value_range="linear"
        )
        return prepare(band, self.mask, self.weights, options=linear, backend=self.job.backend)
