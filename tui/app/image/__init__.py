"""The image viewer, and the widgets with which any view shows a picture."""
