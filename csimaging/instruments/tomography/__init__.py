"""Tomography: line integrals through a slice, from several angles."""
