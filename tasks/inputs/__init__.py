"""Steps that read and check the quarterly inputs."""
