"""Files in and out: one format a module, each giving the same Acquisition."""
