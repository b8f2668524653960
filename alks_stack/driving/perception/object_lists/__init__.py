"""Prepares an external detector's object list for the tracker."""
