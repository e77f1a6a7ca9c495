"""The files of a projector's patterns: a folder of pictures, and the manifest."""
