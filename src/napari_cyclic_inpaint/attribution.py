"""Names the stages that a repair runs, so that a published result credits the right method."""

from .options import Options, unwraps


def stage_names(options: Options, has_holes: bool) -> tuple[str, ...]:
    """Name the stages that a job's resolved options run, in their order.

    Each stage of filling takes only the holes that suit it, and so may find none left.
    """
    settings, rank = options.settings, len(options.axes or ())
    assert settings is not None
    smooths, model = options.noisy and options.strength > 0, settings.noise_model
    filtered = model.filtered if model else 1
    filling = {
        "kriging": settings.kriging and rank == 2,
        "autoregressive interpolation": settings.local and rank == 2,
        "harmonic inpainting along fringes": settings.start == "fringes",
        "Bergmann and Weinmann's initialisation": settings.start == "paper",
        "spectral extrapolation": settings.spectral,
        "edge voting": settings.edges,
    }
    denoising = {
        "median filtering of outliers": model and model.outliers,
        "removal of line offsets": model and any(model.stripes),
        "windowed Fourier filtering": settings.noise * filtered or settings.speckle,
        "edge-avoiding averaging": model and settings.averaging,
    }
    cppa = f"Bergmann and Weinmann's CPPA ({settings.cycles} cycles)"
    borrowing = {"borrowing from other frames": has_holes and options.along_time}
    cycles = {cppa: settings.cycles and (has_holes or smooths)}
    stages: dict[str, object] = {**filling} if has_holes else {}
    stages |= {**borrowing, **denoising, **cycles} if smooths else {**cycles, **borrowing}
    if unwraps(options):
        by = {1: "running sums", 2: "minimum-cost flow", 3: "region merging"}[rank]
        stages[f"unwrapping by {by}"] = True
    return tuple(name for name, runs in stages.items() if runs)
