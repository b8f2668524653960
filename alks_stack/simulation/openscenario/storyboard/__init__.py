"""Stories, their life cycle and their triggers."""
