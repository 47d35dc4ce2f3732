"""The frame around the views: header, tabs, prompt, help and palette."""
