"""The driver display: a local web page that shows the signals of R157, R152 and R151."""
