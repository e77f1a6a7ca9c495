"""One-dimensional signals: the sub-Nyquist converter, and spikes among sinusoids."""
