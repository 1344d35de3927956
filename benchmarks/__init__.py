"""Speed, measured beside plain baselines. Run with ``make bench``."""
