"""The modules' panels, put together from sections."""
