"""The spawning area of many surveys: their maps and chart, beside the proxy."""
