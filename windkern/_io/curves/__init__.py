"""Power curves: those built in, and those in files."""

from windkern._io.curves.choose import power_curve

__all__ = ["power_curve"]
