"""The actions of a storyboard."""
