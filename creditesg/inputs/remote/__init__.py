"""Downloading inputs."""
