"""`filter`: a cascade of fixed-point biquads, designed from corner frequencies."""
