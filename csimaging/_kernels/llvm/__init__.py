"""Instructions in LLVM's own language, which lean on the internals of numba. Import them within ``optional_llvm``."""
