"""Stand-ins for the audio feature extractors of transformers."""

from spectrail.extractors import quirks
from spectrail.extractors.batch_feature import BatchFeature
from spectrail.extractors.extractor import FeatureExtractor

__all__ = ["BatchFeature", "FeatureExtractor", "quirks"]
