"""Record-level studies of known size: registry extracts with the mistakes that real ones have."""

from undercount.simulation.records.names import CULTURES
from undercount.simulation.records.study import SimulatedStudy, simulate_records

__all__ = ["CULTURES", "SimulatedStudy", "simulate_records"]
