"""Inpainting and denoising of phase, orientation and hue images."""

from .settings import Settings

__all__ = ["Settings"]
