"""The folder that runs on Windows with nothing installed, and the Wine that it is tested under."""
