"""What several receive coils need before a solve: whitening, compression and sensitivity maps."""
