"""Attachments against subpasses."""
