"""Asset adequacy analysis for life insurers."""
