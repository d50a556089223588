"""A hardware-in-the-loop co-simulation testbed for ECG and EMG recorders."""
