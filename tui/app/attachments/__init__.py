"""The pictures of the selected event's attachments."""
