"""Runnable projects and studies. They use only the public API and the command line."""
