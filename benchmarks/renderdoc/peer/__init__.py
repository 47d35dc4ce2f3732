"""What runs under the Python that has RenderDoc's module. It imports nothing else but the standard library."""
