"""Lanes from a forward camera: the road from above, paint strokes, a lane model, its track."""
