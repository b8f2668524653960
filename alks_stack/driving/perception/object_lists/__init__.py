"""Prepares an outside detector's object list for the tracker."""
